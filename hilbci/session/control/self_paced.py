"""Free steering: there is no cue, and the person chooses what to move and when."""

from hilbci.core.decision import Decision, Intent
from hilbci.decoding.model.model import Model
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.session.control.base import Control, HoldWords
from hilbci.session.control.steering_judge import SteeringJudge


class SelfPacedControl(Control):
    """Any class but rest acts. The paradigm's `self_paced` section asks for more evidence."""

    hold_words = HoldWords(instructions="Steering is not ready yet, so nothing will move.")

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._judge: SteeringJudge | None = None

    def start(self, model: Model) -> None:
        super().start(model)
        self._judge = None
        if self.false_movement_rate is not None and model.rests:
            rate = self.false_movement_rate
            self._judge = SteeringJudge(self._paradigm, model, model.rests, rate)

    def set_false_movement_rate(self, rate: float) -> None:
        super().set_false_movement_rate(rate)
        if self._judge:
            self._judge.set_rate(rate)

    def set_learning(self, learning: bool) -> None:
        if self._judge:
            self._judge.follows_rests = learning

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        if self._engine.state != State.SELF_PACED:
            if self._judge:
                self._judge.restart()
            return None
        if self._judge:
            return self._judge.intent(decision, taken_at)
        label = self._decoded_cue(decision)
        if label is None:
            return None
        confidence = decision.probabilities[label]
        return Intent(self._paradigm.intent(label), confidence, taken_at, label)
