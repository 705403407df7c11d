"""The patient's own count: the attempts that have moved the robot, run by run."""

from collections import Counter

from hilbci.core.events import REST
from hilbci.core.scene import Score
from hilbci.patients.visits import best_run_in
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trials import Trials
from hilbci.session.setup.rig import Rig

_SECONDS_TO_ARRIVE = 0.9


class Scoring:
    """Only a command to the robot counts, so a held robot and a just-watch trial win nothing."""

    def __init__(self, rig: Rig, trials: Trials, log: SessionLog) -> None:
        self._trials = trials
        self._log = log
        self._moved = Counter[int]()  # by run
        self._attempts = Counter[int]()
        self._run = 0
        folder = rig.patient.own_folder
        is_simulated = rig.device.info.simulated
        self._best_before = best_run_in(folder, rig.paradigm_name, is_simulated) if folder else 0
        for part in rig.resumption.parts if rig.resumption else ():
            for trial in part.entries(entries.ScoredTrial):
                self._count(trial)

    @property
    def totals(self) -> tuple[int, int]:
        """The whole visit's attempts that moved, and all its attempts."""
        return self._moved.total(), self._attempts.total()

    @property
    def best_run(self) -> int:
        """Of this visit."""
        return max(self._moved.values(), default=0)

    @property
    def score(self) -> Score:
        record = self._trials.current
        run = record.trial.run if record else self._run
        others = [count for each, count in self._moved.items() if each != run]
        arrival = None
        if record and record.moved_sample is not None:
            seconds = (self._log.n_samples - record.moved_sample) / self._log.sfreq
            arrival = min(seconds / _SECONDS_TO_ARRIVE, 1.0)
        count = self._moved[run] + (arrival is not None)
        return Score(count, self._attempts[run], max([self._best_before, *others]), arrival)

    def trial_ended(self) -> None:
        record = self._trials.latest
        if not record.trial.is_extra:
            self._count(record.entry)

    def _count(self, trial: entries.ScoredTrial) -> None:
        self._run = trial.run
        if trial.stage == "feedback" and trial.cue != REST and not trial.void_reason:
            self._attempts[trial.run] += 1
            self._moved[trial.run] += bool(trial.commands)
