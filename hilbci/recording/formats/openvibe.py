"""OpenViBE's `.ov`: the chunks of several streams, as nested EBML elements."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints, Timed, header_text
from hilbci.recording.spool import Spool
from hilbci.system.capacity import check_channels

# The elements' identifiers, in the order in which they nest.
_FILE_HEADER = 0xF59505AB3684C8D8
_COMPRESSION = 0x40358769166380D1
_CHUNK = 0x2E60AD1887A29BDF
_STREAM_INDEX = 0x30A56D8AB9C12238
_START_TIME = 0x093E6A0AC5A9467B
_CONTENT = 0x8D4B0BE87051265C
_HEADER = 0x002B395F108ADFAE
_SIGNAL = 0x007855DE3748D375
_SAMPLING = 0x00141C430C37006B
_SHAPE = 0x0072F5607ED2CBED
_DIMENSION = 0x0000E3C03A7D5141
_SIZE = 0x001302F736D8438A
_LABEL = 0x00153E40190227E0
_BUFFER = 0x00CF210102375310
_MATRIX = 0x0012066308FBC165
_VALUES = 0x00B18C10427D098C
_STIMULATIONS = 0x006DEABE7FC05A20
_STIMULATION = 0x0016EAC629FBCAA1
_CODE = 0x006FA5DB4BAC31E9
_DATE = 0x00B866D814DA5374
_TICKS_PER_SECOND = 2**32
_VOLTS = 4256
_PREFIXES: Mapping[float, str] = {0: "V", 0x10003: "mV", 0x10006: "uV", 0x10009: "nV"}


@dataclass
class _Signal:
    """One signal stream. `starts` has the time of each chunk, in seconds."""

    sfreq: float
    names: list[str]
    chunk_rows: int
    spool: Spool
    starts: list[float] = field(default_factory=list)


@dataclass
class _Streams:
    """What the chunks have held so far, by each stream's number from 1."""

    signals: dict[int, _Signal] = field(default_factory=dict)
    stimulations: dict[int, list[Timed]] = field(default_factory=dict)
    units: dict[int, list[str]] = field(default_factory=dict)

    def take(self, chunk: bytes) -> None:
        number = _integer(chunk, _STREAM_INDEX) + 1
        for header in _all(chunk, _CONTENT, _HEADER):
            self._begin(number, header)
        for buffer in _all(chunk, _CONTENT, _BUFFER):
            for found in _all(buffer, _STIMULATIONS, _STIMULATION):
                event = (str(_integer(found, _CODE)), _integer(found, _DATE) / _TICKS_PER_SECOND)
                self.stimulations.setdefault(number, []).append(event)
            for raw in _all(buffer, _MATRIX, _VALUES):
                self._add(number, np.frombuffer(raw, "<f8"), _integer(chunk, _START_TIME))

    def _begin(self, number: int, header: bytes) -> None:
        dimensions = _all(header, _SHAPE, _DIMENSION)
        if len(dimensions) != 2:
            return
        names, columns = ([*map(header_text, _all(each, _LABEL))] for each in dimensions)
        if _all(header, _SIGNAL):
            count, rows = (_integer(each, _SIZE) for each in dimensions)
            check_channels("Its signal", count)
            sfreq = _integer(header, _SIGNAL, _SAMPLING)
            if not (0 < sfreq < 1e7 and count and rows):
                raise ValueError("a signal has no rate or no size")
            names = [*names, *[""] * count][:count]
            self.signals.setdefault(number, _Signal(float(sfreq), names, rows, Spool(count)))
        elif [column.lower() for column in columns] == ["unit", "factor"]:
            self.units[number] = []

    def _add(self, number: int, values: Floats, start: int) -> None:
        if signal := self.signals.get(number):
            signal.spool.append(values.reshape(len(signal.names), signal.chunk_rows).T)
            signal.starts.append(start / _TICKS_PER_SECOND)
        elif number in self.units:
            self.units[number] = [
                _PREFIXES.get(factor, "") if unit == _VOLTS else ""
                for unit, factor in values.reshape(-1, 2).tolist()
            ]


