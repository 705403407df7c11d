"""YES and NO by the left and the right hand."""

from dataclasses import replace

from hilbci.core.decision import Decision
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.scene import Sound
from hilbci.decoding.model.model import Model
from hilbci.engine.machine import Engine
from hilbci.evidence.selection.hands import forecast_hands
from hilbci.session.control.asking import AskingControl
from hilbci.session.control.base import Reply
from hilbci.session.control.question_evidence import QuestionEvidence


class AnswerControl(AskingControl):
    """One hand means yes and the other no. The person tries again until the answer is sure."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._evidence: QuestionEvidence | None = None  # None until there is a model

    def observe(self, decision: Decision, taken_at: float) -> None:
        super().observe(decision, taken_at)
        if self._evidence:
            self._evidence.add(decision, taken_at)

    def next_turn(self, was_held: bool) -> int | None:
        if self._evidence and not was_held and self._evidence.try_again():
            return self._engine.turn + 1
        return None

    def _change_period(self) -> Reply | None:
        if self._evidence is None:
            return None
        reply = self._evidence.end_period()
        if self._engine.giving_feedback:
            self._evidence.begin_period(swapped=self._engine.tasks_left[0] == "confirm")
        return reply

    def trial_ended(self) -> None:
        super().trial_ended()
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
        separation = model.validation.separation
        self._evidence = QuestionEvidence(self._engine, separation, model.window / model.sfreq)
        settings = self._paradigm.answer
        self.forecast = forecast_hands(
            separation, model.rests, self.error_rate, settings.rounds, self._paradigm.turn_seconds
        )
        if settings.confirm:
            self.forecast = replace(self.forecast, answered=round(self.forecast.answered**2, 3))

    def why_useless(self, model: Model) -> str | None:
        if model.can_answer(self.error_rate, self._paradigm.answer.rounds):
            return None
        return "Calibration tells left from right too poorly for any answer to be sure"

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

    def cue_sound(self) -> Sound:
        """Rising or falling tones say which answer to practise. A real question gets a beep."""
        trial = self._engine.trial
        if trial is None or self.hides_cue(trial):
            return "beep"
        return self._paradigm.meaning(trial.cue)
