"""Bytes as the Dobot and the ESP32 board put them on the wire."""

import struct
from binascii import crc_hqx

from hilbci.actuators.dobot_wire import Frame, Id

GOLDEN = {
    "AA AA 02 0A 00 F6": Frame(Id.POSE, 0),
    "AA AA 02 14 01 EB": Frame(Id.ALARMS, 1),
    "AA AA 06 1F 03 00 00 00 00 DE": Frame(Id.HOME, 3, bytes(4)),
    "AA AA 0A 53 03 00 00 48 42 00 00 48 42 96": Frame(
        Id.COMMON_PARAMS, 3, struct.pack("<2f", 50, 50)
    ),
    "AA AA 13 54 03 02 00 00 48 43 00 00 00 00 00 00 48 42 00 00 00 00 92": Frame(
        Id.MOVE, 3, struct.pack("<B4f", 2, 200, 0, 50, 0)
    ),
    "AA AA 04 3F 03 01 01 BC": Frame(Id.GRIPPER, 3, b"\1\1"),
    "AA AA 02 F2 01 0D": Frame(Id.FORCE_STOP, 1),
    "AA AA 02 F0 01 0F": Frame(Id.START, 1),
    "AA AA 02 F1 01 0E": Frame(Id.STOP, 1),
    "AA AA 02 F5 01 0A": Frame(Id.CLEAR, 1),
    "AA AA 02 F6 00 0A": Frame(Id.CURRENT_INDEX, 0),
    "AA AA 0A 54 03 01 00 00 00 00 00 00 00 A8": Frame(Id.MOVE, 3, struct.pack("<Q", 1)),
}


def frame(count, *values):
    body = struct.pack(f"<BH{len(values)}H", len(values), count, *values)
    return b"\xa5\x5a" + body + struct.pack("<H", crc_hqx(body, 0xFFFF))
