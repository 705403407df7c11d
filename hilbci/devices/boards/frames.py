"""The wire formats of microcontroller boards. Each parser takes bytes however they are cut."""

import re
import struct
from binascii import crc_hqx
from dataclasses import dataclass
from typing import ClassVar, Protocol

SYNC = b"\xa5\x5a"
EMULATOR_FLAG = 0x80

_MAX_CHANNELS = 16
_MAX_LINE = 400
_CHORDS_SYNC = b"\xc7\x7c"
_FIELD = re.compile(rb"(?:[A-Za-z]\w*[:=])?([+-]?\d+\.?\d*(?:[eE][+-]?\d{1,2})?)")


@dataclass(frozen=True)
class Row:
    """One sample as the board sent it, with its counter's value if the format has one."""

    values: tuple[float, ...]
    count: int | None = None
    skipped: int = 0  # spoiled lines just before this one


class Parser(Protocol):
    """Reads one wire format, and keeps an unfinished sample until its other bytes come."""

    wrap: ClassVar[int]  # the value at which its counter returns to 0, or 0 if it has none

    def feed(self, data: bytes) -> list[Row]:
        """Return the samples that these bytes complete. Bytes that make no sense are skipped."""

    def forget(self) -> None:
        """Drop any unfinished sample, because the next bytes will not follow on from it."""


def _unfinished(buffer: bytes, sync_at: int) -> bytes:
    """The bytes to keep for the next call. `sync_at` is -1 if no packet has begun."""
    if sync_at >= 0:
        return buffer[sync_at:]
    return buffer[-1:]  # it may be the first of the two sync bytes


class FrameParser:
    """Binary frames: `A5 5A | u8 channels | u16 counter | u16 each channel | u16 CRC`."""

    wrap: ClassVar[int] = 2**16

    def __init__(self) -> None:
        self.emulated = False
        self._buffer = b""

    def feed(self, data: bytes) -> list[Row]:
        buffer = self._buffer + data
        rows = []
        at = buffer.find(SYNC)
        while 0 <= at < len(buffer) - 2:
            width = buffer[at + 2] & ~EMULATOR_FLAG
            plausible = 0 < width <= _MAX_CHANNELS
            end = at + 7 + 2 * width
            if plausible and end > len(buffer):
                break
            body = buffer[at + 2 : end - 2]
            checksum = int.from_bytes(buffer[end - 2 : end], "little")
            if plausible and crc_hqx(body, 0xFFFF) == checksum:
                count, *values = struct.unpack_from(f"<{width + 1}H", body, 1)
                rows.append(Row(tuple(values), count))
                self.emulated = bool(body[0] & EMULATOR_FLAG)
                at = end
            else:
                at += 1
            at = buffer.find(SYNC, at)
        self._buffer = _unfinished(buffer, at)
        return rows

    def forget(self) -> None:
        self._buffer = b""


class LineParser:
    """One line of numbers for each sample. Boot text has letters among its digits."""

    wrap: ClassVar[int] = 0

    def __init__(self) -> None:
        self._buffer = b""
        self._skipped = 0
        self._midway = True  # the port may have opened in the middle of a line

    def feed(self, data: bytes) -> list[Row]:
        *lines, rest = re.split(rb"[\r\n]", self._buffer + data)
        self._buffer = rest[: _MAX_LINE + 1]
        rows = []
        for line in lines:
            texts = re.split(rb"\s*[,;\s]\s*", line.strip(b" \t,;"))
            fields = [_FIELD.fullmatch(text) for text in texts]
            values = tuple(float(field[1]) for field in fields if field)
            if self._midway or not line.strip():
                self._midway = False
            elif len(values) == len(fields) and len(line) <= _MAX_LINE:
                rows.append(Row(values, skipped=self._skipped))
                self._skipped = 0
            else:
                self._skipped += 1
        return rows

    def forget(self) -> None:
        self._buffer = b""
        self._midway = True


class ChordsParser:
    """Chords packets: `C7 7C | u8 counter | big-endian u16 each channel | 01`."""

    wrap: ClassVar[int] = 2**8

    def __init__(self, width: int, bits: int) -> None:
        self._width = width
        self._limit = 2**bits
        self._buffer = b""

    def feed(self, data: bytes) -> list[Row]:
        buffer = self._buffer + data
        size = 2 * self._width + 4
        rows = []
        at = buffer.find(_CHORDS_SYNC)
        # With no checksum, a packet counts only if the next one starts where it ends.
        while 0 <= at <= len(buffer) - size - 2:
            count, *values = struct.unpack_from(f">B{self._width}H", buffer, at + 2)
            closed = buffer[at + size - 1 : at + size + 2] == b"\1" + _CHORDS_SYNC
            if closed and max(values) < self._limit:
                rows.append(Row(tuple(values), count))
                at += size
            else:
                at += 1
            at = buffer.find(_CHORDS_SYNC, at)
        self._buffer = _unfinished(buffer, at)
        return rows

    def forget(self) -> None:
        self._buffer = b""
