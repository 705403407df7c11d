"""What the patient should see, as a plain value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal

Side = Literal["left", "right"]

FIST_DEGREES = 90.0


@dataclass(frozen=True)
class Scene:
    picture: Literal["message", "channels", "blank", "fixation", "hands"]
    heading: str = ""
    lines: tuple[str, ...] = ()
    alert: bool = False
    cue: str | None = None
    side: Side | None = None
    # 0 is an open hand and 1 a fist.
    hands: Mapping[Side, float] = field(default_factory=dict)
    # In feedback the hands follow the robot, and a small hand shows the cued movement.
    example: float | None = None
    evidence: float | None = None
    moving: bool = False
    channels: Mapping[str, str] = field(default_factory=dict)  # name: problem, or ""
    countdown: float | None = None  # share of a wait that is left
    answer: str = ""  # from an on-screen actuator, over everything else
    caption: str = ""
    keys: str = "Space: pause    Esc: stop"
    progress: float = 0.0


class Action(Enum):
    """What the operator can do to a running session."""

    TOGGLE_PAUSE = "pause"
    ARM = "arm"
    SKIP = "skip"
    STOP = "stop"
