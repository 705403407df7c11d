"""A switch: each change of the decoded state is sent once."""

from hilbci.core.decision import Decision, Intent
from hilbci.session.control.base import Control
from hilbci.session.log.stillness import Reason, first_of
from hilbci.session.log.trial_record import TrialRecord


class SwitchControl(Control):
    """Whatever is decoded during a feedback trial acts, whether or not it was the cue."""

    every_cue_acts = False  # one position may be "off"
    follows_each_decision = False

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        label = self._decoded_cue(decision)
        if label is None or not self._engine.giving_feedback:
            return None
        confidence = decision.probabilities[label]
        return Intent(self._paradigm.intent(label), confidence, taken_at, label, once=True)

    def why_still(self, record: TrialRecord, has_actuators: bool) -> Reason | None:
        reason = super().why_still(record, has_actuators)
        if reason and record.decoded == record.cue:
            # A switch that is already where it should be has no need to move.
            return first_of(record.obstacles - {Reason.WEAK_EVIDENCE})
        return reason
