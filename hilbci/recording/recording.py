"""A recording, whatever file it came from: on disk, or with its signals in memory."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from datetime import datetime
from itertools import pairwise

import numpy as np

from hilbci.core.events import Event
from hilbci.core.gaps import is_long
from hilbci.core.signal import Samples
from hilbci.system.capacity import check_loadable

# An event that is further than this from the signal does not belong to any of its samples.
OUTSIDE_SECONDS = 1.0

_ALL_ROWS = slice(None)
_BLOCK_VALUES = 2**19


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline:
    """Everything about a recording except its signals.

    `sfreq` is in Hz, and `ch_names` are the EEG channels. Events and gaps are placed by sample
    index, from 0. Lost samples take no index.
    """

    source: str = field(kw_only=False)
    sfreq: float = field(kw_only=False)
    ch_names: tuple[str, ...] = field(kw_only=False)
    events: tuple[Event, ...] = ()
    gaps: Mapping[int, int] = field(default_factory=dict)  # sample: the gap before it
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    started: datetime | None = None
    # A session knows which of its markers are which class, and at what rate each flickered.
    cue_classes: Mapping[str, str] = field(default_factory=dict)
    frequencies: Mapping[str, float] = field(default_factory=dict)
    # It also knows whose it is, and what each class was asked to imagine, as in left_hand.
    subject: str = ""
    movements: Mapping[str, str] = field(default_factory=dict)
    # Second names of the events, which --events may use, such as a BIDS table's `value`.
    synonyms: tuple[Event, ...] = ()

    def breaks(self) -> list[int]:
        """Return the index of each sample that follows a long gap, in rising order."""
        return sorted(at for at, size in self.gaps.items() if is_long(size, self.sfreq))


@dataclass(frozen=True, eq=False)
class Recording(Outline):
    """A recording in memory. `eeg` is float32 samples x channels in microvolts."""

    eeg: Samples
    _: KW_ONLY
    # In the file's own unit, unless that is a voltage.
    other_channels: Mapping[str, Samples] = field(default_factory=dict)
    digest: str = ""  # the fingerprint of the whole file, where only some channels are kept


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordingFile(Outline):
    """A recording whose signals stay on disk until they are read.

    `read(start, stop)` returns those rows as float32 samples x channels: first the EEG in
    microvolts, and then the `extras`.
    """

    n_samples: int
    read: Callable[[int, int], Samples]
    extras: tuple[str, ...] = ()
    listed: tuple[str, ...] = ()  # every channel in the file's order, also those at other rates

    @property
    def all_names(self) -> tuple[str, ...]:
        """The name of each column that `read` returns."""
        return (*self.ch_names, *self.extras)

    def blocks(self, start: int = 0) -> Iterator[tuple[Samples, bool]]:
        """Yield the rows from `start` on in blocks, each with whether a long gap precedes it."""
        breaks = set(self.breaks())
        edges = {*block_starts(self.n_samples, len(self.all_names)), *breaks, self.n_samples}
        later_edges = sorted(edge for edge in edges if start < edge <= self.n_samples)
        for begin, end in pairwise([start, *later_edges]):
            yield self.read(begin, end), begin in breaks

    def load(self, names: Sequence[str] | None = None) -> Recording:
        """Read every channel, or only the named ones, into memory.

        It raises HilbciError if they are too large for that.
        """
        kept = [name for name in self.all_names if names is None or name in names]
        check_loadable(self.source, self.n_samples * len(kept))
        columns = [self.all_names.index(name) for name in kept]
        n_eeg = sum(column < len(self.ch_names) for column in columns)
        signals = np.empty((self.n_samples, len(kept)), np.float32)
        digest = hashlib.sha256()
        row = 0
        for block, _ in self.blocks():
            digest.update(block[:, : len(self.ch_names)].tobytes())
            signals[row : row + len(block)] = block[:, columns]
            row += len(block)
        outline = {entry.name: getattr(self, entry.name) for entry in fields(Outline)}
        outline["ch_names"] = tuple(kept[:n_eeg])
        return Recording(
            **outline,
            eeg=signals[:, :n_eeg],
            other_channels=dict(zip(kept[n_eeg:], signals[:, n_eeg:].T, strict=True)),
            digest=digest.hexdigest()[:16],
        )


def as_file(recording: Recording) -> RecordingFile:
    """A recording's EEG, for code that reads a stretch at a time."""
    return RecordingFile(
        recording.source,
        recording.sfreq,
        recording.ch_names,
        n_samples=len(recording.eeg),
        read=lambda start, stop: recording.eeg[start:stop],
    )


def block_starts(n_samples: int, n_channels: int) -> range:
    """Return the first row of each block, for reading a long signal in little memory."""
    return range(0, n_samples, max(1, _BLOCK_VALUES // n_channels))


def all_names(recording: Recording) -> tuple[str, ...]:
    """Return the names of the EEG channels, and then of the others."""
    return (*recording.ch_names, *recording.other_channels)


def pick(recording: Recording, names: Sequence[str], rows: slice = _ALL_ROWS) -> Samples:
    """Samples x the named channels, EEG or not."""
    if tuple(names) == recording.ch_names:
        return recording.eeg[rows]
    columns = {
        **recording.other_channels,
        **dict(zip(recording.ch_names, recording.eeg.T, strict=True)),
    }
    return np.column_stack([columns[name][rows] for name in names])


def stretches(
    recording: Recording, signals: Samples, start: int = 0
) -> Iterator[tuple[Samples, bool]]:
    """Yield `signals` from `start` on, cut at the recording's long gaps.

    `signals` has one row for each of the recording's samples. Each part comes with whether a long
    gap precedes it.
    """
    breaks = recording.breaks()
    for begin, end in pairwise([start, *(at for at in breaks if at > start), len(signals)]):
        yield signals[begin:end], begin in breaks


def fingerprint(recording: Recording) -> str:
    """Return a short hash of the EEG, which is the same under any file name."""
    if recording.digest:
        return recording.digest
    digest = hashlib.sha256()
    starts = block_starts(*recording.eeg.shape)
    for start in starts:
        digest.update(recording.eeg[start : start + starts.step].tobytes())
    return digest.hexdigest()[:16]
