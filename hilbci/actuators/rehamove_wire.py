"""The frames of the RehaMove3's ScienceMode 3 protocol, for its mid level.

Fields are big-endian, as in all the examples of Hasomed's manual, although its text says otherwise.
"""

import math
import re
import struct
from binascii import crc_hqx
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

BAUD = 3_000_000
CHANNELS = ("red", "blue", "black", "white")
KEEP_ALIVE_SECONDS = 2.0  # after this long without UPDATE or KEEP_ALIVE, stimulation ends
PACKET_NUMBERS = 64
LONGEST_RAMP = 15  # pulses

START_DATA = b"\x00"
KEEP_ALIVE_DATA = b"\x02"
# In the last byte of the reply to KEEP_ALIVE. The four bits below it are the electrodes' errors.
STIMULATING = 0x10

_ESCAPE = 0x81
_KEY = 0x55
_SPECIAL = (0xF0, 0x0F, _ESCAPE)
_FRAMING_BYTES = 10
_GAP_MICROSECONDS = 100  # between the two halves of a pulse
# An escaped byte of the length or checksum can itself be F0 or 0F. It looks ahead, so that a torn
# frame cannot swallow the next.
_FRAME = re.compile(rb"(?=\xf0((?:\x81.){4})((?:[^\xf0\x0f\x81]|\x81.){2,})\x0f)", re.DOTALL)


class Id(IntEnum):
    """A request's reply has the next number. The last two can answer any request."""

    START = 30  # switches the high voltage on
    UPDATE = 32  # starts the pulses
    STOP = 34  # ends them, and switches the high voltage off
    KEEP_ALIVE = 36
    STATE = 62
    GENERAL_ERROR = 66
    UNKNOWN_COMMAND = 67


class Result(IntEnum):
    """The first byte of every reply."""

    FINE = 0
    TRANSFER_ERROR = 1
    PARAMETER_ERROR = 2
    TIMEOUT = 4
    WRONG_MODE = 7
    ELECTRODE_ERROR = 10
    UNKNOWN_COMMAND = 11


class State(IntEnum):
    """The second byte of the reply to STATE."""

    IDLE = 0
    LOW_LEVEL = 1
    READY = 2
    RUNNING = 3


@dataclass(frozen=True)
class Frame:
    """A reply repeats its request's `number`."""

    number: int
    id: int
    data: bytes = b""


def encode(frame: Frame) -> bytes:
    plain = struct.pack(">H", frame.number << 10 | frame.id) + frame.data
    body = b"".join(_escaped(byte) if byte in _SPECIAL else bytes([byte]) for byte in plain)
    return b"\xf0" + b"".join(map(_escaped, _length_and_checksum(body))) + body + b"\x0f"


def decode(received: bytes) -> Iterator[tuple[Frame, int]]:
    """Each whole frame whose length and checksum are right, and the index after its end."""
    for match in _FRAME.finditer(received):
        head, body = match.groups()
        if _unescaped(head) == _length_and_checksum(body):
            plain = _unescaped(body)
            header = int.from_bytes(plain[:2])
            yield Frame(header >> 10, header & 0x3FF, plain[2:]), match.end(2) + 1


def update_data(channel: int, current: float, pulse_width: float, rate: float, ramp: int) -> bytes:
    """Biphasic pulses on one channel, in mA, µs and Hz. Each is rounded down to what is possible.

    The first `ramp` pulses rise to the full current.
    """
    half_milliamps = math.floor(2 * current)
    microseconds = math.floor(pulse_width)
    half_milliseconds = math.ceil(2000 / rate)
    points = [
        (microseconds, half_milliamps),
        (_GAP_MICROSECONDS, 0),
        (microseconds, -half_milliamps),
    ]
    head = struct.pack(">BBH", 1 << channel, (len(points) - 1) << 4 | ramp, half_milliseconds << 1)
    words = [duration << 20 | (level + 300) << 10 for duration, level in points]
    return head + struct.pack(f">{len(words)}I", *words)


def _length_and_checksum(body: bytes) -> bytes:
    return struct.pack(">HH", len(body) + _FRAMING_BYTES, crc_hqx(body, 0))


def _escaped(byte: int) -> bytes:
    return bytes([_ESCAPE, byte ^ _KEY])


def _unescaped(data: bytes) -> bytes:
    return re.sub(rb"\x81(.)", lambda match: bytes([match[1][0] ^ _KEY]), data, flags=re.DOTALL)
