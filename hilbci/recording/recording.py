"""A recording in memory, whatever file it came from."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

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
    digest: str = ""  # the fingerprint of the whole file, where only some channels are kept


def all_names(recording: Recording) -> tuple[str, ...]:
    """The EEG channels, then the others that have the same rate."""
    others = [
        n for n, values in recording.other_channels.items() if len(values) == len(recording.eeg)
    ]
    return (*recording.ch_names, *others)


def pick(recording: Recording, names: Sequence[str]) -> Samples:
    """Samples x the named channels, EEG or not."""
    if tuple(names) == recording.ch_names:
        return recording.eeg
    columns = {
        **recording.other_channels,
        **dict(zip(recording.ch_names, recording.eeg.T, strict=True)),
    }
    return np.column_stack([columns[name] for name in names])


def stretches(
    recording: Recording, signals: Samples, start: int = 0
) -> Iterator[tuple[Samples, bool]]:
    """`signals` from `start` on, cut at the gaps, each part with whether a gap precedes it."""
    edges = [start, *sorted(gap for gap in recording.gaps if gap > start), len(signals)]
    for begin, end in pairwise(edges):
        yield signals[begin:end], begin in recording.gaps


def fingerprint(recording: Recording) -> str:
    """The same for the same signal, under any file name."""
    return recording.digest or hashlib.sha256(recording.eeg.tobytes()).hexdigest()[:16]
