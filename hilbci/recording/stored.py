"""Reads a session's XDF file back, also after a crash."""

import io
import json
import logging
import re
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import pyxdf

from hilbci.core.decision import Decision, Quality
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.events import Event
from hilbci.core.settings import check_format
from hilbci.recording import recorder, xdf
from hilbci.recording.folder import RECORDING
from hilbci.recording.recording import Recording

_FORMAT_FIELD = re.compile(rf"<{recorder.FORMAT_FIELD}>(\d+)<".encode())


@dataclass(frozen=True)
class StoredSession:
    folder: Path
    recording: Recording
    log: Sequence[Mapping[str, Any]]
    decisions: Sequence[Decision]

    def entries(self, kind: str) -> list[Mapping[str, Any]]:
        return [entry for entry in self.log if entry["kind"] == kind]


def read_session(path: Path) -> StoredSession:
    """`path` is the session's folder or its XDF file."""
    file = path / RECORDING if path.is_dir() else path
    if path.is_dir() and not file.exists():
        raise HilbciError(f"{path} holds no {RECORDING}. Name one session's folder, or a file.")
    try:
        raw = file.read_bytes()
    except OSError as error:
        raise cannot("read", file, error) from None
    if not raw.startswith(xdf.MAGIC) or not (version := _FORMAT_FIELD.search(raw[:1000])):
        raise HilbciError(
            f"{file} is not a session that hilbci recorded. Name a session's folder; "
            "from other programs, hilbci reads GDF, EDF and FIF."
        )
    check_format({"format": int(version[1])}, recorder.FORMAT, file)
    length, warnings = _trusted_length(raw)
    try:
        return _session(file, _load(raw[:length]), warnings)
    except (LookupError, ValueError, TypeError, struct.error, ParseError) as error:
        raise HilbciError(
            f"{file} is damaged, or ends before its first data ({error!r}). "
            "If it is a copy, copy it again."
        ) from None


def _trusted_length(raw: bytes) -> tuple[int, list[str]]:
    length = opened = closed = 0
    for tag, start, end in xdf.whole_chunks(raw):
        opened += tag == xdf.Tag.STREAM_HEADER
        closed += tag == xdf.Tag.STREAM_FOOTER
        if tag == xdf.Tag.BOUNDARY and raw[start:end] == xdf.BOUNDARY:
            length = end
    if closed and closed == opened:
        return length, []
    if raw.find(xdf.BOUNDARY, length) >= 0:
        return length, [
            f"The file is damaged after byte {length} of {len(raw)}; the rest is left out."
        ]
    return length, [
        "The recording was never closed (a crash, a power cut, or a session that is still "
        "running). It is read up to its last whole block."
    ]


def _load(raw: bytes) -> dict[str, Any]:
    # pyxdf logs a damaged chunk and skips it, which would shift every later sample index.
    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(_raise_errors)
    try:
        streams, _ = pyxdf.load_xdf(
            io.BytesIO(raw), synchronize_clocks=False, dejitter_timestamps=False
        )
    finally:
        logger.removeFilter(_raise_errors)
    return {stream["info"]["name"][0]: stream for stream in streams}


def _raise_errors(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.ERROR:
        raise ValueError(record.getMessage())
    return False


def _session(file: Path, streams: dict[str, Any], warnings: list[str]) -> StoredSession:
    log = [json.loads(text) for (text,) in streams[recorder.LOG]["time_series"]]
    markers = [Event(entry["name"], entry["sample"]) for entry in log if entry["kind"] == "marker"]
    gaps = {entry["sample"]: entry["lost"] for entry in log if entry["kind"] == "gap"}
    if gaps:
        warnings.append(f"About {sum(gaps.values())} samples were lost, in {len(gaps)} gap(s).")
    warnings += [f"Fault: {entry['cause']}" for entry in log if entry["kind"] == "fault"]
    eeg, extras = streams[recorder.EEG], streams.get(recorder.EXTRAS)
    recording = Recording(
        str(file),
        float(eeg["info"]["nominal_srate"][0]),
        _labels(eeg),
        eeg["time_series"].astype("float32", copy=False),
        tuple(sorted(markers, key=lambda event: event.sample)),
        gaps,
        tuple(warnings),
        dict(zip(_labels(extras), extras["time_series"].T, strict=True)) if extras else {},
        any(entry["simulated"] for entry in log if entry["kind"] == "start"),
    )
    return StoredSession(file.parent, recording, log, _decisions(streams.get(recorder.DECISIONS)))


def _labels(stream: Mapping[str, Any]) -> tuple[str, ...]:
    channels = stream["info"]["desc"][0]["channels"][0]["channel"]
    return tuple(channel["label"][0] for channel in channels)


def _decisions(stream: Mapping[str, Any] | None) -> list[Decision]:
    if stream is None:
        return []
    classes = _labels(stream)[2:]
    return [
        Decision(
            int(sample),
            Quality(int(quality)),
            dict(zip(classes, probabilities, strict=True)) if quality == Quality.CLEAN else {},
        )
        for sample, quality, *probabilities in stream["time_series"].tolist()
    ]
