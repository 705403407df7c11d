"""YES and NO: a whole question's evidence gives one answer, at its end."""

from collections.abc import Sequence
from dataclasses import replace

from hilbci.core.decision import Decision, Intent
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.scene import Sound
from hilbci.decoding.model import Model
from hilbci.engine.agenda import Trial
from hilbci.engine.machine import Engine
from hilbci.session.control.base import Control, HoldWords, Reply
from hilbci.session.control.question_evidence import QuestionEvidence
from hilbci.session.log.stillness import Reason, first_of
from hilbci.session.log.trial_record import UNDECIDED, TrialRecord


class AnswerControl(Control):
    """One hand means yes and the other no. No single decision acts."""

    gives_answers = True
    needs_dwell = False
    may_send_cue_name = False  # an answer is never sent by the name of the hand that gave it
    follows_each_decision = False
    hold_words = HoldWords(
        now="no question is answered",
        after_weak_calibration="no question will be answered",
        to_the_person="no question will be answered",
        with_another_model="No question is answered",
        when_overridden="answers still need their evidence",
    )

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._evidence: QuestionEvidence | None = None  # None until there is a model
        self._reply: Reply | None = None  # to the present question

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        return None

    def observe(self, decision: Decision, taken_at: float) -> None:
        super().observe(decision, taken_at)
        if self._evidence:
            self._evidence.add(decision, taken_at)

    def period_began(self, was_held: bool) -> Reply | None:
        super().period_began(was_held)
        if self._evidence is None:
            return None
        reply = self._evidence.end_period()
        if self._engine.giving_feedback:
            self._evidence.begin_period(swapped=self._engine.tasks_left[0] == "confirm")
        if reply is None:
            return None
        # A hold at any time in the question spoils its evidence.
        if was_held:
            reply = replace(reply, answer=UNDECIDED)
        self._reply = reply
        return reply

    def trial_ended(self) -> None:
        self._reply = None
        if self._evidence:
            self._evidence.clear()

    @classmethod
    def check_model(cls, model: Model) -> None:
        if not (model.validation and model.validation.separation):
            raise HilbciError(
                "Questions need a model of this one person, for these two classes. "
                "Leave out --model."
            )

    def start(self, model: Model) -> None:
        super().start(model)
        if not (model.validation and model.validation.separation):
            raise FaultError("Too few trials were clean to judge answers by. Calibrate with more.")
        window_seconds = model.window / model.sfreq
        self._evidence = QuestionEvidence(self._engine, model.validation.separation, window_seconds)

    def cues_to_hold(self, weak: Sequence[str]) -> Sequence[str]:
        """With one side alone, every question would get the same answer."""
        return list(self._paradigm.active_cues)

    def why_useless(self, model: Model) -> str | None:
        if model.can_answer(self.error_rate):
            return None
        return "Calibration tells left from right too poorly for any answer to be sure"

    @property
    def error_rate(self) -> float:
        return self._paradigm.answer.error_rate

    def hides_cue(self, trial: Trial) -> bool:
        return trial.stage == "feedback" and not self._paradigm.answer.known

    def right_answer(self, cue: str) -> str | None:
        return self._paradigm.meaning(cue)

    def why_still(self, record: TrialRecord, has_actuators: bool) -> Reason | None:
        if record.answer != UNDECIDED:
            return None
        return first_of({*record.obstacles, Reason.WEAK_EVIDENCE})

    @property
    def lean(self) -> float:
        if self._evidence is None:
            return super().lean
        return self._evidence.lean

    @property
    def trace(self) -> tuple[tuple[float, float], ...]:
        if self._evidence is None:
            return ()
        return self._evidence.trace

    @property
    def is_undecided(self) -> bool:
        return self._reply is not None and self._reply.answer == UNDECIDED

    def cue_sound(self) -> Sound:
        """Rising or falling tones say which answer to practise. A real question gets a beep."""
        trial = self._engine.trial
        if trial is None or self.hides_cue(trial):
            return "beep"
        return self._paradigm.meaning(trial.cue)
