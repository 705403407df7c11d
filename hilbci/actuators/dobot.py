"""The Dobot Magician over a serial link."""

import math
import struct
import time
from contextlib import suppress
from itertools import product
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from hilbci.actuators import dobot_wire as wire
from hilbci.actuators.actuator import ActuatorSettings, ActuatorState, Command, Limits
from hilbci.actuators.arm import GRIP, HOME, RELEASE, Arm
from hilbci.actuators.dobot_wire import QUEUE, READ, WRITE, Frame, Id
from hilbci.config.settings import split_commas
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport.serial_port import SerialPort

Span = Annotated[tuple[float, float], BeforeValidator(split_commas)]

# The tool's offset is not confirmed, so the workspace must be reachable with and without it.
_TOOL_OFFSETS = (0.0, 60.0)
_ACCELERATION = 200.0
_HOMING_SECONDS = 60.0
_SPARE_SECONDS = 2.0
_OPENING_SECONDS = 1.0  # the gripper needs the pump to open


class DobotSettings(ActuatorSettings):
    port: str = ""
    x: Span = (200.0, 250.0)
    y: Span = (-70.0, 70.0)
    z: Span = (0.0, 60.0)
    step: float = Field(default=15.0, ge=1, le=50)
    speed: float = Field(default=50.0, ge=1, le=200)
    reply_timeout: float = Field(default=0.2, gt=0, le=3)

    @model_validator(mode="after")
    def _check_workspace(self) -> Self:
        spans = (self.x, self.y, self.z)
        if any(low >= high for low, high in spans):
            raise ValueError("needs x, y and z each as LOW,HIGH in millimetres")
        for x, y, z, tool in product(*(np.linspace(*span, 9) for span in spans), _TOOL_OFFSETS):
            if not wire.within_joint_limits(x, y, z, tool):
                raise ValueError(
                    f"has ({x:.0f}, {y:.0f}, {z:.0f}) in its workspace, which is beyond the arm's "
                    "joint limits. Make x, y or z smaller"
                )
        return self


class Dobot(Arm):
    schema = DobotSettings

    def __init__(self, settings: DobotSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self.limits = {
            axis: Limits(low, high, settings.speed, settings.step)
            for axis, (low, high) in zip("xyz", (settings.x, settings.y, settings.z), strict=True)
        }
        self._port = SerialPort(settings.port, "dobot.port")
        self._awaited: tuple[int, float] | None = None  # queue index, deadline
        self._rotation = 0.0
        self._speed: float | None = None  # what the arm has been told
        self._queue_runs = False
        self._pump_off_at: float | None = None
        try:
            # Moves that an earlier program queued must never run.
            self.stop()
            if self._alarms() == [wire.POWER_UP_ALARM]:
                self._ask(Frame(Id.ALARMS, WRITE))
            self._set_speed(settings.speed)
        except HilbciError as error:
            self._port.close()
            raise HilbciError(f"dobot on {settings.port}: {error}") from None

    def send(self, command: Command) -> None:
        pose = struct.pack("<4f", *(command.targets[axis] for axis in "xyz"), self._rotation)
        self._set_speed(command.speed)
        if not self._queue_runs:
            self._ask(Frame(Id.START, WRITE))
            self._queue_runs = True
        seconds = self.settings.step / command.speed + _SPARE_SECONDS
        if command.intent == HOME:
            self._ask(Frame(Id.HOME_PARAMS, WRITE, pose))
            self._enqueue(Id.HOME, bytes(4), _HOMING_SECONDS)
        elif command.intent == GRIP:
            self._enqueue(Id.GRIPPER, wire.GRIPPER_CLOSED, seconds)
            self._pump_off_at = None
        elif command.intent == RELEASE:
            self._enqueue(Id.GRIPPER, wire.GRIPPER_OPEN, seconds)
            self._pump_off_at = time.perf_counter() + _OPENING_SECONDS
        else:
            self._enqueue(Id.MOVE, bytes([wire.MOVL_XYZ]) + pose, seconds)

    def stop(self) -> None:
        # The pump is left alone, so that a stop does not drop what the gripper holds.
        self._awaited = None
        self._queue_runs = False
        try:
            self._ask(Frame(Id.FORCE_STOP, WRITE))
        finally:
            self._ask(Frame(Id.CLEAR, WRITE))

    def poll(self) -> ActuatorState:
        if alarms := wire.describe_alarms(self._alarms()):
            raise HilbciError(f"The arm has an alarm: {alarms}. Check that it is free to move.")
        if self._pump_off_at is not None and time.perf_counter() >= self._pump_off_at:
            self._switch_pump_off()
        # A release is not done until the pump is off.
        if self._awaited and self._pump_off_at is None:
            index, deadline = self._awaited
            if _index(self._ask(Frame(Id.CURRENT_INDEX, READ), 8)) >= index:
                self._awaited = None
            elif time.perf_counter() > deadline:
                raise HilbciError("The arm did not finish its move. Check that it is free to move.")
        # Read last, so that a finished move is never reported with a pose from on its way.
        *place, self._rotation = struct.unpack_from("<4f", self._ask(Frame(Id.POSE, READ), 32))
        if not all(map(math.isfinite, (*place, self._rotation))):
            raise HilbciError("The arm reports no valid position. Switch it off and on again.")
        return ActuatorState(dict(zip("xyz", place, strict=True)), self._awaited is not None)

    def reset(self) -> None:
        # The arm forgets its speed in a power cut, which always shows as a fault.
        self._speed = None
        if self._port.lost:
            self._port.reopen()
        self.stop()
        self._ask(Frame(Id.ALARMS, WRITE))
        self._set_speed(self.settings.speed)

    def close(self) -> None:
        # An arm that cannot be reached has been reported already, by the stop before this.
        with suppress(HilbciError):
            self._switch_pump_off()
        self._port.close()

    def _alarms(self) -> list[int]:
        return wire.alarm_numbers(self._ask(Frame(Id.ALARMS, READ), 16))

    def _set_speed(self, speed: float) -> None:
        """Done ahead of the first move, which on a slow arm would otherwise come too late."""
        if speed == self._speed:
            return
        speeds = struct.pack("<4f", speed, speed, _ACCELERATION, _ACCELERATION)
        self._ask(Frame(Id.COORDINATE_PARAMS, WRITE, speeds))
        self._ask(Frame(Id.COMMON_PARAMS, WRITE, struct.pack("<2f", 100, 100)))
        self._speed = speed

    def _enqueue(self, what: Id, params: bytes, seconds: float) -> None:
        index = _index(self._ask(Frame(what, QUEUE, params), 8))
        self._awaited = (index, time.perf_counter() + seconds)

    def _switch_pump_off(self) -> None:
        self._ask(Frame(Id.GRIPPER, WRITE, wire.PUMP_OFF))
        self._pump_off_at = None

    def _ask(self, request: Frame, size: int = 0) -> bytes:
        def find(received: bytes) -> bytes | None:
            frames = wire.split_frames(received)[0]
            mine = (f.params for f in frames if (f.id, f.ctrl) == (request.id, request.ctrl))
            return next((params for params in mine if len(params) >= size), None)

        seconds = self.settings.reply_timeout
        reply = self._port.ask(request.encode(), find, seconds, self.unless_stopped)
        if reply is None:
            raise HilbciError("The arm gave no valid reply. Check its power and cable.")
        return reply


def _index(params: bytes) -> int:
    return int.from_bytes(params[:8], "little")
