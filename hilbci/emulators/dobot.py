"""A Dobot Magician: its protocol, its command queue, its travel time and its alarms."""

import math
import struct
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence

from hilbci.actuators import dobot_wire as wire
from hilbci.actuators.dobot_wire import QUEUE, READ, Frame, Id
from hilbci.config.settings import Settings, setting
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import REPLY_FAULTS, Machine, part_way

_TOOL = 60.0  # the tool's forward offset, in millimetres
_QUEUE_DEPTH = 32
_BASE_ERROR = 30.0  # degrees, from a power-up until homing

# The numbers of alarms.
_UNKNOWN_COMMAND = 0x01
_OUT_OF_REACH = 0x11
_JOINT_LIMIT = 0x12
_LOST_STEPS = 0x50

# Commands that hilbci's driver does not send, but other programs do.
_SERIAL_NUMBER = 0
_VERSION = 2
_SUCTION = 62
_JOINT_PARAMS = 80
_JUMP_PARAMS = 82
_FREE_SPACE = 247

# The kinds of move, as given by the first byte of its parameters.
_ABSOLUTE_MODES = (0, 1, 2)
_RELATIVE_MODES = (7, 8)


class DobotEmulatorSettings(Settings):
    """How the arm starts."""

    x: float = setting(225.0, "How far forward of its shoulder the arm starts.", unit="mm")
    y: float = setting(
        0.0, "How far to the left the arm starts. To the right is negative.", unit="mm"
    )
    z: float = setting(30.0, "How far above its shoulder the arm starts.", unit="mm")
    just_switched_on: bool = setting(
        False,
        "Start with the power-up alarm, and pointing elsewhere than the arm reports until it is "
        "homed. Otherwise it starts as an arm that has been homed.",
    )


class EmulatedArm(Machine):
    """What the emulated arms share: a power supply, which the fault `restart` cuts.

    `pose` begins with the x, y and z that the arm reports, in millimetres. It truly points
    `base_error` degrees further to the left. `target` is where it is going, or None at rest.
    """

    schema = DobotEmulatorSettings

    def __init__(self, settings: DobotEmulatorSettings, faults: Sequence[Fault]) -> None:
        super().__init__(faults)
        self.pose = [settings.x, settings.y, settings.z]
        self.target: list[float] | None = None
        self.base_error = 0.0
        self._homing = False

    def switch_on(self) -> None:
        """Lose what a power cut loses."""
        self.target = None
        self.base_error = _BASE_ERROR

    def _advance(self, seconds: float) -> None:
        if self._has("restart"):
            self.switch_on()
        self._run(seconds)

    @abstractmethod
    def _run(self, seconds: float) -> None:
        """Move on by this many seconds."""

    def _travel(self, target: Sequence[float], reach: float) -> bool:
        """Go up to `reach` millimetres towards the target, and return whether it is reached."""
        distance = max(math.dist(self.pose[:3], target[:3]), 1e-9)
        share = min(1.0, reach / distance)
        self.pose = part_way(self.pose, target, share)
        if share == 1 and self._homing:
            self.base_error = 0.0
        return share == 1


class DobotEmulator(EmulatedArm):
    """A Dobot whose every move is a straight line. Like a real one, it goes on if its host dies.

    `pose` ends with the tool's rotation in degrees. `stored` holds the parameters that can be read
    and written, by command.
    """

    fault_kinds = (*REPLY_FAULTS, "alarm", "stuck", "restart")

    def __init__(self, settings: DobotEmulatorSettings, faults: Sequence[Fault] = ()) -> None:
        super().__init__(settings, faults)
        self.pose.append(0.0)
        self.orders: list[Frame] = []  # the last 1,000 writes, for tests
        self._empty_memory()
        if settings.just_switched_on:
            self.switch_on()

    def switch_on(self) -> None:
        super().switch_on()
        self._empty_memory()
        self.alarms.add(wire.POWER_UP_ALARM)

    def _empty_memory(self) -> None:
        self.alarms: set[int] = set()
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
        self._accepted = 0  # the index of the last command that was queued
        self._done = 0  # the index of the last command that was finished
        self._running = False
        self._unread = b""

    @property
    def pump_runs(self) -> bool:
        """Whether the gripper's air pump is on."""
        return bool(self.stored[Id.GRIPPER][0])

    def _receive(self, received: bytes) -> None:
        if self._has("restart"):
            return
        frames, self._unread = wire.split_frames(self._unread + received)
        for frame in frames:
            reply = Frame(frame.id, frame.ctrl, self._answer(frame))
            self._reply(reply.encode())

    def _answer(self, frame: Frame) -> bytes:
        return self._read(frame.id) if frame.ctrl == READ else self._write(frame)

    def _read(self, what: int) -> bytes:
        if what == Id.POSE:
            x, y, z, turn = self.pose
            base, rear, fore = wire.joint_angles(x, y, z, _TOOL) or (0, 0, 0)
            return struct.pack("<8f", *self.pose, base, rear, fore, turn - base)
        if what == Id.ALARMS:
            bits = sum(1 << alarm for alarm in self.alarms)
            return bits.to_bytes(16, "little")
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
            remaining: deque[tuple[int, Frame]] = deque()
            if self.target:  # a move that is under way goes on
                remaining.append(self._queue[0])
            self._queue = remaining
        elif frame.id == Id.ALARMS:
            self.alarms.clear()
        else:
            self._store(frame)
        return b""

    def _store(self, frame: Frame) -> None:
        known = self.stored.get(frame.id)
        if known is not None and len(frame.params) == len(known):
            self.stored[frame.id] = frame.params
        else:
            self.alarms.add(_UNKNOWN_COMMAND)

    def _run(self, seconds: float) -> None:
        if self._has("alarm"):
            self.alarms.add(_LOST_STEPS)
        if self.target and not self.alarms and not self._has("stuck"):
            speed = struct.unpack_from("<f", self.stored[Id.COORDINATE_PARAMS])[0]
            percentage = struct.unpack_from("<f", self.stored[Id.COMMON_PARAMS])[0]
            if self._travel(self.target, speed * percentage / 100 * seconds):
                self._finish()
        while self._queue and self._running and not self.target and not self.alarms:
            _, frame = self._queue[0]
            self._begin(frame)
            if not self.target and not self.alarms:
                self._finish()

    def _begin(self, frame: Frame) -> None:
        if frame.id == Id.HOME:
            target = list(struct.unpack("<4f", self.stored[Id.HOME_PARAMS]))
        elif _is_valid_move(frame):
            origin = self.pose if frame.params[0] in _RELATIVE_MODES else [0.0] * 4
            offsets = struct.unpack("<4f", frame.params[1:])
            target = [start + offset for start, offset in zip(origin, offsets, strict=True)]
        else:
            self._store(frame)
            return
        x, y, z, _ = target
        if wire.joint_angles(x, y, z, _TOOL) is None:
            self.alarms.add(_OUT_OF_REACH)
        elif not wire.within_joint_limits(x, y, z, _TOOL):
            self.alarms.add(_JOINT_LIMIT)
        else:
            self.target = target
            self._homing = frame.id == Id.HOME

    def _finish(self) -> None:
        """Count the command at the head of the queue as done."""
        index, _ = self._queue.popleft()
        self.target = None
        self._done = index


def _is_valid_move(frame: Frame) -> bool:
    """Whether a frame is a move with a known mode and four coordinates, which take 17 bytes."""
    if frame.id != Id.MOVE or len(frame.params) != 17:
        return False
    return frame.params[0] in _ABSOLUTE_MODES + _RELATIVE_MODES
