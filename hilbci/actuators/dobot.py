"""The Dobot Magician over a serial link."""

import math
import struct
import time
from contextlib import suppress
from itertools import product
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from hilbci.actuators import dobot_wire as wire
from hilbci.actuators.actuator import ActuatorSettings, ActuatorState, Command, Limits
from hilbci.actuators.advice import after_power_cut
from hilbci.actuators.arm import GRIP, HOME, HOMED, RELEASE
from hilbci.actuators.dobot_wire import QUEUE, READ, WRITE, Frame, Id
from hilbci.actuators.tasks import TaskArm
from hilbci.config.settings import setting, split_commas
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport.serial_port import SerialPort

Span = Annotated[tuple[float, float], BeforeValidator(split_commas)]

# The tool's offset is not confirmed, so the workspace must be reachable with and without it.
_TOOL_OFFSETS = (0.0, 60.0)  # mm
_ACCELERATION = 200.0  # mm/s²
# Given to the arm as its tool's angular acceleration, which no move of ours uses, this marks it as
# not homed. The arm_bridge sketch uses the same number.
_UNHOMED_MARK = 199.0
_HOMING_SECONDS = 60.0
_SPARE_SECONDS = 2.0  # how much longer than its travel time a move may take
_OPENING_SECONDS = 1.0  # the gripper needs the pump to open


class DobotSettings(ActuatorSettings):
    """The settings of `dobot`. A workspace beyond the arm's joint limits is refused."""

    port: str = setting(
        "",
        "The serial port of the arm, such as COM5 or /dev/ttyUSB0, or a pyserial URL. It is never "
        "guessed.",
    )
    x: Span = setting(
        (200.0, 250.0),
        "The nearest and the furthest that the arm may reach forward from its shoulder, as "
        "LOW,HIGH.",
        unit="mm",
    )
    y: Span = setting(
        (-70.0, 70.0),
        "How far the arm may go to each side, as LOW,HIGH. Left is positive.",
        unit="mm",
    )
    z: Span = setting(
        (0.0, 60.0),
        "The lowest and the highest that the arm may go, measured from its shoulder, as LOW,HIGH.",
        unit="mm",
    )
    step: float = setting(15.0, "How far the arm moves for each intent.", unit="mm", ge=1, le=50)
    speed: float = setting(50.0, "How fast the arm moves.", unit="mm/s", ge=1, le=200)
    reply_timeout: float = setting(
        0.2,
        "How long to wait for the arm's reply. After that, everything stops.",
        unit="s",
        gt=0,
        le=3,
    )

    @model_validator(mode="after")
    def _check_workspace(self) -> Self:
        spans = (self.x, self.y, self.z)
        if any(low >= high for low, high in spans):
            raise ValueError("needs x, y and z each as LOW,HIGH in millimetres")
        grid = [np.linspace(low, high, 9) for low, high in spans]
        for x, y, z, tool in product(*grid, _TOOL_OFFSETS):
            if not wire.within_joint_limits(x, y, z, tool):
                raise ValueError(
                    f"has ({x:.0f}, {y:.0f}, {z:.0f}) in its workspace, which is beyond the arm's "
                    "joint limits. Make x, y or z smaller"
                )
        return self


