"""How easily the robot moves: changed by the operator, or following the patient."""

from dataclasses import dataclass

from hilbci.core.events import REST
from hilbci.evidence.rule import Rule
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trials import Trials

_RATES = (0.01, 0.02, 0.05, 0.07, 0.1, 0.12, 0.15, 0.2)
_WANTED_SHARES = (0.4, 0.8)  # of a run's attempts with enough evidence
_FEWEST_ATTEMPTS = 5


@dataclass
class Difficulty:
    """It changes by one step at a time. `_ceiling` is None where it does not follow the patient."""

    _rule: Rule
    _ceiling: float | None
    _trials: Trials
    _log: SessionLog

    def step(self, easier: bool, ceiling: float = _RATES[-1]) -> None:
        """Call it only where the rule has a false-movement rate."""
        present = self._rule.false_movement_rate or 0.0
        if easier:
            steps = [step for step in (*_RATES, ceiling) if present < step <= ceiling]
            rate = min(steps, default=present)
        else:
            rate = max((step for step in _RATES if step < present), default=present)
        self._rule.set_false_movement_rate(rate)
        self._log.note(entries.RateChosen(rate=rate))
        self._log.tell(
            f"The robot may now move in up to {100 * rate:g}% of the trials in which the person "
            "only rests."
        )

    def follow_last_run(self) -> None:
        """At a break. Attempts that were held say nothing of how hard it is."""
        present = self._rule.false_movement_rate
        records = self._trials.valid("feedback")
        if self._ceiling is None or present is None or not records:
            return
        passed = [
            bool(record.would_move)
            for record in records
            if record.trial.run == self._trials.latest.trial.run
            if record.cue != REST and not record.holds and record.would_move is not None
        ]
        if len(passed) < _FEWEST_ATTEMPTS:
            return
        share = sum(passed) / len(passed)
        if share < _WANTED_SHARES[0] and present < self._ceiling:
            self.step(easier=True, ceiling=self._ceiling)
        elif share > _WANTED_SHARES[1] and present > _RATES[0]:
            self.step(easier=False)
