"""A recording in memory, whatever file it came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from hilbci.core.events import Event
from hilbci.core.signal import Samples


@dataclass(frozen=True, eq=False)
class Recording:
    source: str
    sfreq: float
    ch_names: tuple[str, ...]
    eeg: Samples
    events: tuple[Event, ...] = ()
    gaps: Mapping[int, int] = field(default_factory=dict)  # sample: how many were lost before it
    warnings: tuple[str, ...] = ()
    # In the file's own unit, unless that is a voltage.
    other_channels: Mapping[str, Samples] = field(default_factory=dict)
    simulated: bool = False


def stretches(recording: Recording, start: int = 0) -> Iterator[tuple[Samples, bool]]:
    """The EEG from `start` on, cut at its gaps, each part with whether a gap precedes it."""
    edges = [start, *sorted(gap for gap in recording.gaps if gap > start), len(recording.eeg)]
    for begin, end in pairwise(edges):
        yield recording.eeg[begin:end], begin in recording.gaps
