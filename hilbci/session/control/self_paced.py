"""Free steering: there is no cue, and the person chooses what to move and when."""

from hilbci.core.decision import Decision, Intent
from hilbci.engine.agenda import State
from hilbci.session.control.base import Control


class SelfPacedControl(Control):
    """Any class but rest acts. The paradigm's `self_paced` section asks for more evidence."""

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        label = self._decoded_cue(decision)
        if label is None or self._engine.state != State.SELF_PACED:
            return None
        confidence = decision.probabilities[label]
        return Intent(self._paradigm.intent(label), confidence, taken_at, label)
