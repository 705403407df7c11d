"""A person's recordings, cut into stretches of equal length by class."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hilbci.core.channels import require_channels
from hilbci.core.errors import HilbciError
from hilbci.core.events import CUE_CLASSES, REST, Event
from hilbci.core.signal import Samples
from hilbci.recording.cues import check_event_names, find_cues
from hilbci.recording.recording import RecordingFile, fingerprint

_SHORTEST_SECONDS = 1.0
_ATTEMPT_SECONDS = 5.0  # how long after its cue an attempt is taken to show, if nothing says
_FROZEN_SAMPLES = 8  # this many equal rows at a stretch's end are a file's padding


@dataclass(frozen=True, eq=False)
class Stretches:
    """Each class's stretches in order of time: samples x channels, less each channel's mean."""

    sfreq: float
    ch_names: tuple[str, ...]
    by_class: Mapping[str, Sequence[Samples]]


def cut_stretches(
    files: Sequence[RecordingFile], events: Mapping[str, str], longest_seconds: float
) -> Stretches:
    """`events` maps the files' event names to classes. Without it, the usual cues are taken.

    A stretch begins at its event. If no event stands for rest, rest is the time before each cue.
    Raises HilbciError if the files do not go together, or have no cues.
    """
    _check_together(files)
    check_event_names(events, files)
    first = files[0]
    all_cues = [find_cues(file, events or file.cue_classes or CUE_CLASSES)[0] for file in files]
    has_rest = any(cue.name == REST for cues in all_cues for cue in cues)
    room = _room(all_cues, has_rest, first.sfreq)
    length = int(min(room, longest_seconds * first.sfreq))
    if length < _SHORTEST_SECONDS * first.sfreq:
        raise HilbciError(
            f"The cues in {first.source} follow each other too closely to use. Check --events."
        )
    by_class: dict[str, list[Samples]] = {}
    for file, cues in zip(files, all_cues, strict=True):
        columns = require_channels(
            first.ch_names, file.ch_names, file.source, "Use files with the same channels."
        )
        starts = list(cues)
        if not has_rest:
            starts += [Event(REST, cue.sample - length) for cue in cues]
        for start in starts:
            stretch = _whole_stretch(file, start.sample, length, columns)
            if stretch is not None:
                by_class.setdefault(start.name, []).append(stretch)
    return Stretches(first.sfreq, first.ch_names, by_class)


def _check_together(files: Sequence[RecordingFile]) -> None:
    first = files[0]
    sources: dict[str, str] = {}
    for file in files:
        if file.sfreq != first.sfreq:
            raise HilbciError(
                f"{file.source} has {file.sfreq:g} Hz and {first.source} has {first.sfreq:g} Hz. "
                "Use files with one rate."
            )
        # The same stretch in calibration and in feedback would flatter the decoder.
        signal = fingerprint(file.load(names=()))
        if signal in sources:
            raise HilbciError(
                f"{file.source} has the same signal as {sources[signal]}. Name it once."
            )
        sources[signal] = file.source


def _room(all_cues: Sequence[Sequence[Event]], has_rest: bool, sfreq: float) -> float:
    """The longest stretch, in samples, that overlaps no other, and keeps attempts out of rests."""
    gaps = [b.sample - a.sample for cues in all_cues for a, b in pairwise(cues)]
    shortest = min(gaps, default=math.inf)
    if has_rest:
        return shortest
    return min(shortest / 2, shortest - _ATTEMPT_SECONDS * sfreq)


def _whole_stretch(
    file: RecordingFile, start: int, length: int, columns: Sequence[int]
) -> Samples | None:
    stop = start + length
    if start < 0 or stop > file.n_samples or any(start < at < stop for at in file.breaks()):
        return None
    signal = file.read(start, stop)[:, list(columns)]
    is_padded = (signal[-_FROZEN_SAMPLES:] == signal[-1]).all()
    if is_padded or not np.isfinite(signal).all():
        return None
    return np.asarray(signal - signal.mean(axis=0), np.float32)
