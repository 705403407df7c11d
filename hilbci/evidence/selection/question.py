"""What the rules for answering a question have in common."""

from abc import abstractmethod
from dataclasses import replace

from hilbci.core.decision import Decision, Intent, Period
from hilbci.core.events import UNDECIDED
from hilbci.evidence.rule import Reply, Rule

# Times on a grid of samples may miss each other by this much.
ROUNDING = 1e-6
TOO_FEW_TRIALS = "Too few trials were clean to judge answers by. Calibrate with more."


class SelectionRule(Rule):
    """A whole question's evidence gives one answer, at its end. No single decision acts."""

    needs_dwell = False
    may_send_cue_name = False  # an answer is never sent by the name of the hand that gave it
    follows_each_decision = False

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        return None

    def begin(self, period: Period, was_held: bool = False) -> Reply | None:
        super().begin(period, was_held)
        reply = self._change_period()
        if reply is None:
            return None
        # A hold at any time in the question spoils its evidence.
        self.reply = replace(reply, answer=UNDECIDED) if was_held else reply
        return self.reply

    @abstractmethod
    def _change_period(self) -> Reply | None:
        """Close the period before and open the present one. Return the reply, if it is due."""
