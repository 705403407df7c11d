"""The Dobot Magician's frames and geometry."""

import math
from dataclasses import dataclass
from enum import IntEnum

# A frame's control byte: read a value, write it at once, or add the write to the arm's queue.
READ = 0
WRITE = 1
QUEUE = 3
MOVL_XYZ = 2  # the kind of move: a straight line to an absolute position
# The gripper's parameters: whether the air pump runs, and whether it closes the gripper.
GRIPPER_CLOSED = b"\1\1"
GRIPPER_OPEN = b"\1\0"
PUMP_OFF = b"\0\0"
POWER_UP_ALARM = 0x00

_HEADER = b"\xaa\xaa"
_MAX_LENGTH = 169
_REAR_ARM = 135.0  # mm
_FOREARM = 147.0  # mm
# Alarms come in groups. Each key is the first number of a group.
_ALARMS = {
    0x00: "a reset",
    0x01: "a system fault",
    0x10: "a target that it cannot reach",
    0x20: "a path that it cannot follow",
    0x30: "too high a speed",
    0x40: "a joint at its limit",
    0x50: "lost steps",
}


class Id(IntEnum):
    """The numbers of the commands in Dobot's protocol."""

    POSE = 10
    ALARMS = 20  # the manual's 21 for clearing them is wrong
    HOME_PARAMS = 30
    HOME = 31
    GRIPPER = 63
    COORDINATE_PARAMS = 81
    COMMON_PARAMS = 83
    MOVE = 84
    START = 240
    STOP = 241
    FORCE_STOP = 242
    CLEAR = 245
    CURRENT_INDEX = 246


@dataclass(frozen=True)
class Frame:
    """One request or reply. `ctrl` is READ, WRITE or QUEUE, and a reply repeats `id` and `ctrl`."""

    id: int
    ctrl: int
    params: bytes = b""

    def encode(self) -> bytes:
        """The bytes on the wire: header, length, id, ctrl, parameters and checksum."""
        payload = bytes([self.id, self.ctrl]) + self.params
        checksum = -sum(payload) % 256
        return _HEADER + bytes([len(payload)]) + payload + bytes([checksum])


def split_frames(received: bytes) -> tuple[list[Frame], bytes]:
    """Return the whole, valid frames, and the bytes after the last, which may begin another."""
    frames = []
    used = 0
    start = received.find(_HEADER)
    while 0 <= start < len(received) - 2:
        length = received[start + 2]
        end = start + 4 + length  # the header, the length and the checksum take four bytes
        body = received[start + 3 : end]  # the payload and its checksum
        is_whole = 2 <= length <= _MAX_LENGTH and len(body) > length
        if is_whole and sum(body) % 256 == 0:
            frames.append(Frame(body[0], body[1], body[2:-1]))
            used = end
            start = received.find(_HEADER, end)
        else:
            # A header can also occur in noise, and a real one may begin at the very next byte.
            start = received.find(_HEADER, start + 1)
    rest = received[used:]
    longest_frame = _MAX_LENGTH + 4
    return frames, rest[-longest_frame:]


def alarm_numbers(bits: bytes) -> list[int]:
    """The alarms that are raised, from a reply that has one bit for each, lowest first."""
    flags = int.from_bytes(bits, "little")
    return [number for number in range(8 * len(bits)) if flags & (1 << number)]


def describe_alarms(numbers: list[int]) -> str:
    """The alarms in words, as in "lost steps (0x50)". The text is empty if there are none."""
    descriptions = []
    for number in numbers:
        group = max(first for first in _ALARMS if first <= number)
        descriptions.append(f"{_ALARMS[group]} (0x{number:02X})")
    return ", ".join(descriptions)


def joint_angles(x: float, y: float, z: float, tool: float) -> tuple[float, float, float] | None:
    """The angles of the base, the rear arm and the forearm, in degrees. None if out of reach.

    The position, and `tool`, which is the tool's forward offset, are in millimetres.
    """
    radius = math.hypot(x, y) - tool
    span = math.hypot(radius, z)
    if not (radius > 0 and _FOREARM - _REAR_ARM < span < _FOREARM + _REAR_ARM):
        return None
    # The law of cosines, in the triangle of the rear arm, the forearm and the span.
    cosine = (span**2 + _REAR_ARM**2 - _FOREARM**2) / (2 * span * _REAR_ARM)
    rear = math.atan2(radius, z) - math.acos(cosine)
    fore = math.atan2(_REAR_ARM * math.cos(rear) - z, radius - _REAR_ARM * math.sin(rear))
    base = math.atan2(y, x)
    return math.degrees(base), math.degrees(rear), math.degrees(fore)


def within_joint_limits(x: float, y: float, z: float, tool: float) -> bool:
    """Whether the arm can reach a position, by the stricter of the two published sets of limits."""
    angles = joint_angles(x, y, z, tool)
    if angles is None:
        return False
    base, rear, fore = angles
    return abs(base) <= 90 and 0 <= rear <= 85 and max(-10, rear - 55) <= fore <= 70