class Dobot(TaskArm):
    """The driver for a Dobot Magician on USB.

    Each command goes into the arm's own queue, and the arm is busy until it reports that entry as
    done. Connecting stops the arm and empties its queue.

    The arm itself remembers that it needs homing, so that this outlasts the program. At first its
    power-up alarm says so. That alarm goes when homing begins or another alarm is cleared, so a
    mark among the arm's speeds says the same until homing has ended.
    """

    schema = DobotSettings

    def __init__(self, settings: DobotSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self.limits = {
            "x": Limits(*settings.x, settings.speed, settings.step),
            "y": Limits(*settings.y, settings.speed, settings.step),
            "z": Limits(*settings.z, settings.speed, settings.step),
        }
        self._port = SerialPort(settings.port, "dobot.port")
        # The queue index of the command under way, and the time by which it must be done.
        self._awaited: tuple[int, float] | None = None
        self._rotation = 0.0  # of the tool, as last polled; every move keeps it
        self._speed: float | None = None  # what the arm has been told
        self._queue_runs = False
        self._homing = False
        self._pump_off_at: float | None = None
        try:
            # Moves that an earlier program queued must never run.
            self.stop()
            # Whether the arm still has a power-up alarm from before this connection.
            self._old_alarm = wire.POWER_UP_ALARM in self._alarms()
            self.needs_homing = self._old_alarm or self._is_marked()
            self._set_speed(settings.speed)
        except HilbciError as error:
            self._port.close()
            raise HilbciError(f"dobot on {settings.port}: {error}") from None

    def send(self, command: Command) -> None:
        if command.intent in (HOME, HOMED) and self._old_alarm:
            self._clear_alarms()
        if command.intent == HOMED:
            self._note_homed()
            return
        place = [command.targets[axis] for axis in "xyz"]
        pose = struct.pack("<4f", *place, self._rotation)
        self._set_speed(command.speed)
        if not self._queue_runs:
            self._ask(Frame(Id.START, WRITE))
            self._queue_runs = True
        seconds = self.settings.step / command.speed + _SPARE_SECONDS
        if command.intent == HOME:
            self._ask(Frame(Id.HOME_PARAMS, WRITE, pose))
            self._enqueue(Id.HOME, bytes(4), _HOMING_SECONDS)
            self._homing = True
        elif command.intent == GRIP:
            self._enqueue(Id.GRIPPER, wire.GRIPPER_CLOSED, seconds)
            self._pump_off_at = None
            self.is_gripping = True
        elif command.intent == RELEASE:
            self._enqueue(Id.GRIPPER, wire.GRIPPER_OPEN, seconds)
            self._pump_off_at = time.perf_counter() + _OPENING_SECONDS
            self.is_gripping = False
        else:
            self._enqueue(Id.MOVE, bytes([wire.MOVL_XYZ]) + pose, seconds)

    def stop(self) -> None:
        # The pump is left alone, so that a stop does not drop what the gripper holds.
        self._awaited = None
        self._homing = False
        self._queue_runs = False
        try:
            self._ask(Frame(Id.FORCE_STOP, WRITE))
        finally:
            self._ask(Frame(Id.CLEAR, WRITE))

    def poll(self) -> ActuatorState:
        alarms = wire.describe_alarms(self._faults())
        if alarms:
            raise HilbciError(f"The arm has an alarm: {alarms}. Check that it is free to move.")
        if self._pump_off_at is not None and time.perf_counter() >= self._pump_off_at:
            self._switch_pump_off()
        # A release is not done until the pump is off.
        if self._awaited and self._pump_off_at is None:
            index, deadline = self._awaited
            reply = self._ask(Frame(Id.CURRENT_INDEX, READ), min_bytes=8)
            if _queue_index(reply) >= index:
                if self._homing:
                    self._note_homed()
                self._awaited = None
            elif time.perf_counter() > deadline:
                raise HilbciError("The arm did not finish its move. Check that it is free to move.")
        # Read last, so that a finished move is never reported with a pose from on its way.
        pose = self._ask(Frame(Id.POSE, READ), min_bytes=32)
        *place, self._rotation = struct.unpack_from("<4f", pose)
        if not all(map(math.isfinite, (*place, self._rotation))):
            raise HilbciError("The arm reports no valid position. Switch it off and on again.")
        positions = dict(zip("xyz", place, strict=True))
        return ActuatorState(positions, busy=self._awaited is not None)

    def reset(self) -> None:
        # The arm forgets its speed and the mark in a power cut, which always shows as a fault.
        self._speed = None
        if self._port.lost:
            self._port.reopen()
        self.stop()
        faults = self._faults()
        self.needs_homing |= self._is_marked()  # by another program, while the link was lost
        self._set_speed(self.settings.speed)
        if faults:
            self._clear_alarms()

    def close(self) -> None:
        # An arm that cannot be reached has been reported already, by the stop before this.
        with suppress(HilbciError):
            self._switch_pump_off()
        self._port.close()

    def _alarms(self) -> list[int]:
        bits = self._ask(Frame(Id.ALARMS, READ), min_bytes=16)
        return wire.alarm_numbers(bits)

    def _faults(self) -> list[int]:
        """The alarms other than the power-up's. Raises HilbciError if that one is new."""
        alarms = self._alarms()
        if wire.POWER_UP_ALARM in alarms and not self._old_alarm:
            self.needs_homing = True
            raise HilbciError(after_power_cut("dobot", self.settings))
        return [alarm for alarm in alarms if alarm != wire.POWER_UP_ALARM]

    def _clear_alarms(self) -> None:
        self._ask(Frame(Id.ALARMS, WRITE))
        self._old_alarm = False

    def _is_marked(self) -> bool:
        speeds = self._ask(Frame(Id.COORDINATE_PARAMS, READ), min_bytes=16)
        return bool(struct.unpack_from("<4f", speeds)[3] == _UNHOMED_MARK)

    def _note_homed(self) -> None:
        self._write_speeds(self._speed or self.settings.speed, marked=False)
        self.needs_homing = False
        self._homing = False

    def _set_speed(self, speed: float) -> None:
        """Tell the arm its speed, unless it has it already.

        This is also done on connecting. Otherwise the first move would have to wait for it, and on
        a slow arm would come too late.
        """
        if speed == self._speed:
            return
        self._write_speeds(speed, marked=self.needs_homing)
        percentages = struct.pack("<2f", 100, 100)  # of that speed and that acceleration
        self._ask(Frame(Id.COMMON_PARAMS, WRITE, percentages))
        self._speed = speed

    def _write_speeds(self, speed: float, marked: bool) -> None:
        turning = _UNHOMED_MARK if marked else _ACCELERATION
        speeds = struct.pack("<4f", speed, speed, _ACCELERATION, turning)
        self._ask(Frame(Id.COORDINATE_PARAMS, WRITE, speeds))

    def _enqueue(self, what: Id, params: bytes, seconds: float) -> None:
        reply = self._ask(Frame(what, QUEUE, params), min_bytes=8)
        deadline = time.perf_counter() + seconds
        self._awaited = (_queue_index(reply), deadline)

    def _switch_pump_off(self) -> None:
        self._ask(Frame(Id.GRIPPER, WRITE, wire.PUMP_OFF))
        self._pump_off_at = None

    def _ask(self, request: Frame, min_bytes: int = 0) -> bytes:
        """Write a request once, and return its reply's parameters.

        Raises HilbciError if no reply with at least `min_bytes` of them comes in time.
        """

        def find(received: bytes) -> bytes | None:
            frames, _ = wire.split_frames(received)
            for frame in frames:
                answers_request = frame.id == request.id and frame.ctrl == request.ctrl
                if answers_request and len(frame.params) >= min_bytes:
                    return frame.params
            return None

        seconds = self.settings.reply_timeout
        reply = self._port.ask(request.encode(), find, seconds, self.unless_stopped)
        if reply is None:
            raise HilbciError("The arm gave no valid reply. Check its power and cable.")
        return reply


def _queue_index(params: bytes) -> int:
    return int.from_bytes(params[:8], "little")