def read(path: Path, hints: Hints) -> Content:
    """Read the first signal, or the one whose number `hints.stream` gives, and all stimulations."""
    streams, warnings = _load(path)
    signals = {str(n): signal for n, signal in sorted(streams.signals.items()) if signal.starts}
    signal = _choose(path, signals, hints.stream)
    if len(signals) > 1 and not hints.stream:
        warnings.append(
            f"Of the signals in streams {', '.join(signals)}, the first is read. --stream takes "
            "another's number."
        )
    count = len(signal.names)
    units = next((found for found in streams.units.values() if len(found) == count), [""] * count)
    channels = [
        FileChannel(name, unit, signal.sfreq, signal.spool.length)
        for name, unit in zip(signal.names, units, strict=True)
    ]
    seconds = signal.chunk_rows / signal.sfreq
    pauses = np.diff(signal.starts) - seconds
    if (pauses * signal.sfreq < -1).any():
        raise HilbciError(
            f"{path} holds epochs that overlap. In OpenViBE, write the signal before any epoching."
        )
    after_gaps = np.flatnonzero(pauses * signal.sfreq > 0.5).tolist()
    gaps = {(index + 1) * seconds: float(pauses[index]) for index in after_gaps}
    lines = {
        f"stream {number}": _on_signal_time(events, np.array(signal.starts), seconds)
        for number, events in streams.stimulations.items()
    }

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        return signal.spool.read(start, stop)[:, indices].astype(np.float64)

    return Content(channels, read_rows, (), gaps, warnings, lines)


def _load(path: Path) -> tuple[_Streams, list[str]]:
    streams = _Streams()
    size = path.stat().st_size
    whole = 0
    with path.open("rb") as file:
        try:
            for identifier, body in _elements(file, size):
                if identifier == _CHUNK:
                    streams.take(body)
                elif identifier == _FILE_HEADER and _integer(body, _COMPRESSION):
                    raise HilbciError("It is compressed. Write it again without compression.")
                whole = file.tell()
        except HilbciError as error:
            raise HilbciError(f"{path}: {error}") from None
        except ValueError:
            if not any(signal.starts for signal in streams.signals.values()):
                raise HilbciError(
                    f"{path} is an OpenViBE file that is cut short or damaged. Copy it again."
                ) from None
            return streams, [
                f"The file is cut short or damaged after byte {whole} of {size}; the rest is left "
                "out."
            ]
    return streams, []


def _choose(path: Path, signals: Mapping[str, _Signal], wanted: str) -> _Signal:
    if not signals:
        raise HilbciError(
            f"{path} is an OpenViBE file without a signal. In OpenViBE, connect the EEG to the "
            "generic stream writer."
        )
    if wanted and wanted not in signals:
        raise HilbciError(
            f"{path} has no signal in stream '{wanted}'. Give --stream one of {', '.join(signals)}."
        )
    return signals[wanted or next(iter(signals))]


def _on_signal_time(events: Sequence[Timed], starts: Floats, seconds: float) -> list[Timed]:
    """Time the events from the first sample, as if the pauses between chunks took no time."""
    timed = []
    for name, at in events:
        chunk = max(0, int(np.searchsorted(starts, at, "right")) - 1)
        within = at - float(starts[chunk])
        if chunk + 1 < len(starts):
            within = min(within, seconds)
        timed.append((name, chunk * seconds + within))
    return timed


def _elements(file: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
    """Yield each identifier and body, up to byte `size`. Raises ValueError at a torn one."""
    while file.tell() < size:
        identifier = _coded_number(file)
        length = _coded_number(file)
        if length > size - file.tell():
            raise ValueError("an element is cut short")
        yield identifier, file.read(length)


def _coded_number(file: BinaryIO) -> int:
    """The zero bits before the first 1 count the bytes that follow. OpenViBE uses up to ten."""
    raw = file.read(1)
    if raw == b"\0":
        raw += file.read(1)
    width = 8 * len(raw) - int.from_bytes(raw).bit_length() + 1
    raw += file.read(width - len(raw))
    if len(raw) != width or width > 10:
        raise ValueError("a number is cut short")
    return int.from_bytes(raw) & ((1 << 7 * width) - 1)


def _all(body: bytes, *path: int) -> list[bytes]:
    """The bodies of all the elements at the end of this path of identifiers."""
    if not path:
        return [body]
    children = _elements(io.BytesIO(body), len(body))
    return [found for key, child in children if key == path[0] for found in _all(child, *path[1:])]


def _integer(body: bytes, *path: int) -> int:
    return int.from_bytes(next(iter(_all(body, *path)), b"")[:8])
