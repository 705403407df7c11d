"""EEG as it travels between packages. Signals are samples x channels, in microvolts."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hilbci.core.impedance import Impedances

# Samples are float32 from the device on, so the decoder sees exactly what is recorded.
Samples = NDArray[np.float32]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Below this rate the artifact gate's muscle band does not fit under the Nyquist frequency.
MIN_SFREQ = 100.0
# The kind of an extra channel that holds a muscle's signal. Its values are in microvolts.
EMG = "EMG"


@dataclass(frozen=True)
class Channel:
    """A channel's name, its kind (such as "EEG" or "EOG"), and the unit of its values."""

    name: str
    kind: str = "EEG"
    unit: str = "microvolts"


def described_channel(text_of: Callable[[str], str]) -> Channel:
    """Read a channel's entry in an LSL or XDF description. `text_of` gives one field's text."""

    def first_of(*fields: str) -> str:
        return next(filter(None, map(text_of, fields)), "")

    return Channel(
        first_of("label", "name", "Label", "Name"),
        first_of("type", "Type"),
        first_of("unit", "units", "Unit"),
    )


@dataclass(frozen=True)
class SignalInfo:
    """What a device delivers, which stays the same for as long as it is connected.

    `sfreq` is in Hz. `ch_names` are the EEG channels, in the order of a chunk's columns. `extras`
    are recorded, and at most used to clean the EEG. `block_interval` is the usual time between
    chunks, in seconds, and `rails` are in microvolts.
    """

    source: str
    sfreq: float
    ch_names: tuple[str, ...]
    extras: tuple[Channel, ...] = ()
    block_interval: float = 0.04
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    rails: tuple[float, float] = (-100_000.0, 100_000.0)  # a value stuck out here is saturated
    # The amplifier's own number for each channel, or None. Empty counts them from 1.
    ch_numbers: tuple[int | None, ...] = ()
    manufacturer: str = ""  # where a real amplifier states it
    impedances: Impedances = field(default_factory=dict, hash=False)  # at the first connection

    @property
    def all_names(self) -> tuple[str, ...]:
        return (*self.ch_names, *(channel.name for channel in self.extras))

    @property
    def numbers_by_name(self) -> dict[str, int | None]:
        """Each EEG channel's number, or None where the stream does not tell it."""
        numbers = self.ch_numbers or range(1, len(self.ch_names) + 1)
        return dict(zip(self.ch_names, numbers, strict=True))


@dataclass(frozen=True)
class OutsideMarker:
    """An event from another program."""

    stream: str
    name: str
    time: float


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples from a device.

    `eeg` is samples x channels, in microvolts, and `extras` is samples x extra channels.
    `timestamps` has one time for each sample, in seconds. `gap` is None unless samples are missing
    just before the first; then it is their number, or 0 where that is unknown.
    """

    eeg: Samples
    timestamps: Floats
    arrived: float  # time.perf_counter() when the samples reached this process
    extras: Samples | None = None
    gap: int | None = None
    markers: tuple[OutsideMarker, ...] = ()
    warnings: tuple[str, ...] = ()
    impedances: Impedances | None = None  # set where a stream has returned with other ones

    @property
    def signals(self) -> Samples:
        """The EEG, then the extras."""
        return self.eeg if self.extras is None else np.hstack([self.eeg, self.extras])

    def part(self, start: int, stop: int) -> "Chunk":
        """These rows. Any gap, markers and warnings stay with the part that begins the chunk."""
        extras = None if self.extras is None else self.extras[start:stop]
        lead = (self.gap, self.markers, self.warnings) if start == 0 else (None, (), ())
        return Chunk(self.eeg[start:stop], self.timestamps[start:stop], self.arrived, extras, *lead)
