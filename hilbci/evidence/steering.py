"""The rule that judges free steering against the person's own rests."""

import math
from dataclasses import replace

from hilbci.actuators.timing import Dwell
from hilbci.core.decision import Decision, Intent
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import imagery_score
from hilbci.engine.definition import Definition
from hilbci.evidence.gathering import Evidence, Threshold
from hilbci.evidence.rule import Qualification
from hilbci.evidence.windows import WindowRule

# With no trials, the false-movement rate holds for each stretch of this length.
RATE_SECONDS = 10.0
# Evidence counts as back at rest below this many spreads, once it has been gathered for a while.
_AT_REST = 0.7
_SETTLING_SECONDS = 1.0
# One attempt acts for this long. To go on, its evidence must be this many times the threshold.
_ONE_STEP_SECONDS = 0.9
_STRONG = 1.5
# The level of rest creeps up, by spreads a second, until only a fifth of the scores lie below it.
_RISE = 0.03
_FALL = 0.12


class SteeringRule(WindowRule):
    """There is no cue, and the person chooses what to move and when.

    With a model that does not know the person's rests, each window is judged by itself.
    """

    def __init__(self, paradigm: Definition) -> None:
        super().__init__(paradigm)
        self._judge: SelfPacedJudge | None = None

    def qualification(self, model: Model) -> Qualification:
        if model.rests is None:
            return super().qualification(model)
        # With no cue on the screen, the decoder must also find the direction.
        if len(self._cues) > 1 and not model.tells_cues_apart:
            return Qualification(self._cues, by_release_test=True)
        return self._by_release_test(model)

    def start(self, model: Model) -> None:
        super().start(model)
        self._judge = None
        if self.false_movement_rate is not None and model.rests:
            threshold = Threshold(model.rests, self.false_movement_rate, RATE_SECONDS)
            self._judge = SelfPacedJudge(
                self._paradigm, model.hop / model.sfreq, threshold, self._cues
            )

    def set_false_movement_rate(self, rate: float) -> None:
        super().set_false_movement_rate(rate)
        if self._judge:
            self._judge.threshold = Threshold(self._judge.threshold.rests, rate, RATE_SECONDS)
            self._judge.restart()

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        if self._judge is None:
            return super().intent(decision, taken_at)
        if self._period.task != "steer":
            self._judge.restart()
            return None
        return self._judge.intent(decision, taken_at, follow=self.signal_is_sound)


class SelfPacedJudge:
    """Each movement must start from rest, so scores that have drifted upward cannot run away."""

    def __init__(
        self, paradigm: Definition, step_seconds: float, threshold: Threshold, cues: tuple[str, ...]
    ) -> None:
        self.threshold = threshold
        self._paradigm = paradigm
        self._rests = threshold.rests
        self._step_seconds = step_seconds
        self._cues = cues
        self._dwell = Dwell(paradigm.safety_in_force)
        self._level = threshold.rests.level
        self.restart()

    def restart(self) -> None:
        """Forget the evidence, as after a pause."""
        self._evidence = Evidence(self.threshold, self._step_seconds, self._cues)
        self._clean_seconds = 0.0
        self._has_rested = False
        self._acting_since = math.inf

    def intent(self, decision: Decision, taken_at: float, follow: bool) -> Intent | None:
        """The likeliest cue's intent, while the signal is on imagery's side.

        With `follow`, the level of rest follows the scores.
        """
        evidence = self._evidence
        evidence.add(decision, self._level)
        if decision.probabilities:
            self._add_clean(imagery_score(decision.probabilities), follow)
        if not (evidence.on_imagery_side and self._has_rested):
            self._dwell.clear()
            return None
        cue = evidence.likeliest
        intent = Intent(self._paradigm.intent(cue), evidence.confidence, taken_at, cue)
        if self._dwell.has_lasted(intent) and evidence.value >= self.threshold.size:
            self._acting_since = min(self._acting_since, taken_at)
        if taken_at < self._acting_since:
            return replace(intent, gathering=True)
        is_first_step = taken_at - self._acting_since < _ONE_STEP_SECONDS
        return intent if is_first_step or evidence.value >= _STRONG * self.threshold.size else None

    def _add_clean(self, score: float, follow: bool) -> None:
        spread = self._rests.spread
        self._clean_seconds += self._step_seconds
        if self._clean_seconds > _SETTLING_SECONDS and self._evidence.value <= _AT_REST * spread:
            self._has_rested = True
            self._acting_since = math.inf
        if not follow:
            return
        speed = _RISE if score > self._level else -_FALL
        self._level = max(self._level + speed * spread * self._step_seconds, self._rests.level)
