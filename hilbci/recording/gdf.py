"""GDF 1 and 2.

MNE takes one spelling of µV for volts, rejects tagged headers and can drop the last
event, so the format is read here.
"""

import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hilbci.core.errors import HilbciError
from hilbci.core.events import UNKNOWN_CUE
from hilbci.core.signal import Floats
from hilbci.recording.recording import Recording
from hilbci.recording.signals import FileSignal, assemble, header_text

_BLOCK = 256
_SAMPLE_TYPES = {
    1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8",
    16: "<f4", 17: "<f8",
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


def read_gdf(path: Path) -> Recording:
    try:
        recording = _parse(path.read_bytes(), str(path))
    except (ValueError, struct.error, ArithmeticError) as error:
        raise HilbciError(
            f"{path} cannot be read as GDF: {error}. Copy or export it again."
        ) from None
    if not any(event.name == UNKNOWN_CUE for event in recording.events):
        return recording
    from hilbci.recording.labels import reveal_cues

    return reveal_cues(recording, path)


def _parse(raw: bytes, source: str) -> Recording:
    if len(raw) < _BLOCK:
        raise ValueError("its header is cut short")
    version = float(raw[4:8])
    modern = version >= 1.9
    (header_size,) = struct.unpack_from("<H" if modern else "<q", raw, 184)
    header_size *= _BLOCK if modern else 1
    (n_records,) = struct.unpack_from("<q", raw, 236)
    (n_channels,) = struct.unpack_from("<H" if modern else "<I", raw, 252)
    if not _BLOCK * (n_channels + 1) <= header_size <= len(raw):
        raise ValueError("its header is cut short or damaged")
    channels = _channel_headers(raw, n_channels, _FIELDS_2 if modern else _FIELDS_1)
    record = _record_type(channels)
    n_present = (len(raw) - header_size) // record.itemsize
    whole = 0 <= n_records <= n_present
    records = np.frombuffer(raw, record, n_records if whole else n_present, header_size)
    seconds = _record_seconds(raw, version)
    signals = [
        FileSignal(
            header_text(channel["label"]),
            _UNIT_CODES.get(channel.get("unit_code", 0)) or header_text(channel["unit"]),
            round(channel["samples"] / seconds, 9),
            _physical(records[str(index)].ravel().astype(np.float64), channel),
        )
        for index, channel in enumerate(channels)
    ]
    _blank_separators(records, channels, signals)
    if not whole:
        warning = "The file is cut short or was never closed, so its events are lost."
        return assemble(source, signals, [], [warning])
    table = raw[header_size + records.nbytes :]
    return assemble(source, signals, *_events(table, version, max(s.sfreq for s in signals)))


def _blank_separators(
    records: NDArray[np.void], channels: list[dict[str, Any]], signals: list[FileSignal]
) -> None:
    """Graz files part their runs with samples in which every channel is at its digital minimum."""
    if len(channels) > 1 and len({channel["samples"] for channel in channels}) == 1:
        lowest = [records[str(i)].ravel() <= c["digital_min"] for i, c in enumerate(channels)]
        missing = np.logical_and.reduce(lowest)
        # One such sample alone is only where a scale that was fitted to the data touches bottom.
        missing &= np.roll(missing, 1) | np.roll(missing, -1)
        for signal in signals:
            signal.values[missing] = np.nan


def _record_seconds(raw: bytes, version: float) -> float:
    if version >= 2.21:
        (seconds,) = struct.unpack_from("<d", raw, 244)
    else:
        numerator, denominator = struct.unpack_from("<II", raw, 244)
        seconds = numerator / denominator if denominator else 0.0
    if not 1e-7 < seconds < 1e7:
        raise ValueError("its header gives no usable sampling rate")
    return float(seconds)


def _channel_headers(raw: bytes, count: int, fields: dict[str, str]) -> list[dict[str, Any]]:
    channels: list[dict[str, Any]] = [{} for _ in range(count)]
    offset = _BLOCK
    for name, dtype in fields.items():
        column = np.frombuffer(raw, dtype, count, offset)
        offset += column.nbytes
        for channel, value in zip(channels, column.tolist(), strict=True):
            channel[name] = value
    return channels


def _record_type(channels: list[dict[str, Any]]) -> np.dtype[np.void]:
    if unknown := {channel["type"] for channel in channels} - _SAMPLE_TYPES.keys():
        raise ValueError(f"its sample type {min(unknown)} is not supported")
    if not 0 < sum(channel["samples"] for channel in channels) < 2**27:
        raise ValueError("its header gives no usable record size")
    return np.dtype(
        [(str(i), _SAMPLE_TYPES[c["type"]], (c["samples"],)) for i, c in enumerate(channels)]
    )


def _physical(digital: Floats, channel: dict[str, Any]) -> Floats:
    digital_range = channel["digital_max"] - channel["digital_min"]
    if not digital_range:
        raise ValueError(f"channel '{header_text(channel['label'])}' has no range of values")
    gain = (channel["physical_max"] - channel["physical_min"]) / digital_range
    offset: float = channel["physical_min"] - channel["digital_min"] * gain
    with np.errstate(over="ignore", invalid="ignore"):
        return np.multiply(digital, float(gain)) + offset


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
        count, rate = three_bytes, struct.unpack_from("<f", table, 4)[0]
    else:
        count, rate = struct.unpack_from("<I", table, 4)[0], three_bytes
    if len(table) < 8 + 6 * count:
        return [], [cut_short]
    # The table rounds its rate; the signal's own is exact.
    if not rate > 0 or abs(rate - sfreq) < 1:
        rate = sfreq
    positions = np.frombuffer(table, "<u4", count, 8).tolist()
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    # Positions count from 1.
    return [(str(c), max(p - 1, 0) / rate) for c, p in zip(codes, positions, strict=True)], []
