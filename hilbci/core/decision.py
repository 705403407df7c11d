"""What the decoder concludes, and what the paradigm wants done about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum


class Quality(IntEnum):
    """Whether a window can be trusted. The numbers are stored in recordings."""

    CLEAN = 0
    SETTLING = 1
    MISSING = 2
    FLAT = 3
    ARTIFACT = 4


@dataclass(frozen=True)
class Decision:
    """The verdict on the window that ends just before `sample`.

    `probabilities` is empty unless the window is clean.
    """

    sample: int
    quality: Quality
    probabilities: Mapping[str, float]

    @property
    def label(self) -> str | None:
        return max(self.probabilities, key=self.probabilities.__getitem__, default=None)


@dataclass(frozen=True)
class Intent:
    """A wish to move. `time` is when the newest sample behind it was taken."""

    name: str
    confidence: float
    time: float
    cue: str = ""
    once: bool = False  # a step is not repeated while the same intent lasts
