"""GDF 1 and 2.

MNE takes one spelling of µV for volts, rejects tagged headers and can drop the last
event, so the format is read here.
"""

import struct
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints, header_text
from hilbci.recording.formats.records import Field, Records, channel_headers
from hilbci.system.capacity import check_channels

_BLOCK = 256
_MAX_TABLE_BYTES = 2**24
_SAMPLE_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "i8", 8: "u8",
    16: "f4", 17: "f8", 279: "i3", 535: "u3",
}  # fmt: skip
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_FIELDS_1 = {
    "label": "S16", "sensor": "S80", "unit": "S8", "physical_min": "<f8", "physical_max": "<f8",
    "digital_min": "<i8", "digital_max": "<i8", "filter": "S80", "samples": "<u4", "type": "<u4",
}  # fmt: skip
_FIELDS_2 = {
    "label": "S16", "sensor": "S80", "unit": "S6", "unit_code": "<u2", "physical_min": "<f8",
    "physical_max": "<f8", "digital_min": "<f8", "digital_max": "<f8", "filter": "S80",
    "samples": "<u4", "type": "<u4",
}  # fmt: skip


def read(path: Path, hints: Hints) -> Content:
    """Read a GDF file's header and event table. Its signals stay on disk."""
    try:
        with path.open("rb") as file:
            return _parse(path, file)
    except (ValueError, struct.error, ArithmeticError) as error:
        raise HilbciError(
            f"{path} cannot be read as GDF: {error}. Copy or export it again."
        ) from None


def _parse(path: Path, file: BinaryIO) -> Content:
    raw = file.read(_BLOCK)
    if len(raw) < _BLOCK:
        raise ValueError("its header is cut short")
    version = float(raw[4:8])
    if version >= 1.9:
        (header_blocks,) = struct.unpack_from("<H", raw, 184)
        header_size = header_blocks * _BLOCK
        (count,) = struct.unpack_from("<H", raw, 252)
        layout = _FIELDS_2
    else:
        (header_size,) = struct.unpack_from("<q", raw, 184)
        (count,) = struct.unpack_from("<I", raw, 252)
        layout = _FIELDS_1
    (n_records,) = struct.unpack_from("<q", raw, 236)
    if not _BLOCK * (count + 1) <= header_size <= path.stat().st_size:
        raise ValueError("its header is cut short or damaged")
    check_channels(path, count)
    headers = channel_headers(file.read(_BLOCK * count), count, layout)
    records = Records(path, header_size, [_field(header) for header in headers], n_records)
    seconds = _record_seconds(raw, version)
    channels = [
        FileChannel(
            header_text(header["label"]),
            _UNIT_CODES.get(header.get("unit_code", 0)) or header_text(header["unit"]),
            round(header["samples"] / seconds, 9),
            header["samples"] * records.count,
        )
        for header in headers
    ]
    reader = partial(_read_without_separators, records)
    if not records.whole:
        warning = "The file is cut short or was never closed, so its events are lost."
        return Content(channels, reader, warnings=[warning])
    file.seek(header_size + records.count * records.size)
    events, warnings = _events(
        file.read(_MAX_TABLE_BYTES), version, max(channel.sfreq for channel in channels)
    )
    return Content(channels, reader, events, warnings=warnings)


def _field(header: dict[str, Any]) -> Field:
    if header["type"] not in _SAMPLE_TYPES and header["samples"]:
        raise ValueError(f"its sample type {header['type']} is not supported")
    if header["digital_min"] == header["digital_max"] and header["samples"]:
        raise ValueError(f"channel '{header_text(header['label'])}' has no range of values")
    return Field(
        header["samples"],
        _SAMPLE_TYPES.get(header["type"], "i1"),
        (header["physical_min"], header["physical_max"]),
        (header["digital_min"], header["digital_max"]),
    )


def _read_without_separators(
    records: Records, start: int, stop: int, indices: Sequence[int]
) -> Floats:
    """Read samples, with NaN for the stretches that Graz files put between their runs.

    In those, every channel is at its digital minimum.
    """
    if len(indices) < 2:
        return records.read(start, stop, indices)
    first = max(start - 1, 0)
    last = min(stop + 1, records.count * records.fields[indices[0]].samples)
    with np.errstate(invalid="ignore"):
        digital = records.digital(first, last, indices)
    minima = [records.fields[index].digital[0] for index in indices]
    at_minimum = np.pad((digital <= minima).all(axis=1), 1)
    # A single such sample is real signal, in a file whose range was fitted to its data.
    beside_another = at_minimum[:-2] | at_minimum[2:]
    digital[at_minimum[1:-1] & beside_another] = np.nan
    return records.physical(digital[start - first : stop - first], indices)


def _record_seconds(raw: bytes, version: float) -> float:
    if version >= 2.21:
        (seconds,) = struct.unpack_from("<d", raw, 244)
    else:
        numerator, denominator = struct.unpack_from("<II", raw, 244)
        seconds = numerator / denominator if denominator else 0.0
    if not 1e-7 < seconds < 1e7:
        raise ValueError("its header gives no usable sampling rate")
    return float(seconds)


def _events(
    table: bytes, version: float, sfreq: float
) -> tuple[list[tuple[str, float]], list[str]]:
    if not table:
        return [], []
    cut_short = "The event table is cut short, so the file's events are lost."
    if len(table) < 8:
        return [], [cut_short]
    three_bytes = int.from_bytes(table[1:4], "little")
    if version >= 1.94:
        count = three_bytes
        rate = struct.unpack_from("<f", table, 4)[0]
    else:
        count = struct.unpack_from("<I", table, 4)[0]
        rate = three_bytes
    if len(table) < 8 + 6 * count:
        return [], [cut_short]
    # The table rounds its rate; the signal's own is exact.
    if not rate > 0 or abs(rate - sfreq) < 1:
        rate = sfreq
    positions = np.frombuffer(table, "<u4", count, 8).tolist()
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    # Positions count from 1.
    return [(str(c), max(p - 1, 0) / rate) for c, p in zip(codes, positions, strict=True)], []
