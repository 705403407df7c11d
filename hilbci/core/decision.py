"""What the decoder concludes, what the person is asked to do, and what is to be done about it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

# A decoder's name, as "auto" or "mine:make", or a function that returns a scikit-learn classifier.
DecoderChoice = str | Callable[..., object]


class Quality(IntEnum):
    """Whether a window can be trusted. The numbers are stored in recordings."""

    CLEAN = 0
    SETTLING = 1
    MISSING = 2
    FLAT = 3
    ARTIFACT = 4


@dataclass(frozen=True)
class Decision:
    """What the decoder made of the window that ends just before the sample with index `sample`.

    `probabilities` has one entry for each class, and is empty unless the window is clean.
    """

    sample: int
    quality: Quality
    probabilities: Mapping[str, float]

    @property
    def label(self) -> str | None:
        """The most likely class, or None if the window was not clean."""
        return max(self.probabilities, key=self.probabilities.__getitem__, default=None)


@dataclass(frozen=True)
class Period:
    """A stretch of a session in which the person has one task. Times are on the session's clock.

    `cue` is the class that is asked for now. In a just-watch trial it is the class whose picture is
    shown. A confirmation swaps the sides, and so asks for the other class. A scan asks for rest
    while it offers an option that is not meant.
    """

    task: Literal["none", "rest", "cue", "confirm", "steer"] = "none"
    cue: str | None = None
    began: float = 0.0
    decoded_from: float = math.inf
    ends: float = math.inf
    in_feedback: bool = False  # it is part of a feedback trial
    watch: bool = False  # in that trial the person only watches
    trial_cue: str = ""  # that trial's cue, also during its rest
    turn: int = 0  # which attempt at an answer it is, or which of a scan's `offers`
    offers: tuple[str, ...] = ()
    call: bool = False  # its trial listens for a call, and has that confirmed

    @property
    def gives_feedback(self) -> bool:
        """Whether this is the cued part of a feedback trial, and not one to just watch."""
        return self.in_feedback and self.cue is not None and not self.watch


@dataclass(frozen=True)
class Stimulus:
    """One flash, picture or sound in a stream.

    A flash lights some options, and its `cue` says whether the one that is meant is among them.
    Each had the same `chance` to be lit, except the `barred` ones, which had just been.
    """

    cue: str
    lit: frozenset[str] = frozenset()
    barred: frozenset[str] = frozenset()
    chance: float = 0.0


@dataclass(frozen=True)
class Intent:
    """A request to move, which the supervisor may still refuse.

    `name` is what the actuators are asked to do, and `confidence` is a probability. `time` is when
    the newest sample behind it was taken, in seconds on the session's clock.
    """

    name: str
    confidence: float
    time: float
    cue: str = ""
    once: bool = False  # a step is not repeated while the same intent lasts
    gathering: bool = False  # its time counts towards the dwell, but it moves nothing yet
