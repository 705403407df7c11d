"""The Dobot Magician's frames and geometry."""

import math
from dataclasses import dataclass
from enum import IntEnum

READ, WRITE, QUEUE = 0, 1, 3
MOVL_XYZ = 2
# The gripper's parameters: whether the air pump runs, and whether it closes the gripper.
GRIPPER_CLOSED, GRIPPER_OPEN, PUMP_OFF = b"\1\1", b"\1\0", b"\0\0"
POWER_UP_ALARM = 0x00

_HEADER = b"\xaa\xaa"
_MAX_LENGTH = 169
_REAR_ARM, _FOREARM = 135.0, 147.0
_ALARMS = {
    0x00: "a reset", 0x01: "a system fault", 0x10: "a target that it cannot reach",
    0x20: "a path that it cannot follow", 0x30: "too high a speed", 0x40: "a joint at its limit",
    0x50: "lost steps",
}  # fmt: skip


class Id(IntEnum):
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
    id: int
    ctrl: int
    params: bytes = b""

    def encode(self) -> bytes:
        payload = bytes([self.id, self.ctrl]) + self.params
        return _HEADER + bytes([len(payload)]) + payload + bytes([-sum(payload) % 256])


def split_frames(received: bytes) -> tuple[list[Frame], bytes]:
    """The whole, valid frames, and what follows the last. A header can also occur in noise."""
    frames, at, used = [], 0, 0
    while 0 <= (at := received.find(_HEADER, at)) < len(received) - 2:
        length = received[at + 2]
        body = received[at + 3 : at + 4 + length]
        if 2 <= length <= _MAX_LENGTH and len(body) > length and sum(body) % 256 == 0:
            frames.append(Frame(body[0], body[1], body[2:-1]))
            at = used = at + 4 + length
        else:
            at += 1
    return frames, received[used:][-(_MAX_LENGTH + 4) :]


def alarm_numbers(bits: bytes) -> list[int]:
    return [n for n in range(8 * len(bits)) if bits[n // 8] >> n % 8 & 1]


def describe_alarms(numbers: list[int]) -> str:
    return ", ".join(f"{_ALARMS[max(k for k in _ALARMS if k <= n)]} (0x{n:02X})" for n in numbers)


def joint_angles(x: float, y: float, z: float, tool: float) -> tuple[float, float, float] | None:
    """J1 to J3 in degrees, or None out of reach. `tool` is the tool's forward offset."""
    radius = math.hypot(x, y) - tool
    span = math.hypot(radius, z)
    if not (radius > 0 and _FOREARM - _REAR_ARM < span < _FOREARM + _REAR_ARM):
        return None
    rear = math.atan2(radius, z) - math.acos(
        (span**2 + _REAR_ARM**2 - _FOREARM**2) / (2 * span * _REAR_ARM)
    )
    fore = math.atan2(_REAR_ARM * math.cos(rear) - z, radius - _REAR_ARM * math.sin(rear))
    return math.degrees(math.atan2(y, x)), math.degrees(rear), math.degrees(fore)


def within_joint_limits(x: float, y: float, z: float, tool: float) -> bool:
    """By the stricter of the two published sets of limits."""
    if (angles := joint_angles(x, y, z, tool)) is None:
        return False
    base, rear, fore = angles
    return abs(base) <= 90 and 0 <= rear <= 85 and max(-10, rear - 55) <= fore <= 70
