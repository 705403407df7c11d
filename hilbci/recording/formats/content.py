"""What a reader finds in a file, as the file names and scales it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from hilbci.config.settings import Names, Settings, Unit, setting
from hilbci.core.channel_roles import ChannelChoices
from hilbci.core.signal import Floats

# Rows `start` up to `stop` of the channels with these indices, which share one rate.
Reader = Callable[[int, int, Sequence[int]], Floats]
# An event's name, and its time in seconds of signal.
Timed = tuple[str, float]


class Hints(Settings):
    """What the user knows and the file lacks, or has wrong."""

    sfreq: float | None = setting(
        None, "The sampling rate, if the file states none or a wrong one.", unit="Hz", gt=0, le=1e6
    )
    unit: Unit = setting(
        "", "The unit of the EEG (V, mV, uV or nV), if the file states none or a wrong one."
    )
    stream: str = setting(
        "", "The stream to read, of several: its name or source id in XDF, its number in an .ov."
    )
    eeg_channels: Names = setting(
        (),
        "Which channels are EEG, by name or number; 2=C3 also names one. Empty leaves that to "
        "hilbci.",
    )
    channels: Names = setting(
        (), "The electrodes' names, in the file's order. Empty takes the file's own names."
    )
    event_channel: str = setting(
        "", "The one channel, column or marker stream that holds the events, or none."
    )

    @property
    def eeg_pairs(self) -> list[tuple[str, str]]:
        """Each of `eeg_channels` as the file has it, with its new name or ""."""
        parts = (entry.partition("=") for entry in self.eeg_channels)
        return [(old.strip(), new.strip()) for old, _, new in parts]

    @property
    def channel_choices(self) -> ChannelChoices:
        return ChannelChoices(
            [old for old, _ in self.eeg_pairs], self.event_channel, any_unit=bool(self.unit)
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
    is_bad: bool = False  # whoever prepared the data has marked it so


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
    # The events of each marker stream, column or state, which may use each other's codes.
    lines: Mapping[str, Sequence[Timed]] = field(default_factory=dict)
    names_lines: bool = False  # whether a code means nothing without its line's name
    # The channels that --eeg-channels means, in its order, where the reader found them itself.
    chosen_eeg: Sequence[int] = ()
    synonyms: Sequence[Timed] = ()  # second names of the events, which --events may use


def header_text(raw: bytes) -> str:
    """A text field of a binary header, which writers fill with UTF-8 or Latin-1."""
    raw = raw.split(b"\0")[0].strip()
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")
