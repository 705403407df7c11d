"""What the ways of answering a question have in common."""

from abc import abstractmethod
from dataclasses import replace

from hilbci.core.decision import Decision, Intent
from hilbci.core.events import UNDECIDED
from hilbci.engine.agenda import Trial
from hilbci.session.control.base import Control, HoldWords, Reply
from hilbci.session.log.stillness import Reason, first_of
from hilbci.session.log.trial_record import TrialRecord


class AskingControl(Control):
    """A whole question's evidence gives one answer, at its end. No single decision acts."""

    gives_answers = True
    needs_dwell = False
    may_send_cue_name = False  # an answer is never sent by the name of the hand that gave it
    follows_each_decision = False
    hold_words = HoldWords(
        now="no question is answered",
        after_weak_calibration="no question will be answered",
        to_the_person="No question will be answered for now.",
        with_another_model="No question is answered",
        when_overridden="answers still need their evidence",
        when_released="questions can be answered",
        instructions="No answer can be read just now. That is not your fault.",
    )

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        return None

    def period_began(self, was_held: bool) -> Reply | None:
        super().period_began(was_held)
        reply = self._change_period()
        if reply is None:
            return None
        # A hold at any time in the question spoils its evidence.
        if was_held:
            reply = replace(reply, answer=UNDECIDED)
        self.reply = reply
        return reply

    @abstractmethod
    def _change_period(self) -> Reply | None:
        """Close the period before and open the present one. Return the reply, if it is due."""

    def trial_ended(self) -> None:
        self.reply = None

    @property
    def error_rate(self) -> float:
        return self._paradigm.answer.error_rate

    def hides_cue(self, trial: Trial) -> bool:
        return trial.stage == "feedback" and not (trial.known or self._paradigm.answer.known)

    def right_answer(self, cue: str) -> str | None:
        return self._paradigm.answer_for(cue)

    def why_still(self, record: TrialRecord, has_actuators: bool) -> Reason | None:
        if record.answer != UNDECIDED:
            return None
        return first_of({*record.obstacles, Reason.WEAK_EVIDENCE})
