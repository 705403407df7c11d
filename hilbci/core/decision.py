"""What the decoder concludes, and what the paradigm wants done about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum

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
