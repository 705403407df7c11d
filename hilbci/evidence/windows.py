"""The rules that judge each window by itself."""

from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.evidence.rule import Rule


class WindowRule(Rule):
    """In a trial only the cued class acts, once the person has had time to react.

    In free steering there is no cue, and any class but rest acts.
    """

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        label = decision.label
        period = self._period
        if label is None or label not in self._cues:
            return None
        confidence = decision.probabilities[label]
        if period.task != "steer":
            if not period.gives_feedback or label != period.cue or taken_at < period.decoded_from:
                return None
            # Another cue's class would move nothing now, so it is rest that must be ruled out.
            confidence /= confidence + decision.probabilities.get(REST, 1 - confidence)
        return Intent(self._paradigm.intent(label), confidence, taken_at, label)


class SwitchRule(Rule):
    """Each change of the decoded class during a feedback trial is sent once, cued or not."""

    every_cue_acts = False  # one position may be "off"
    follows_each_decision = False

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        label = decision.label
        if label is None or label not in self._cues or not self._period.gives_feedback:
            return None
        confidence = decision.probabilities[label]
        return Intent(self._paradigm.intent(label), confidence, taken_at, label, once=True)
