"""The holds, and the events that can begin or end one. The names are stored in recordings."""

from enum import StrEnum
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter


class Hold(StrEnum):
    """A cause for which nothing moves, no question is answered, or no real robot can be armed."""

    NO_MODEL = "no_model"
    NO_CONTROL = "no_control"
    NEVER_SURE = "never_sure"  # the model could give no answer its certainty
    OTHER_MODEL = "other_model"
    DECODER_FAILED = "decoder_failed"
    ELECTRODES = "electrodes"
    MUSCLE_IN_CALIBRATION = "muscle_in_calibration"
    GAZE_IN_CALIBRATION = "gaze_in_calibration"
    MUSCLE_IN_FEEDBACK = "muscle_in_feedback"
    GAZE_IN_FEEDBACK = "gaze_in_feedback"
    WATCHING = "watching"  # just watching has passed for an attempt
    NOT_CHECKED = "not_checked"
    KNOWN_FAILED = "known_failed"
    SAME_ANSWERS = "same_answers"
    DEFAULT_LIMITS = "default_limits"
    TRIGGER_LINE = "trigger_line"


IN_CALIBRATION = {"muscle": Hold.MUSCLE_IN_CALIBRATION, "gaze": Hold.GAZE_IN_CALIBRATION}
IN_FEEDBACK = {"muscle": Hold.MUSCLE_IN_FEEDBACK, "gaze": Hold.GAZE_IN_FEEDBACK}


class _Event(BaseModel):
    """`found` are the holds whose cause the event has found."""

    model_config = ConfigDict(frozen=True)

    found: tuple[Hold, ...] = ()


class Started(_Event):
    """A session begins. `waived` are the holds that its settings override, or that cannot apply."""

    event: Literal["started"] = "started"
    waived: tuple[Hold, ...] = ()


class ModelTaken(_Event):
    """A stored model takes over, or one trained again on the same trials. `weak` are its cues."""

    event: Literal["model_taken"] = "model_taken"
    weak: tuple[str, ...] = ()


class Calibrated(_Event):
    """The model of a whole new calibration takes over, with the cues in `weak` not shown."""

    event: Literal["calibrated"] = "calibrated"
    weak: tuple[str, ...] = ()


class ProofWithdrawn(_Event):
    """Trials that showed control have been dropped, and too few are left to train on."""

    event: Literal["proof_withdrawn"] = "proof_withdrawn"
    weak: tuple[str, ...] = ()


class ControlShown(_Event):
    """Later trials have passed the release test."""

    event: Literal["control_shown"] = "control_shown"


class DecoderFailed(_Event):
    """A researcher's decoder has raised, crashed or fallen behind."""

    event: Literal["decoder_failed"] = "decoder_failed"


class ElectrodesCompared(_Event):
    """The guard has compared the electrodes with the calibration."""

    event: Literal["electrodes_compared"] = "electrodes_compared"


class ConfoundsTested(_Event):
    """The guard has tested the latest feedback `trials` for muscles and eyes."""

    event: Literal["confounds_tested"] = "confounds_tested"
    trials: int


class TrialJudged(_Event):
    """A feedback trial has ended, and it `passed` if its evidence was enough to move."""

    event: Literal["trial_judged"] = "trial_judged"
    watch: bool
    passed: bool


class KnownAsked(_Event):
    """A known question has ended. `forecast` is the share that should get an answer, if known."""

    event: Literal["known_asked"] = "known_asked"
    expected: str
    answer: str
    forecast: float | None = None


class CheckGivenUp(_Event):
    """Known questions have been asked for long enough, and have not passed the check."""

    event: Literal["check_given_up"] = "check_given_up"


class Answered(_Event):
    """A real question has got an answer."""

    event: Literal["answered"] = "answered"
    question: int
    answer: str


class Inherited(_Event):
    """An earlier session ended with these holds. `trials` is as in `ConfoundsTested`."""

    event: Literal["inherited"] = "inherited"
    trials: int = 0


class ModelAccepted(_Event):
    """The operator wants to use a model that does not fit."""

    event: Literal["model_accepted"] = "model_accepted"


class LimitsAccepted(_Event):
    """The operator accepts the default limits, or has set the patient's own meanwhile."""

    event: Literal["limits_accepted"] = "limits_accepted"


class LineConfirmed(_Event):
    """The operator has found the trigger's line at rest, with the stimulator off."""

    event: Literal["line_confirmed"] = "line_confirmed"


Event = (
    Started
    | ModelTaken
    | Calibrated
    | ProofWithdrawn
    | ControlShown
    | DecoderFailed
    | ElectrodesCompared
    | ConfoundsTested
    | TrialJudged
    | KnownAsked
    | CheckGivenUp
    | Answered
    | Inherited
    | ModelAccepted
    | LimitsAccepted
    | LineConfirmed
)
EVENTS: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="event")])
