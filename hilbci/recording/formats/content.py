"""What a reader finds in a file, as the file names and scales it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import Field

from hilbci.config.settings import Settings, Unit
from hilbci.core.signal import Floats

# Rows `start` up to `stop` of the channels with these indices, which share one rate.
Reader = Callable[[int, int, Sequence[int]], Floats]


class Hints(Settings):
    """What the user knows and the file lacks, or has wrong."""

    sfreq: float | None = Field(default=None, gt=0, le=1e6)
    unit: Unit = ""
    stream: str = ""


NO_HINTS = Hints()


@dataclass(frozen=True)
class FileChannel:
    name: str
    unit: str
    sfreq: float
    length: int
    kind: str = ""  # where the file itself says what it is


@dataclass(frozen=True)
class Content:
    channels: Sequence[FileChannel]
    read: Reader
    # Times are seconds of signal from the first sample; what was lost takes no time.
    events: Sequence[tuple[str, float]] = ()
    gaps: Mapping[float, float] = field(default_factory=dict)  # time: seconds lost
    warnings: Sequence[str] = ()


def header_text(raw: bytes) -> str:
    """A text field of a binary header, which writers fill with UTF-8 or Latin-1."""
    raw = raw.split(b"\0")[0].strip()
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
