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
    values: tuple[float, ...]
    count: int | None = None
    skipped: int = 0  # spoiled lines just before this one


class Parser(Protocol):
    wrap: ClassVar[int]  # of its counter, or 0

    def feed(self, data: bytes) -> list[Row]: ...

    def forget(self) -> None: ...


class FrameParser:
    """`A5 5A | u8 channels | u16 counter | u16 each channel | u16 CRC`"""

    wrap: ClassVar[int] = 2**16

    def __init__(self) -> None:
        self.emulated = False
        self._buffer = b""

    def feed(self, data: bytes) -> list[Row]:
        buffer, at, rows = self._buffer + data, 0, []
        while 0 <= (at := buffer.find(SYNC, at)) < len(buffer) - 2:
            width = buffer[at + 2] & ~EMULATOR_FLAG
            end = at + 7 + 2 * width
            if 0 < width <= _MAX_CHANNELS and end > len(buffer):
                break
            body, check = buffer[at + 2 : end - 2], int.from_bytes(buffer[end - 2 : end], "little")
            if 0 < width <= _MAX_CHANNELS and crc_hqx(body, 0xFFFF) == check:
                count, *values = struct.unpack_from(f"<{width + 1}H", body, 1)
                rows.append(Row(tuple(values), count))
                self.emulated, at = bool(body[0] & EMULATOR_FLAG), end
            else:
                at += 1
        self._buffer = buffer[at:] if at >= 0 else buffer[-1:]
        return rows

    def forget(self) -> None:
        self._buffer = b""


class LineParser:
    """One line of numbers for each sample. Boot text has letters among its digits."""

    wrap: ClassVar[int] = 0

    def __init__(self) -> None:
        self._buffer, self._skipped = b"", 0
        self._midway = True  # the port may have opened in the middle of a line

    def feed(self, data: bytes) -> list[Row]:
        *lines, rest = re.split(rb"[\r\n]", self._buffer + data)
        self._buffer, rows = rest[: _MAX_LINE + 1], []
        for line in lines:
            fields = [
                _FIELD.fullmatch(field)
                for field in re.split(rb"\s*[,;\s]\s*", line.strip(b" \t,;"))
            ]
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
        self._buffer, self._midway = b"", True


class ChordsParser:
    """`C7 7C | u8 counter | big-endian u16 each channel | 01`"""

    wrap: ClassVar[int] = 2**8

    def __init__(self, width: int, bits: int) -> None:
        self._width, self._limit, self._buffer = width, 2**bits, b""

    def feed(self, data: bytes) -> list[Row]:
        buffer, at, rows, size = self._buffer + data, 0, [], 2 * self._width + 4
        # With no checksum, a packet counts only if the next one starts where it ends.
        while 0 <= (at := buffer.find(_CHORDS_SYNC, at)) <= len(buffer) - size - 2:
            count, *values = struct.unpack_from(f">B{self._width}H", buffer, at + 2)
            closed = buffer[at + size - 1 : at + size + 2] == b"\1" + _CHORDS_SYNC
            if closed and max(values) < self._limit:
                rows.append(Row(tuple(values), count))
                at += size
            else:
                at += 1
        self._buffer = buffer[at:] if at >= 0 else buffer[-1:]
        return rows

    def forget(self) -> None:
        self._buffer = b""
