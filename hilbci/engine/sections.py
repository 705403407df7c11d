"""The sections of a paradigm file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from hilbci.config.preferences import RETURN_TIMEOUT
from hilbci.config.settings import Names, Settings, split_commas
from hilbci.core.scene import Direction, Picture, Side, movement_name

StageName = Literal["calibration", "feedback"]
STAGES: tuple[StageName, ...] = ("calibration", "feedback")

Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,31}$")]
Seconds = Annotated[float, Field(ge=0, le=3600)]
Count = Annotated[int, Field(ge=0, le=10_000)]
# Markers are strings, but an event code is naturally written as a number.
Marker = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) is int else v), Field(min_length=1)
]
Movement = Literal["hand", "wrist", "forearm", "feet", "tongue", "eyes_open", "eyes_closed", "none"]


class Phase(Settings):
    duration: Seconds = Field(gt=0)
    jitter: Seconds = 0.0
    wait: bool = False
    task: Literal["none", "rest", "cue", "confirm"] = "none"
    decode_from: Seconds = 0.5
    show: Picture = "blank"
    text: str = ""
    sound: Literal["none", "beep", "low", "high", "cue"] = "none"
    markers: Annotated[tuple[Marker, ...], BeforeValidator(split_commas)] = ()
    movement: Movement = "none"

    @property
    def cued(self) -> bool:
        return self.task in ("cue", "confirm")


class Cue(Settings):
    marker: Marker
    movement: Movement = "hand"
    side: Side | None = None
    direction: Direction | None = None
    intent: Name | None = None
    frequency: float | None = Field(default=None, ge=1)
    label: str = ""
    text: str = ""
    sound: Literal["beep", "low", "high"] = "beep"

    @property
    def points(self) -> Direction | None:
        return self.direction or self.side

    @property
    def attempt(self) -> str:
        looking = f"@{self.frequency:g}" if self.frequency else ""
        return movement_name(self.side, self.movement) + looking


class Stage(Settings):
    trials: Count
    trial: Names = ()
    order: Names = ()
    instructions: str = ""
    intro_duration: Seconds = 6.0


class Prelude(Settings):
    enabled: bool = False
    steps: Names = ()


class Runs(Settings):
    trials: Count = Field(default=20, gt=0)
    break_duration: Seconds = 45.0


class SelfPaced(Settings):
    duration: float = Field(default=180.0, gt=0, le=86_400)
    confidence: float = Field(default=0.8, ge=0.5, le=1)
    dwell: float = Field(default=1.0, ge=0, le=10)
    instructions: str = ""


class Answer(Settings):
    yes: str = Field(default="YES", min_length=1, max_length=20)
    no: str = Field(default="NO", min_length=1, max_length=20)
    undecided: str = Field(default="Undecided", min_length=1, max_length=40)
    yes_side: Side = "left"
    error_rate: float = Field(default=0.05, gt=0, le=0.05)
    window: Literal["sliding", "fixed"] = "sliding"
    step: float = Field(default=0.2, ge=0.04, le=1)
    confirm: bool = False
    known: bool = False


class SignalSettings(Settings):
    check_duration: Seconds = Field(default=4.0, ge=1)
    check_patience: Seconds = 30.0
    return_timeout: Seconds = RETURN_TIMEOUT
