"""EDF and BDF, with their annotations and interruptions, one record at a time."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints, header_text
from hilbci.recording.formats.records import Field, Records, channel_headers
from hilbci.recording.formats.triggers import BIOSEMI_STATUS
from hilbci.recording.recording import block_starts
from hilbci.system.textfile import is_legacy

_BLOCK = 256
_FIELDS = {
    "label": "S16", "sensor": "S80", "unit": "S8", "physical_min": "S8", "physical_max": "S8",
    "digital_min": "S8", "digital_max": "S8", "filter": "S80", "samples": "S8",
}  # fmt: skip
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15[\d.]*)?\x14([^\0]*)")


def read(path: Path, hints: Hints) -> Content:
    """Read an EDF or BDF file's header and annotations. Its signals stay on disk."""
    try:
        return _parse(path)
    except (ValueError, ArithmeticError) as error:
        raise HilbciError(
            f"{path} cannot be read as EDF or BDF: it is cut short or damaged ({error}). "
            "Copy or export it again."
        ) from None


def _number(raw: bytes) -> float:
    # Some writers follow their computer's locale.
    return float(header_text(raw).replace(",", "."))


def _parse(path: Path) -> Content:
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        count = max(0, int(_number(head[252:])))
        rest = file.read(_BLOCK * count)
    if len(rest) < _BLOCK * count:
        raise ValueError("the header is incomplete")
    headers = channel_headers(rest, count, _FIELDS)
    bdf = head[0] == 0xFF
    labels = [header_text(header["label"]) for header in headers]
    fields = [_field(header, label, bdf) for header, label in zip(headers, labels, strict=True)]
    stated = int(_number(head[236:244]))
    seconds = _number(head[244:252])
    records = Records(path, _BLOCK * (count + 1), fields, stated or -1)
    warnings = []
    if records.surplus:
        # A recorder that dies leaves the count that it last wrote.
        records = Records(path, _BLOCK * (count + 1), fields, stated + records.surplus)
        warnings.append(
            f"The header counts {stated} records, but the file has {records.count}, so it was "
            "probably never closed. All are read."
        )
    signals = [index for index, label in enumerate(labels) if label not in _ANNOTATIONS]
    if signals and not 1e-7 < seconds < 1e7:
        raise ValueError("it gives no usable sampling rate")
    channels = [
        FileChannel(
            labels[i],
            _unit(headers[i], labels[i], fields[i], bdf),
            round(fields[i].samples / seconds, 9),
            fields[i].samples * records.count,
        )
        for i in signals
    ]
    starts, notes = _annotations(records, [i for i in range(count) if i not in signals])
    # Rounded record times make some continuous files look broken, so ask the header too.
    if head[192:197] not in (b"EDF+D", b"BDF+D") or len(starts) != records.count:
        starts = starts[:1]
    fastest = max((channel.sfreq for channel in channels), default=1.0)
    events, gaps = _on_signal_time(notes, starts or [0.0], seconds, fastest)
    if not records.whole:
        warnings.append("The file is cut short or was never closed.")
    legacy = [text for text, _ in events if is_legacy(text)]
    if legacy:
        events = [(header_text(text.encode(errors="surrogateescape")), at) for text, at in events]
        warnings.append(f"{len(legacy)} annotations are not UTF-8, and are read as Latin-1.")

    def read_signals(start: int, stop: int, indices: Sequence[int]) -> Floats:
        return records.read(start, stop, [signals[index] for index in indices])

    return Content(channels, read_signals, events, gaps, warnings)


def _field(header: dict[str, Any], label: str, bdf: bool) -> Field:
    samples = int(_number(header["samples"]))
    dtype = "i3" if bdf else "i2"
    if label in _ANNOTATIONS or (bdf and label == "Status"):
        return Field(samples, dtype, (0, 1), (0, 1))
    physical = (_number(header["physical_min"]), _number(header["physical_max"]))
    digital = (_number(header["digital_min"]), _number(header["digital_max"]))
    return Field(samples, dtype, physical, digital)


def _unit(header: dict[str, Any], label: str, field: Field, bdf: bool) -> str:
    if bdf and label == "Status":
        return BIOSEMI_STATUS
    if not field.calibrated:
        return "uncalibrated"
    return header_text(header["unit"])


def _annotations(
    records: Records, indices: list[int]
) -> tuple[list[float], list[tuple[str, float]]]:
    """When each record starts, and the annotations."""
    if not indices:
        return [], []
    starts = []
    notes = []
    for record in _annotation_bytes(records, indices):
        for number, (onset, texts) in enumerate(_ANNOTATION_LIST.findall(record)):
            # The first entry of a record has an empty text, and only tells the time.
            if number == 0 and texts[:1] == b"\x14":
                starts.append(float(onset))
            words = texts.decode(errors="surrogateescape").split("\x14")
            notes += [(word, float(onset)) for word in words if word]
    return starts, notes


def _annotation_bytes(records: Records, indices: list[int]) -> Iterator[bytes]:
    firsts = block_starts(records.count, max(1, records.size // 8))
    for first in firsts:
        parts = records.raw(first, min(firsts.step, records.count - first), indices)
        for row in zip(*parts, strict=True):
            yield b"\0".join(part.tobytes() for part in row)


def _on_signal_time(
    notes: list[tuple[str, float]], starts: list[float], seconds: float, sfreq: float
) -> tuple[list[tuple[str, float]], dict[float, float]]:
    """Return the events and the gaps, timed as if the pauses between records took no time."""
    pauses = np.diff(starts) - seconds
    gaps = {
        (i + 1) * seconds: max(0.0, float(pauses[i]))
        for i in np.flatnonzero(abs(pauses) * sfreq > 1).tolist()
    }
    events = []
    ordered = np.array(starts)
    for text, at in notes:
        record = max(0, int(np.searchsorted(ordered, at, "right")) - 1)
        within = at - starts[record]
        if record + 1 < len(starts):
            within = min(within, seconds)  # an event in a pause moves to the end of its record
        events.append((text, record * seconds + within))
    return events, gaps
