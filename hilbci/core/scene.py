"""What the patient should see, as a plain value."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Literal

from hilbci.core.impedance import Impedances

Side = Literal["left", "right"]
Direction = Literal["left", "right", "up", "down"]
Picture = Literal[
    "blank", "fixation", "arrow", "hands", "smiley", "ball", "arm", "targets", "eyes", "message",
    "options", "stimuli",
]  # fmt: skip
Game = Literal["plain", "orchard", "garden"]
Place = Literal["middle", "left", "right"]
Tone = Literal["beep", "low", "high", "yes", "no", "undecided", "call"]

# A clinic's own picture can stand in for these. The others are feedback that it would hide.
REPLACEABLE: tuple[Picture, ...] = ("blank", "fixation", "arrow", "hands")

# What a picture of each joint can show, in degrees from neutral.
JOINT_SPANS = {"hand": (0.0, 90.0), "wrist": (-70.0, 80.0), "forearm": (-90.0, 90.0)}


def movement_name(side: str | None, movement: str) -> str:
    """As in left_hand. Only the movements of an arm have a side."""
    return f"{side}_{movement}" if side and movement in JOINT_SPANS else movement


def joint_name(side: str, joint: str) -> str:
    """As in "Left hand", which is a message of the catalogues."""
    return f"{side.capitalize()} {joint}"


@dataclass(frozen=True)
class OwnSound:
    """A clinic's own sound, by the full path of its file."""

    file: str


@dataclass(frozen=True)
class OptionSound:
    """An option's own sound. Once it is `chosen`, a chime comes first."""

    option: str
    chosen: bool = False


Sound = Tone | OptionSound | OwnSound


@dataclass(frozen=True)
class Target:
    """A light that flickers at `hz`, on one side of the screen, with a word beside it."""

    direction: Direction
    hz: float
    label: str = ""


@dataclass(frozen=True)
class Instruction:
    """A stretch in which the person has one task: `label` is rest, a cue's name or "just watch"."""

    label: str
    began: float  # in seconds on the session's clock
    is_feedback: bool
    watched: str = ""  # all through a just-watch trial, the cue whose picture it shows


@dataclass(frozen=True)
class Score:
    """How many attempts have moved the robot in this run, and in the person's best run before."""

    count: int = 0
    attempts: int = 0
    best: int = 0
    arrival: float | None = None  # how far this trial's prize has come, from 0 to 1, if it has one


@dataclass(frozen=True)
class Scene:
    """Everything on the patient's screen at one moment.

    `picture` chooses the drawing, and each drawing reads only the fields that it needs. The window
    redraws only when a scene differs from the last, or while targets flicker.
    """

    picture: Picture | Literal["channels"]
    heading: str = ""
    lines: tuple[str, ...] = ()
    alert: bool = False
    cue: str | None = None
    direction: Direction | None = None
    # What a simulated person attempts, such as left_hand or feet@21. It is never drawn.
    attempt: str = ""
    # The movement that the picture shows, which a simulated person's eyes respond to.
    shown: str = ""
    period: Instruction | None = None  # None between the periods that are decoded
    just_watch: bool = False
    held: bool = False  # no robot will move, so the picture itself is the feedback
    joint: str = "hand"
    hands: Mapping[Side, float] = field(default_factory=dict)  # degrees
    # In feedback the hands follow the robot, and a small hand shows the cued movement.
    example: float | None = None
    evidence: float | None = None
    game: Game = "plain"  # what an attempt does, beside moving the hands
    score: Score | None = None
    moving: bool = False
    lean: float | None = None  # of the smiley or the ball, from -1 (left) to 1
    trace: tuple[tuple[float, float], ...] = ()  # share of the question's time, and the lean
    words: tuple[str, str] = ("", "")  # left and right
    options: tuple[str, ...] = ()  # the words to choose from
    offered: str = ""  # the one of them whose turn it is
    lit: tuple[int, ...] = ()  # the places of those that flash now
    marked: int | None = None  # the place of the one that the person is told to attend to
    flash: str | None = None  # in a stream without options, the label of what flashes now
    question: str = ""  # as the carer has typed it
    said: str = ""  # the last answer, or all that has been spelled
    arm: tuple[float, float] | None = None  # rightward and upward, each from -1 to 1
    targets: tuple[Target, ...] = ()
    flicker: bool = False
    eyes_open: bool | None = None
    channels: Mapping[str, str] = field(default_factory=dict)  # name: problem, or ""
    impedances: Impedances = field(default_factory=dict)  # of those channels
    countdown: float | None = None  # share of a wait that is left
    answer: str = ""  # from an on-screen actuator, over everything else
    own_picture: str = ""  # a file, which is shown in place of the drawing
    limits: str = ""  # the robot's, and what to confirm, while it waits to be armed
    caption: str = ""
    keys: str = "Space: pause    Esc: stop"
    progress: float = 0.0


class Action(Enum):
    """What the operator can do to a running session."""

    TOGGLE_PAUSE = "pause"
    ARM = "arm"
    SKIP = "skip"
    PROCEED = "proceed"
    RETRAIN = "retrain"
    ACCEPT_FLICKER = "accept_flicker"
    ACCEPT_MODEL = "accept_model"
    ACCEPT_LIMITS = "accept_limits"
    CONFIRM_LINE = "confirm_line"
    CALIBRATE = "calibrate"
    RESTORE_RANGE = "restore_range"
    EASIER = "easier"
    STRICTER = "stricter"
    STOP = "stop"
