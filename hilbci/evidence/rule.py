"""What every rule offers: whether a model qualifies, and what its decisions ask for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from hilbci.core.decision import Decision, Intent, Period, Stimulus
from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.engine.definition import Definition
from hilbci.evidence.gathering import FeedbackMeter

QUESTIONS_TRIED = 200


@dataclass(frozen=True)
class Forecast:
    """The share of questions that will be `answered`, and the mean `seconds` that one will take."""

    answered: float
    seconds: float

    @classmethod
    def of(cls, n_answered: int, total_seconds: float) -> Self:
        """From the totals over `QUESTIONS_TRIED` made-up questions."""
        return cls(n_answered / QUESTIONS_TRIED, round(total_seconds / QUESTIONS_TRIED, 1))

    @property
    def sentence(self) -> str:
        tenths = round(10 * self.answered)
        share = f"about {tenths} in 10"
        if tenths == 0:
            share = "hardly any"
        elif tenths == 10:
            share = "nearly all"
        seconds = 5 * max(round(self.seconds / 5), 1)
        return f"Expect {share} questions to be answered, and each to take about {seconds} s."


@dataclass(frozen=True)
class Qualification:
    """What a rule makes of a model. The permit, the verdict and a replay all go by this."""

    weak: tuple[str, ...] = ()  # the cues for which it has not shown control
    by_release_test: bool = False  # that test decided, and not the cross-validated accuracy
    never_sure: bool = False  # no evidence at all would be enough for an answer


@dataclass(frozen=True)
class Reply:
    """The end of a question: its answer or "undecided", and how sure the likeliest answer is."""

    answer: str
    chance: float
    rounds: int = 1
    likeliest: str | None = None  # in a choice, the option with the most evidence


class Rule(ABC):
    """One way of turning decisions into intents. A session has one, from start to end.

    It is told of each model with `start` and of each period with `begin`, and then gets that
    period's decisions. A subclass must give `intent`. All else has a default that suits a robot
    which moves while a class is decoded. No method may wait.
    """

    # An intent must last for `safety.dwell`, which a signal that comes in bursts cannot meet.
    needs_dwell: ClassVar[bool] = True
    # A cue that no actuator performs is refused before the session starts.
    every_cue_acts: ClassVar[bool] = True
    # An actuator that lacks a cue's intent is given the cue's own name.
    may_send_cue_name: ClassVar[bool] = True
    # The robot starts and stops with the decisions, so a long window makes it sluggish.
    follows_each_decision: ClassVar[bool] = True

    def __init__(self, paradigm: Definition) -> None:
        self.meter = FeedbackMeter(paradigm)
        # The present model is used with this rate. None where each window is judged by itself.
        self.false_movement_rate: float | None = None
        self.signal_is_sound = True  # while it is not, nothing is learnt or gathered from it
        # For the present trial's rest and cue, whether the evidence was ever enough to move.
        self.reached: dict[str, bool] = {}
        self.reply: Reply | None = None  # to the present question, once it has one
        self.forecast: Forecast | None = None  # for questions with the present model
        self.has_heard_enough = False  # the present period may end at once
        self._paradigm = paradigm
        self._cues = tuple(name for name in paradigm.active_cues if name != REST)
        self._period = Period()
        self._chosen_rate = paradigm.safety.false_movement_rate

    # The model.

    def check_model(self, model: Model) -> None:  # noqa: B027
        """Raise HilbciError if a stored model cannot be used with this rule at all."""

    def qualification(self, model: Model) -> Qualification:
        """By default, cross-validation must have told each cue from the others, and from rest."""
        return Qualification(tuple(cue for cue in self._cues if not _beats_chance(model, cue)))

    def suffices(self, model: Model) -> bool:
        """Whether a calibration may end early with this model."""
        qualification = self.qualification(model)
        return qualification.by_release_test and not qualification.weak

    def start(self, model: Model) -> None:
        """A model takes over. Raise FaultError if the session cannot go on with it."""
        has_rate = self._paradigm.judges_trials and model.rests
        self.false_movement_rate = self._chosen_rate if has_rate else None

    def set_false_movement_rate(self, rate: float) -> None:
        """The operator has chosen another. Call it only where there is one."""
        self.false_movement_rate = rate
        self._chosen_rate = rate

    # From a decision to an intent.

    def begin(self, period: Period, was_held: bool = False) -> Reply | None:
        """The next period begins. Returns the reply to a question that the one before has settled.

        `was_held` says that something has been held during this trial.
        """
        self._period = period
        self.has_heard_enough = False
        self.meter.clear()
        return None

    @abstractmethod
    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        """What this decision asks of the actuators now. None ends any continuous movement.

        `taken_at` is when its newest sample was taken, in seconds on the session's clock.
        """

    def as_shown(self, decision: Decision) -> Decision:
        """What the screens and the scores go by, in place of the decision that was just judged."""
        return decision

    def observe(self, decision: Decision, taken_at: float) -> None:
        """Called for every decision, after its intent has gone to the supervisor."""
        self.meter.add(decision, taken_at, self._period)

    def notice(self, stimulus: Stimulus, onset: int) -> None:  # noqa: B027
        """A stimulus has come at this sample. Its decision follows."""

    @property
    def may_hear_enough(self) -> bool:
        """Whether any decision of the present period could end it."""
        return False

    def next_turn(self, was_held: bool) -> int | None:
        """A question's cued period is ending. Return the next turn, or None if it needs no more."""
        return None

    def trial_ended(self) -> None:
        """Forget what was gathered during the trial."""
        self.reached = {}
        self.reply = None

    # What the person sees.

    @property
    def evidence(self) -> float:
        """How full the bar under the cue is, from 0 to 1."""
        return self.meter.evidence

    @property
    def progress(self) -> float:
        """How far a question has come towards an answer, from 0 to 1. It is for the carer."""
        return 0.0

    @property
    def lean(self) -> float:
        """Where the smiley or the ball is, from -1 at the left to 1 at the right."""
        return self.meter.lean

    @property
    def trace(self) -> tuple[tuple[float, float], ...]:
        """The ball's trail: the share of the question's time, and the lean at that time."""
        return ()

    def _by_release_test(self, model: Model) -> Qualification:
        """That test is of all the cues together."""
        is_shown = model.proof is not None and model.proof.shown
        return Qualification(() if is_shown else self._cues, by_release_test=True)


def _beats_chance(model: Model, cue: str) -> bool:
    if model.validation is None or not model.validation.overall.above_chance:
        return False
    if own := model.validation.against_rest.get(cue):
        return own.above_chance
    # A model that never learnt rest has only its overall score to go by.
    return REST not in model.classes and cue in model.classes
