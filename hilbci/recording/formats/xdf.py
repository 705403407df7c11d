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
    length, warnings = whole_length(path)
    with explained(path):
        streams = load_streams(path, length, synchronize=True)
        eeg = _choose(path, streams, hints.stream)
        if not (sfreq := eeg.sfreq if eeg.spool else hints.sfreq):
            raise HilbciError(
                f"{path}: '{eeg.name}' states no sampling rate. Give it with --sfreq."
            )
        if not (np.isfinite(eeg.stamps).all() and 1e-3 < sfreq < 1e7):
            raise ValueError("its times are not usable")
        timeline = SampleTimes(eeg.stamps, sfreq)
        events = [
            (marker_text(row), at / sfreq)
            for stream in streams
            if stream is not eeg and _holds_markers(stream)
            for row, at in zip(stream.rows, timeline.rows(stream.stamps).tolist(), strict=True)
        ]
    kinds = [channel.kind.upper() for channel in eeg.channels]
    typed = any(kind in _EEG_KINDS for kind in kinds)
    channels = [
        FileChannel(
            c.name,
            c.unit,
            sfreq,
            len(eeg.stamps),
            kind if typed and kind not in _EEG_KINDS else "EEG",
        )
        for c, kind in zip(eeg.channels, kinds, strict=True)
    ]

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        rows = eeg.spool.read(start, stop) if eeg.spool else eeg.rows[start:stop]
        return np.asarray(rows[:, indices], np.float64)

    gaps = {row / sfreq: size / sfreq for row, size in timeline.gaps.items()}
    named = [event for event in events if event[0]]
    return Content(channels, read_rows, named, gaps, [*warnings, *timeline.rate_warnings()])


def whole_length(path: Path) -> tuple[int, list[str]]:
    length, size = 4, path.stat().st_size
    with path.open("rb") as file:
        for tag, end, _ in whole_chunks(file):
            length = end if tag in _TAGS else length
    if length == size:
        return length, []
    return length, [
        f"The file is cut short or damaged after byte {length} of {size}; the rest is left out."
    ]


def _holds_markers(stream: Stream) -> bool:
    codes = stream.spool is None and len(stream.channels) == 1
    return isinstance(stream.rows, list) or codes


def _choose(path: Path, streams: list[Stream], wanted: str) -> Stream:
    signals = [s for s in streams if len(s.stamps) and not isinstance(s.rows, list)]
    found = [
        s
        for s in signals
        if (wanted in (s.name, s.source_id) if wanted else s.kind.upper() == "EEG")
    ]
    if len(found) == 1:
        return found[0]
    listed = "; ".join(
        f"'{s.name}' (type {s.kind or 'none'}, {len(s.stamps)} samples"
        + (f", source id '{s.source_id}')" if found and s.source_id else ")")
        for s in found or streams
    )
    what = f"stream '{wanted}'" if wanted else "EEG stream"
    problem = f"more than one {what}" if found else f"no {what} with samples. Its streams are"
    raise HilbciError(f"{path} has {problem}: {listed or 'none'}. Name one with --stream.")
