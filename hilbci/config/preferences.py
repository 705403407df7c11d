"""Sections of the paradigm file that configure packages other than the engine."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from hilbci.config.languages import language_or_value_error
from hilbci.config.settings import Names, Settings, setting
from hilbci.core.scene import Game, Place

RETURN_TIMEOUT = 10.0


def _split_colon(value: object) -> object:
    """Let `8:30` stand for a pair, and empty text for none."""
    if not isinstance(value, str):
        return value
    if not value:
        return None
    edges = value.split(":")
    if len(edges) == 2:
        return edges
    meant = re.findall(r"\d+(?:\.\d+)?", value)
    if len(meant) != 2:
        meant = ["8", "30"]
    raise ValueError(
        f"is '{value}', but needs two edges with a colon. Did you mean {':'.join(meant)}?"
    )


def _empty_as_none(value: object) -> object:
    return None if value == "" else value


_Share = Annotated[float, Field(ge=0.001, le=0.3)]
_Rate = Annotated[_Share | None, BeforeValidator(_empty_as_none)]
_Band = Annotated[tuple[PositiveFloat, PositiveFloat] | None, BeforeValidator(_split_colon)]


class DecoderSettings(Settings):
    """`[decoder]`: which decoder is trained, and on what signal."""

    name: str = setting(
        "auto",
        "The decoder to train; see `hilbci list`. With auto, one is chosen to suit the cues.",
    )
    window: float = setting(
        1.5,
        "How much signal is behind each decision. A longer window is steadier, but reacts later.",
        unit="s",
        ge=0.4,
        le=10,
    )
    band: _Band = setting(
        None, "The frequencies to decode, as in 8:30. If empty, the decoder chooses.", unit="Hz"
    )
    clean: Names = setting(
        (),
        "The steps that clean the signal first, as in notch50,eog. If empty, the decoder chooses.",
    )
    hemisphere: Literal["both", "damaged"] = setting(
        "both",
        "Whose rhythms may move the robot: both halves of the brain, or only the damaged one, "
        "which is taken to be opposite the side that is trained.",
    )
    keep_learning: bool = setting(
        True,
        "Train again at each break in feedback, and use the new model if it is better. It needs "
        "safety.false_movement_rate.",
    )
    earlier_visits: bool = setting(
        True,
        "Start a named subject's calibration from their earlier visits, so that it can end sooner. "
        "It needs safety.false_movement_rate, or a scan, which may then need no calibration.",
    )


class SafetySettings(Settings):
    """`[safety]`: what must hold before a decision may move an actuator."""

    false_movement_rate: _Rate = setting(
        None,
        "The share of trials in which the robot may move although the person only rests. A higher "
        "one makes moving easier. If empty, each window of signal is judged by itself.",
        unit="probability",
    )
    easiest_rate: _Rate = setting(
        None,
        "With this, the false-movement rate follows the patient at each break, and rises to this "
        "at most. If empty, it stays as it is set.",
        unit="probability",
    )
    confidence: float = setting(
        0.7, "How sure the decoder must be before anything moves.", unit="probability", ge=0.5, le=1
    )
    dwell: float = setting(
        0.2,
        "How long the decoder must stay sure, without a break, before anything moves.",
        unit="s",
        ge=0,
        le=10,
    )
    max_age: float = setting(
        0.2,
        "A decision moves nothing if the newest signal behind it is older than this.",
        unit="s",
        gt=0,
        le=2,
    )
    refractory: float = setting(
        1.0, "The shortest time between two steps of an actuator.", unit="s", ge=0, le=60
    )
    steps_per_minute: int = setting(
        40,
        "The most steps that an actuator may take in one minute.",
        unit="steps/min",
        ge=1,
        le=600,
    )
    watchdog: float = setting(
        0.2,
        "A moving actuator is stopped if the session hangs for this long.",
        unit="s",
        ge=0.05,
        le=2,
    )
    override_chance: bool = setting(
        False,
        "Allow movement even if calibration did not beat chance. The robot may then move when the "
        "person does not intend it.",
    )
    override_signal: bool = setting(
        False,
        "Go on, with a warning, when an electrode's signal has changed since calibration. The "
        "robot may then move unasked, and answers may be wrong.",
    )
    allow_muscle: bool = setting(
        False,
        "Allow movement even if muscle activity, which the decoder may have learnt, follows the "
        "cue.",
    )
    allow_gaze: bool = setting(
        False, "Allow movement even if the eyes, which the decoder may have learnt, follow the cue."
    )


class DisplaySettings(Settings):
    """`[display]`: the patient's window and its sound."""

    fullscreen: bool = setting(False, "Fill the monitor with the patient's window.")
    monitor: int = setting(
        1, "Which monitor the patient sees, counted from 1.", unit="number", ge=1
    )
    width: int = setting(
        1280, "The window's width, unless it fills the monitor.", unit="pixels", ge=640, le=8192
    )
    height: int = setting(
        720, "The window's height, unless it fills the monitor.", unit="pixels", ge=360, le=8192
    )
    language: Annotated[str, AfterValidator(language_or_value_error)] = setting(
        "en", "The language of the patient's screen: en, de, es, ko or th."
    )
    scene: Game = setting(
        "plain",
        "What an attempt does beside moving the hand: it picks an apple (orchard), opens a flower "
        "(garden), or nothing (plain).",
    )
    place: Place = setting(
        "middle", "Where the picture is: middle, or left or right for a person with neglect."
    )
    sound: bool = setting(True, "Play the tones of cues and answers.")
    refresh: float | None = setting(
        None,
        "The monitor's refresh rate. Flicker needs it where the monitor reports none.",
        unit="Hz",
        ge=20,
        le=600,
    )
    photodiode: bool = setting(
        False,
        "Show a patch at the top left, with which a photodiode can measure the screen's timing.",
    )
