"""XDF from LabRecorder and other programs: one EEG stream, and every marker stream."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hilbci.core.channel_roles import may_mean_eeg
from hilbci.core.errors import HilbciError
from hilbci.core.markers import MarkerNamer, hold_seconds, is_marker_type
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints, Timed
from hilbci.recording.formats.timeline import SampleTimes
from hilbci.recording.xdf import Tag, whole_chunks
from hilbci.recording.xdf_streams import Stream, explained, load_streams

_TAGS = frozenset(Tag)


def read(path: Path, hints: Hints) -> Content:
    """Read the EEG stream that `hints.stream` names, or the only one, with all the markers."""
    length, warnings = whole_length(path)
    with explained(path):
        streams = load_streams(path, length, synchronize=True)
        eeg = _choose(path, streams, hints.stream)
        sfreq = eeg.sfreq if eeg.spool else hints.sfreq
        if not sfreq:
            raise HilbciError(
                f"{path}: '{eeg.name}' states no sampling rate. Give it with --sfreq."
            )
        if not (np.isfinite(eeg.stamps).all() and 1e-3 < sfreq < 1e7):
            raise ValueError("its times are not usable")
        timeline = SampleTimes(eeg.stamps, sfreq)
        lines = _marker_lines(streams, eeg, timeline, sfreq)
    channels = [
        FileChannel(channel.name, channel.unit, sfreq, len(eeg.stamps), channel.kind or "EEG")
        for channel in eeg.channels
    ]
    unread = [s.name for s in streams if s is not eeg and len(s.stamps) and not _holds_markers(s)]
    if unread and not hints.stream:
        warnings.append(f"Streams that are not read: {', '.join(unread)[:300]}.")
    warnings += timeline.rate_warnings()
    if any(lines.values()):
        warnings += timeline.delay_warnings()

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        if eeg.spool:
            return np.asarray(eeg.spool.read(start, stop)[:, indices], np.float64)
        return np.asarray(eeg.rows[start:stop][:, indices], np.float64)

    gaps = {row / sfreq: size / sfreq for row, size in timeline.gaps.items()}
    return Content(channels, read_rows, (), gaps, warnings, lines)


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


def _marker_lines(
    streams: Sequence[Stream], eeg: Stream, timeline: SampleTimes, sfreq: float
) -> dict[str, list[Timed]]:
    """Return the events of each marker stream, by its name."""
    lines: dict[str, list[Timed]] = {}
    for stream in streams:
        if stream is eeg or not _holds_markers(stream):
            continue
        samples = stream.spool.read(0, stream.spool.length) if stream.spool else stream.rows
        namer = MarkerNamer(_kept_rate(stream))
        rows = timeline.rows(stream.stamps).tolist()
        events = lines.setdefault(stream.name, [])
        for sample, at, row in zip(samples, stream.stamps.tolist(), rows, strict=True):
            if name := namer.name(sample, at):
                events.append((name, row / sfreq))
    return lines


def _kept_rate(stream: Stream) -> float:
    """Some streams state a rate, and yet send a sample only when something happens."""
    if stream.sfreq > 0 and len(stream.stamps) > 1:
        usual_step = np.median(np.diff(stream.stamps))
        if usual_step <= hold_seconds(stream.sfreq):
            return stream.sfreq
    return 0.0


def _holds_markers(stream: Stream) -> bool:
    lone_codes = stream.spool is None and len(stream.channels) == 1
    return isinstance(stream.rows, list) or lone_codes or is_marker_type(stream.kind)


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
        if not found:
            found = [s for s in signals if s.kind and s.spool and may_mean_eeg(s.kind)]
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"more than one {what}"
        listed = "; ".join(_describe(stream, with_source_id=True) for stream in found)
    else:
        problem = f"no {what} with samples. Its streams are"
        listed = "; ".join(_describe(stream, with_source_id=False) for stream in streams)
    raise HilbciError(f"{path} has {problem}: {listed or 'none'}. Name one with --stream.")
