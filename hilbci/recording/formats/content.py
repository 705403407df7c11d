"""What a reader finds in a file, as the file names and scales it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from hilbci.config.settings import Settings, Unit, setting
from hilbci.core.signal import Floats

# Rows `start` up to `stop` of the channels with these indices, which share one rate.
Reader = Callable[[int, int, Sequence[int]], Floats]


class Hints(Settings):
    """What the user knows and the file lacks, or has wrong."""

    sfreq: float | None = setting(
        None,
        "The sampling rate, if the file states none or a wrong one.",
        unit="Hz",
        gt=0,
        le=1e6,
    )
    unit: Unit = setting(
        "", "The unit of the EEG (V, mV, uV or nV), if the file states none or a wrong one."
    )
    stream: str = setting(
        "", "The name or source id of the stream to read from an XDF file that has several."
    )


NO_HINTS = Hints()


@dataclass(frozen=True)
class FileChannel:
    """One channel, with the file's own name and unit, its rate in Hz, and its sample count."""

    name: str
    unit: str
    sfreq: float
    length: int
    kind: str = ""  # where the file itself says what it is


@dataclass(frozen=True)
class Content:
    """What a format's `read` returns.

    `read(start, stop, indices)` gives those rows of those channels as float64 samples x channels,
    in each channel's own unit. Each event is a name and a time.
    """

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
