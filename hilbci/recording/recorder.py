"""Writes a session into one XDF file as it happens."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from hilbci.core.decision import Decision
from hilbci.core.signal import Channel, Chunk, OutsideMarker, SignalInfo
from hilbci.recording import entries, xdf
from hilbci.recording.appender import Appender

FORMAT = 1
FORMAT_FIELD = "hilbci_format"
EEG = "EEG"
EXTRAS = "Extras"
MARKERS = "Markers"
LOG = "Log"
DECISIONS = "Decisions"
FRAMES = "Frames"

OUTSIDE = "Outside/{}"

_COMMIT_INTERVAL = 0.25


@dataclass
class _Stream:
    number: int
    channel_format: str
    timestamps: list[Any] = field(default_factory=list)
    rows: list[Any] = field(default_factory=list)
    count: int = 0
    first: float = 0.0
    last: float = 0.0

    def add(self, timestamps: Any, rows: Any) -> None:
        self.timestamps.append(timestamps)
        self.rows.append(rows)

    def drain(self) -> bytes:
        """Return what has been added since the last call, as one XDF chunk."""
        timestamps = self.timestamps
        rows = self.rows
        self.timestamps = []
        self.rows = []
        if not rows:
            return b""
        times = _joined(timestamps)
        if not self.count:
            self.first = float(times[0])
        self.last = float(times[-1])
        self.count += len(times)
        if self.channel_format == "string":
            return xdf.string_samples(self.number, timestamps, rows)
        return xdf.numeric_samples(self.number, times, _joined(rows), self.channel_format)

    def ending(self) -> bytes:
        return xdf.stream_ending(self.number, self.first, self.last, self.count)


def _joined(parts: list[Any]) -> Any:
    """Arrays end to end, or single samples as one array. Both are quicker than np.vstack."""
    if isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return np.array(parts, np.float64)


class Recorder:
    """Collects a session's signals and events, and writes them to a new XDF file.

    Data goes to disk in batches that each end with a boundary chunk. A reader that cuts a crashed
    file back to its last boundary gets every stream up to the same moment, and no half-written
    value.

    Call it from the session loop's thread only. `at` is always seconds on the session's clock, and
    `sample` an index into the EEG. `commit`, `commit_if_due` and `close` raise FaultError if the
    disk has failed.
    """

    def __init__(self, path: Path, info: SignalInfo, started: datetime) -> None:
        self._file = Appender(path)
        self._streams: dict[str, _Stream] = {}
        self._classes: Sequence[str] = ()
        self._committed_at = 0.0  # on the session's clock
        self._committed_in_real_time = time.perf_counter()
        self._headers = xdf.file_header({"datetime": started.isoformat(), FORMAT_FIELD: FORMAT})
        self._open(EEG, "EEG", "float32", [Channel(name) for name in info.ch_names], info.sfreq)
        self._open(MARKERS, "Markers", "string", [Channel("marker", "Marker", "")])
        self._open(LOG, "Log", "string", [Channel("entry", "JSON", "")])
        if info.extras:
            self._open(EXTRAS, "Aux", "float32", info.extras, info.sfreq)
        self.commit()

    def add_chunk(self, chunk: Chunk) -> None:
        """Record a chunk's EEG and its other channels."""
        self._streams[EEG].add(chunk.timestamps, chunk.eeg)
        if chunk.extras is not None:
            self._streams[EXTRAS].add(chunk.timestamps, chunk.extras)

    def mark(self, name: str, at: float, sample: int) -> None:
        """Record one of the session's own markers, in the marker stream and in the log."""
        self._streams[MARKERS].add(at, name)
        self.log(entries.Marker(name=name), at, sample)

    def mark_outside(self, marker: OutsideMarker, sample: int) -> None:
        """Record another program's marker, in a stream named after its own and in the log."""
        name = OUTSIDE.format(marker.stream)
        if name not in self._streams:
            self._open(name, "Markers", "string", [Channel("marker", "Marker", "")])
        self._streams[name].add(marker.time, marker.name)
        entry = entries.MarkerFromOutside(name=marker.name, stream=marker.stream)
        self.log(entry, marker.time, sample)

    def log(self, entry: entries.Entry, at: float, sample: int) -> None:
        """Add an entry to the log."""
        stored = {"kind": entry.kind, "sample": sample, **entry.details}
        self._streams[LOG].add(at, json.dumps(stored))

    def start_decisions(self, classes: Sequence[str]) -> None:
        """Declare the stream of decisions, with a column for each class, before `add_decision`."""
        self._classes = classes
        channels = [Channel("sample", "Index", "samples"), Channel("quality", "Code", "")]
        channels += [Channel(label, "Probability", "") for label in classes]
        self._open(DECISIONS, "Decisions", "double64", channels)

    def add_decision(self, decision: Decision, at: float) -> None:
        """Record a decision. A class that it gives no probability for is stored as NaN."""
        probabilities = [decision.probabilities.get(label, np.nan) for label in self._classes]
        self._streams[DECISIONS].add(at, [decision.sample, decision.quality, *probabilities])

    def add_frame(self, at: float, sample: int, flicker_frame: int | None) -> None:
        """Record when a frame was shown, with its number if targets were flickering."""
        if FRAMES not in self._streams:
            channels = [
                Channel("sample", "Index", "samples"),
                Channel("flicker_frame", "Index", "frames"),
            ]
            self._open(FRAMES, "Frames", "double64", channels)
        number = np.nan if flicker_frame is None else flicker_frame
        self._streams[FRAMES].add(at, [sample, number])

    def commit_if_due(self, now: float) -> None:
        """Commit if a quarter of a second has passed, by the session's clock or in real time."""
        # Virtual time can run faster or slower than real time; neither may hold data back.
        real_now = time.perf_counter()
        waited = max(now - self._committed_at, real_now - self._committed_in_real_time)
        if waited >= _COMMIT_INTERVAL:
            self._committed_at = now
            self._committed_in_real_time = real_now
            self.commit()

    def close(self) -> None:
        """Write what is left and each stream's footer, and wait until it is on the disk."""
        try:
            self.commit()
            endings = b"".join(stream.ending() for stream in self._streams.values())
            self._file.append(endings)
        finally:
            self._file.close()

    def _open(
        self,
        name: str,
        kind: str,
        channel_format: str,
        channels: Sequence[Channel],
        sfreq: float = 0.0,
    ) -> None:
        stream = _Stream(len(self._streams) + 1, channel_format)
        self._streams[name] = stream
        fields = {
            "name": name,
            "type": kind,
            "nominal_srate": sfreq,
            "channel_format": channel_format,
        }
        self._headers += xdf.stream_header(stream.number, fields, channels)

    def commit(self) -> None:
        """Hand everything recorded so far to the writing thread, without waiting for the disk."""
        batch = self._headers + b"".join(stream.drain() for stream in self._streams.values())
        self._headers = b""
        if batch:
            self._file.append(batch + xdf.BOUNDARY)
