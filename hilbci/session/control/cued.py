"""Cued movement: only the class that the cue asks for can move anything."""

from collections.abc import Mapping

from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.engine.machine import Engine
from hilbci.session.control.base import Control, Reply
from hilbci.session.control.trial_judge import TrialJudge


class CuedControl(Control):
    """The robot moves during the cue's imagery, once the person has had time to react.

    With a false-movement rate, and a model that knows the person's rests, the whole attempt is
    judged. Otherwise each window is judged by itself.
    """

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._judge: TrialJudge | None = None

    def start(self, model: Model) -> None:
        super().start(model)
        if self.false_movement_rate is None or model.rests is None:
            self._judge = None
        elif self._judge is None or self._judge.threshold.rests != model.rests:
            self._judge = TrialJudge(self._engine, model, model.rests, self.false_movement_rate)

    def set_false_movement_rate(self, rate: float) -> None:
        super().set_false_movement_rate(rate)
        if self._judge:
            self._judge.set_rate(rate)

    def set_learning(self, learning: bool) -> None:
        if self._judge:
            self._judge.follows_rests = learning

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        if self._judge:
            return self._from_evidence(self._judge, decision, taken_at)
        return self._from_window(decision, taken_at)

    def period_began(self, was_held: bool) -> Reply | None:
        if self._judge:
            self._judge.period_ended()
        return super().period_began(was_held)

    def trial_ended(self) -> None:
        if self._judge:
            self._judge.trial_ended()

    def periods_reached(self) -> Mapping[str, bool]:
        if self._judge:
            return self._judge.reached
        return {}

    @property
    def evidence(self) -> float:
        if self._judge:
            return self._judge.evidence.share
        return super().evidence

    def _from_evidence(
        self, judge: TrialJudge, decision: Decision, taken_at: float
    ) -> Intent | None:
        speaks_for_it = judge.add(decision, taken_at)
        cue = self._engine.cue
        if not (speaks_for_it and cue and cue != REST and self._engine.giving_feedback):
            return None
        evidence = judge.evidence
        name = self._paradigm.intent(cue)
        return Intent(name, evidence.confidence, taken_at, cue, gathering=not evidence.enough)

    def _from_window(self, decision: Decision, taken_at: float) -> Intent | None:
        label = self._decoded_cue(decision)
        if label is None or not self._engine.giving_feedback:
            return None
        if label != self._engine.cue or taken_at < self._engine.decoded_from:
            return None
        # Another cue's class would move nothing now, so it is rest that must be ruled out.
        cued = decision.probabilities[label]
        rival = decision.probabilities.get(REST, 1 - cued)
        confidence = cued / (cued + rival)
        return Intent(self._paradigm.intent(label), confidence, taken_at, label)
