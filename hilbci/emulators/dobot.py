"""A Dobot Magician: its protocol, its command queue, its travel time and its alarms."""

import math
import struct
from collections import deque
from collections.abc import Sequence

from hilbci.actuators import dobot_wire as wire
from hilbci.actuators.dobot_wire import QUEUE, READ, Frame, Id
from hilbci.config.settings import Settings
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import REPLY_FAULTS, Machine

_TOOL = 60.0
_QUEUE_DEPTH = 32
_UNKNOWN_COMMAND, _OUT_OF_REACH, _JOINT_LIMIT, _LOST_STEPS = 0x01, 0x11, 0x12, 0x50
_SERIAL_NUMBER, _VERSION, _SUCTION, _JOINT_PARAMS, _JUMP_PARAMS, _FREE_SPACE = 0, 2, 62, 80, 82, 247
_ABSOLUTE_MODES, _RELATIVE_MODES = (0, 1, 2), (7, 8)


class DobotEmulatorSettings(Settings):
    """Where the arm is when it is switched on."""

    x: float = 225.0
    y: float = 0.0
    z: float = 30.0


class DobotEmulator(Machine):
    """Every move is a straight line. Like the real arm, it goes on when its host dies."""

    schema = DobotEmulatorSettings
    fault_kinds = (*REPLY_FAULTS, "alarm", "stuck")

    def __init__(self, settings: DobotEmulatorSettings, faults: Sequence[Fault] = ()) -> None:
        super().__init__(faults)
        self.pose = [settings.x, settings.y, settings.z, 0.0]
        self.target: list[float] | None = None
        self.alarms = {wire.POWER_UP_ALARM}
        self.orders: list[Frame] = []  # every write, for tests and for the curious
        self.stored = {
            _SERIAL_NUMBER: b"EMULATOR\0",
            _VERSION: bytes([3, 7, 0]),
            Id.HOME_PARAMS: struct.pack("<4f", 250, 0, 50, 0),
            _SUCTION: bytes(2),
            Id.GRIPPER: bytes(2),
            _JOINT_PARAMS: struct.pack("<8f", *[200] * 8),
            Id.COORDINATE_PARAMS: struct.pack("<4f", *[200] * 4),
            _JUMP_PARAMS: struct.pack("<2f", 20, 100),
            Id.COMMON_PARAMS: struct.pack("<2f", 50, 50),
        }
        self._queue: deque[tuple[int, Frame]] = deque()
        self._accepted = self._done = 0
        self._running = False
        self._unread = b""

    @property
    def pump_runs(self) -> bool:
        return bool(self.stored[Id.GRIPPER][0])

    def _receive(self, received: bytes) -> None:
        frames, self._unread = wire.split_frames(self._unread + received)
        for frame in frames:
            params = self._read(frame.id) if frame.ctrl == READ else self._write(frame)
            self._reply(Frame(frame.id, frame.ctrl, params).encode())

    def _read(self, what: int) -> bytes:
        if what == Id.POSE:
            x, y, z, turn = self.pose
            base, rear, fore = wire.joint_angles(x, y, z, _TOOL) or (0, 0, 0)
            return struct.pack("<8f", *self.pose, base, rear, fore, turn - base)
        if what == Id.ALARMS:
            return sum(1 << alarm for alarm in self.alarms).to_bytes(16, "little")
        if what == Id.CURRENT_INDEX:
            return struct.pack("<Q", self._done)
        if what == _FREE_SPACE:
            return struct.pack("<I", _QUEUE_DEPTH - len(self._queue))
        if what not in self.stored:
            self.alarms.add(_UNKNOWN_COMMAND)
        return self.stored.get(what, b"")

    def _write(self, frame: Frame) -> bytes:
        self.orders = [*self.orders[-999:], frame]
        if frame.id in (Id.MOVE, Id.HOME):
            self._count_move()
        if frame.ctrl == QUEUE:
            if len(self._queue) < _QUEUE_DEPTH:
                self._accepted += 1
                self._queue.append((self._accepted, frame))
            return struct.pack("<Q", self._accepted)
        if frame.id in (Id.START, Id.STOP, Id.FORCE_STOP):
            self._running = frame.id == Id.START
            if frame.id == Id.FORCE_STOP and self.target:
                self._finish()
        elif frame.id == Id.CLEAR:
            self._queue = deque([self._queue[0]] if self.target else [])
        elif frame.id == Id.ALARMS:
            self.alarms.clear()
        else:
            self._store(frame)
        return b""

    def _store(self, frame: Frame) -> None:
        if len(frame.params) == len(self.stored.get(frame.id, b"?" * 200)):
            self.stored[frame.id] = frame.params
        else:
            self.alarms.add(_UNKNOWN_COMMAND)

    def _advance(self, seconds: float) -> None:
        if self._has("alarm"):
            self.alarms.add(_LOST_STEPS)
        if self.target and not self.alarms and not self._has("stuck"):
            speed = struct.unpack_from("<f", self.stored[Id.COORDINATE_PARAMS])[0]
            reach = (
                speed * struct.unpack_from("<f", self.stored[Id.COMMON_PARAMS])[0] / 100 * seconds
            )
            share = min(1.0, reach / max(math.dist(self.pose[:3], self.target[:3]), 1e-9))
            self.pose = [a + share * (b - a) for a, b in zip(self.pose, self.target, strict=True)]
            if share == 1:
                self._finish()
        while self._queue and self._running and not self.target and not self.alarms:
            self._begin(self._queue[0][1])
            if not self.target and not self.alarms:
                self._finish()

    def _begin(self, frame: Frame) -> None:
        if frame.id == Id.HOME:
            target = list(struct.unpack("<4f", self.stored[Id.HOME_PARAMS]))
        elif (
            frame.id == Id.MOVE
            and len(frame.params) == 17
            and frame.params[0] in _ABSOLUTE_MODES + _RELATIVE_MODES
        ):
            origin = self.pose if frame.params[0] in _RELATIVE_MODES else [0.0] * 4
            target = [
                a + b for a, b in zip(origin, struct.unpack("<4f", frame.params[1:]), strict=True)
            ]
        else:
            return self._store(frame)
        x, y, z, _ = target
        if wire.joint_angles(x, y, z, _TOOL) is None:
            self.alarms.add(_OUT_OF_REACH)
        elif not wire.within_joint_limits(x, y, z, _TOOL):
            self.alarms.add(_JOINT_LIMIT)
        else:
            self.target = target
        return None

    def _finish(self) -> None:
        self.target, self._done = None, self._queue.popleft()[0]
