"""XDF from LabRecorder and other programs: one EEG stream, and every marker stream."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import marker_text
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints
from hilbci.recording.formats.timeline import SampleTimes
from hilbci.recording.xdf import Tag, whole_chunks
from hilbci.recording.xdf_streams import Stream, explained, load_streams

_EEG_KINDS = ("", "EEG", "EXG")
_TAGS = frozenset(Tag)


def read(path: Path, hints: Hints) -> Content:
    """Read the EEG stream that `hints.stream` names, or the only one, with all the markers."""
    length, warnings = whole_length(path)
    with explained(path):
        streams = load_streams(path, length, synchronize=True)
        eeg = _choose(path, streams, hints.stream)
        sfreq = hints.sfreq
        if eeg.spool:
            sfreq = eeg.sfreq
        if not sfreq:
            raise HilbciError(
                f"{path}: '{eeg.name}' states no sampling rate. Give it with --sfreq."
            )
        if not (np.isfinite(eeg.stamps).all() and 1e-3 < sfreq < 1e7):
            raise ValueError("its times are not usable")
        timeline = SampleTimes(eeg.stamps, sfreq)
        events = _marker_events(streams, eeg, timeline, sfreq)
    # If no channel has a type that can mean EEG, the types are ignored.
    typed = any(channel.kind.upper() in _EEG_KINDS for channel in eeg.channels)
    channels = []
    for channel in eeg.channels:
        kind = channel.kind.upper()
        if not typed or kind in _EEG_KINDS:
            kind = "EEG"
        channels.append(FileChannel(channel.name, channel.unit, sfreq, len(eeg.stamps), kind))

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        if eeg.spool:
            return np.asarray(eeg.spool.read(start, stop)[:, indices], np.float64)
        return np.asarray(eeg.rows[start:stop][:, indices], np.float64)

    gaps = {row / sfreq: size / sfreq for row, size in timeline.gaps.items()}
    named = [event for event in events if event[0]]
    return Content(channels, read_rows, named, gaps, [*warnings, *timeline.rate_warnings()])


def whole_length(path: Path) -> tuple[int, list[str]]:
    """Return the byte at which the last whole chunk ends, and a warning if more follows."""
    length = 4
    size = path.stat().st_size
    with path.open("rb") as file:
        for tag, end, _ in whole_chunks(file):
            if tag in _TAGS:
                length = end
    if length == size:
        return length, []
    return length, [
        f"The file is cut short or damaged after byte {length} of {size}; the rest is left out."
    ]


def _marker_events(
    streams: Sequence[Stream], eeg: Stream, timeline: SampleTimes, sfreq: float
) -> list[tuple[str, float]]:
    """Return each marker's text, and its time in seconds of signal."""
    events = []
    for stream in streams:
        if stream is not eeg and _holds_markers(stream):
            rows = timeline.rows(stream.stamps).tolist()
            for marker, row in zip(stream.rows, rows, strict=True):
                events.append((marker_text(marker), row / sfreq))
    return events


def _holds_markers(stream: Stream) -> bool:
    codes = stream.spool is None and len(stream.channels) == 1
    return isinstance(stream.rows, list) or codes


def _describe(stream: Stream, with_source_id: bool) -> str:
    details = f"type {stream.kind or 'none'}, {len(stream.stamps)} samples"
    if with_source_id and stream.source_id:
        details += f", source id '{stream.source_id}'"
    return f"'{stream.name}' ({details})"


def _choose(path: Path, streams: list[Stream], wanted: str) -> Stream:
    signals = [s for s in streams if len(s.stamps) and not isinstance(s.rows, list)]
    if wanted:
        what = f"stream '{wanted}'"
        found = [stream for stream in signals if wanted in (stream.name, stream.source_id)]
    else:
        what = "EEG stream"
        found = [stream for stream in signals if stream.kind.upper() == "EEG"]
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"more than one {what}"
        listed = "; ".join(_describe(stream, with_source_id=True) for stream in found)
    else:
        problem = f"no {what} with samples. Its streams are"
        listed = "; ".join(_describe(stream, with_source_id=False) for stream in streams)
    raise HilbciError(f"{path} has {problem}: {listed or 'none'}. Name one with --stream.")
