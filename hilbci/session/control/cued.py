"""Cued movement: only the class that the cue asks for can move anything."""

from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.session.control.base import Control


class CuedControl(Control):
    """The robot moves while the cued class is decoded, once the person has had time to react."""

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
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
