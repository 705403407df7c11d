"""The Arduino bridge and its arm, for machines that cannot build the real sketch."""

import math
from collections.abc import Sequence

from hilbci.actuators import arduino_arm as wire
from hilbci.actuators.arm import DIRECTIONS, HOME, HOMED
from hilbci.emulators.dobot import DobotEmulatorSettings, EmulatedArm
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import REPLY_FAULTS

_BOX = {"x": (200.0, 250.0), "y": (-70.0, 70.0), "z": (0.0, 60.0)}
_STEP = 15.0  # mm
_SPEED = 50.0  # mm/s
_WOBBLE = 0.5  # mm
_HEARTBEAT_SECONDS = 0.2
_INTENTS = {character: intent for intent, character in wire.CHARACTERS.items()}


class ArduinoArmEmulator(EmulatedArm):
    """Answers as the arm_bridge sketch does, and stops its arm when the heartbeat is missed."""

    fault_kinds = (*REPLY_FAULTS, "alarm", "restart")

    def __init__(self, settings: DobotEmulatorSettings, faults: Sequence[Fault] = ()) -> None:
        super().__init__(settings, faults)
        self._needs_homing = False
        self._fault = ""
        self._last_beat = -math.inf
        if settings.just_switched_on:
            self.switch_on()

    def switch_on(self) -> None:
        super().switch_on()
        self._needs_homing = True

    def _run(self, seconds: float) -> None:
        if self._has("restart"):
            self._halt("silent")
        if self._has("alarm"):
            self._halt("alarm")
        if self.target and self.now - self._last_beat > _HEARTBEAT_SECONDS:
            self._halt("timeout")
        if self.target and self._travel(self.target, _SPEED * seconds):
            self.target = None
            if self._homing:
                self._needs_homing = False

    def _halt(self, fault: str) -> None:
        self._fault = fault
        self.target = None

    def _receive(self, received: bytes) -> None:
        for character in received.decode("latin-1"):
            answer = self._answer(character)
            if answer:
                text = f"{character} {answer}".encode()
                self._reply(b"$%s*%02X\n" % (text, wire.checksum(text)))

    def _answer(self, character: str) -> str | None:
        if character == wire.HELLO:
            limits = [*_BOX["x"], *_BOX["y"], *_BOX["z"], _STEP, _SPEED]
            return f"{wire.GREETING} {_tenths(limits)}"
        if character == wire.REVISION:
            return "2"
        if character == wire.HEARTBEAT:
            self._last_beat = self.now
            return f"{self._status()} {_tenths(self.pose)}"
        if character == wire.STOP:
            self.target = None
            return "ok"
        if character == wire.RESET:
            self._halt(fault="")
            return "ok"
        if character == wire.PUMP_OFF:
            return "ok"
        if character not in _INTENTS:
            return None
        refusal = self._obey(_INTENTS[character])
        return f"no {refusal}" if refusal else "ok"

    def _status(self) -> str:
        if self._fault:
            return self._fault
        if self.target:
            return "moving"
        return "unhomed" if self._needs_homing else "idle"

    def _obey(self, intent: str) -> str:
        """Start what the intent asks for. Returns the reason for a refusal, or an empty text."""
        if self._fault:
            return self._fault
        if self.target:
            return "busy"
        if self.now - self._last_beat > _HEARTBEAT_SECONDS:
            return "timeout"
        if intent == HOMED:
            self._needs_homing = False
            return ""
        if self._needs_homing and intent != HOME:
            return "unhomed"
        return self._start(intent)

    def _start(self, intent: str) -> str:
        moved_axis, sign = DIRECTIONS.get(intent, ("", 0))
        target = []
        for axis, position in zip(_BOX, self.pose, strict=True):
            if axis == moved_axis:
                position += sign * _STEP
            target.append(position)
        if intent == HOME:
            target = [(low + high) / 2 for low, high in _BOX.values()]
        elif not (_inside(self.pose) and _inside(target)):
            return "limit"
        if moved_axis or intent == HOME:
            self.target = target
            self._homing = intent == HOME
            self._count_move()
        return ""


def _inside(place: Sequence[float]) -> bool:
    for position, (low, high) in zip(place, _BOX.values(), strict=True):
        if not low - _WOBBLE <= position <= high + _WOBBLE:
            return False
    return True


def _tenths(millimetres: Sequence[float]) -> str:
    return " ".join(str(round(10 * value)) for value in millimetres)
