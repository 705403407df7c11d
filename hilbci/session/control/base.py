"""What every way of acting offers to the session."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, cast

from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.core.scene import Sound
from hilbci.decoding.model.model import Model
from hilbci.engine.agenda import Trial
from hilbci.engine.machine import Engine
from hilbci.engine.sections import CUE_TONES
from hilbci.evidence.selection.forecast import Forecast
from hilbci.session.control.meter import FeedbackMeter
from hilbci.session.log.stillness import Reason, first_of
from hilbci.session.log.trial_record import TrialRecord


@dataclass(frozen=True)
class Reply:
    """The end of a question: its answer or "undecided", and how sure the likeliest answer is."""

    answer: str
    chance: float
    rounds: int = 1
    likeliest: str | None = None  # in a scan, the option with the most evidence


@dataclass(frozen=True)
class HoldWords:
    """How a hold is put into words. Each is part of a longer sentence for the operator.

    Only `to_the_person` and `instructions` are whole, and are messages of the catalogues.
    """

    now: str = "the robot is held"
    after_weak_calibration: str = "the robot is held there"
    to_the_person: str = "The robot will stay still for now."
    with_another_model: str = "The robot cannot be armed"
    when_overridden: str = "the robot may move when the person does not intend it"
    when_released: str = "the robot can move from the next trial on"
    instructions: str = "Keep imagining each movement. The screen shows how clear your signal is."


class Control(ABC):
    """One way of turning decisions into intents. A session has one, from start to end.

    A subclass must give `intent`. All else has a default that suits a robot which moves while a
    class is decoded. Every method runs in the session loop's thread, and must not wait.
    """

    # It acts by answering questions, which a doubtful model or signal holds as it holds a robot.
    gives_answers: ClassVar[bool] = False
    # An intent must last for `safety.dwell`, which a signal that comes in bursts cannot meet.
    needs_dwell: ClassVar[bool] = True
    # A cue that no actuator performs is refused before the session starts.
    every_cue_acts: ClassVar[bool] = True
    # An actuator that lacks a cue's intent is given the cue's own name.
    may_send_cue_name: ClassVar[bool] = True
    # The robot starts and stops with the decisions, so a long window makes it sluggish.
    follows_each_decision: ClassVar[bool] = True
    hold_words: ClassVar[HoldWords] = HoldWords()

    def __init__(self, engine: Engine) -> None:
        self.meter = FeedbackMeter(engine)
        # The present model is used with this rate. None where each window is judged by itself.
        self.false_movement_rate: float | None = None
        self.reply: Reply | None = None  # to the present question, once it has one
        self.forecast: Forecast | None = None  # for questions with the present model
        self._chosen_rate = engine.paradigm.safety.false_movement_rate
        self._engine = engine
        self._paradigm = engine.paradigm

    # From a decision to an intent.

    @abstractmethod
    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        """What this decision asks of the actuators now. None ends any continuous movement.

        `taken_at` is when its newest sample was taken, in seconds on the session's clock.
        """

    def observe(self, decision: Decision, taken_at: float) -> None:
        """Called for every decision, after its intent has gone to the supervisor."""
        self.meter.add(decision, taken_at)

    def period_began(self, was_held: bool) -> Reply | None:
        """A trial has entered its next period, such as its rest or its cue.

        Returns the reply to a question that the period before has settled. `was_held` says that
        something has been held during this trial.
        """
        self.meter.clear()
        return None

    def next_turn(self, was_held: bool) -> int | None:
        """A question's cued period is ending. Return the next turn, or None if it needs no more."""
        return None

    def trial_ended(self) -> None:  # noqa: B027
        """Forget what was gathered during the trial."""

    # The model.

    @classmethod  # noqa: B027
    def check_model(cls, model: Model) -> None:
        """Raise HilbciError if a stored model cannot be used in this way."""

    def start(self, model: Model) -> None:
        """A model takes over. Raise FaultError if the session cannot go on with it."""
        self.false_movement_rate = None
        if self._paradigm.judges_trials and model.rests:
            self.false_movement_rate = self._chosen_rate

    def set_false_movement_rate(self, rate: float) -> None:
        """The operator has chosen another. Call it only where there is one."""
        self.false_movement_rate = rate
        self._chosen_rate = rate

    def set_learning(self, learning: bool) -> None:  # noqa: B027
        """Nothing may be learnt from the signal while `learning` is off."""

    def why_useless(self, model: Model) -> str | None:
        """Why a model that beats chance could still never act, as the start of a sentence."""
        return None

    # The record of a trial.

    @property
    def error_rate(self) -> float | None:
        """The share of answers that may be wrong, or None where no question is asked."""
        return None

    def hides_cue(self, trial: Trial) -> bool:
        """Whether the person chooses the class, and is not told it."""
        return False

    def right_answer(self, cue: str) -> str | None:
        """The answer that this class stands for, or None where no question is asked."""
        return None

    def periods_reached(self) -> Mapping[str, bool]:
        """For the present trial's rest and cue, whether the evidence was enough to move."""
        return {}

    def why_still(self, record: TrialRecord, has_actuators: bool) -> Reason | None:
        """Why a scored feedback trial had no effect. None if it had one, or needed none."""
        if record.commands or record.cue == REST or not has_actuators:
            return None
        return first_of({*record.obstacles, Reason.NOT_RECOGNISED})

    # What the person sees and hears.

    @property
    def evidence(self) -> float:
        """How full the bar under the cue is, from 0 to 1."""
        return self.meter.evidence

    @property
    def lean(self) -> float:
        """Where the smiley or the ball is, from -1 at the left to 1 at the right."""
        return self.meter.lean

    @property
    def trace(self) -> tuple[tuple[float, float], ...]:
        """The ball's trail: the share of the question's time, and the lean at that time."""
        return ()

    def cue_sound(self) -> Sound:
        """The tone for a phase that has `sound = "cue"`."""
        cue = self._engine.cue
        if cue not in self._paradigm.cues or self._paradigm.cues[cue].sound not in CUE_TONES:
            return "beep"
        return cast("Sound", self._paradigm.cues[cue].sound)

    def _decoded_cue(self, decision: Decision) -> str | None:
        """The most likely class, unless that is rest or no cue of this session."""
        label = decision.label
        if label == REST or label not in self._paradigm.active_cues:
            return None
        return label
