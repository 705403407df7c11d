"""The Arduino bridge and its arm, for machines that cannot build the real sketch."""

import math
from collections.abc import Sequence

from hilbci.actuators import arduino_arm as wire
from hilbci.actuators.arm import DIRECTIONS, HOME
from hilbci.emulators.dobot import DobotEmulatorSettings
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import REPLY_FAULTS, Machine

_BOX = {"x": (200.0, 250.0), "y": (-70.0, 70.0), "z": (0.0, 60.0)}
_STEP, _SPEED, _WOBBLE = 15.0, 50.0, 0.5
_HEARTBEAT_SECONDS = 0.2
_INTENTS = {character: intent for intent, character in wire.CHARACTERS.items()}


class ArduinoArmEmulator(Machine):
    schema = DobotEmulatorSettings
    fault_kinds = (*REPLY_FAULTS, "alarm")

    def __init__(self, settings: DobotEmulatorSettings, faults: Sequence[Fault] = ()) -> None:
        super().__init__(faults)
        self.pose = [settings.x, settings.y, settings.z]
        self.target: list[float] | None = None
        self._fault = ""
        self._last_beat = -math.inf

    def _advance(self, seconds: float) -> None:
        if self._has("alarm"):
            self._fault, self.target = "alarm", None
        if self.target and self.now - self._last_beat > _HEARTBEAT_SECONDS:
            self._fault, self.target = "timeout", None
        if self.target:
            share = min(1.0, _SPEED * seconds / max(math.dist(self.pose, self.target), 1e-9))
            self.pose = [a + share * (b - a) for a, b in zip(self.pose, self.target, strict=True)]
            self.target = None if share == 1 else self.target

    def _receive(self, received: bytes) -> None:
        for character in received.decode("latin-1"):
            if answer := self._answer(character):
                text = f"{character} {answer}".encode()
                self._reply(b"$%s*%02X\n" % (text, wire.checksum(text)))

    def _answer(self, character: str) -> str | None:
        if character == wire.HELLO:
            return f"{wire.GREETING} {_tenths([*_BOX['x'], *_BOX['y'], *_BOX['z'], _STEP, _SPEED])}"
        if character == wire.HEARTBEAT:
            self._last_beat = self.now
            return f"{self._fault or ('moving' if self.target else 'idle')} {_tenths(self.pose)}"
        if character in (wire.STOP, wire.RESET):
            self._fault, self.target = "" if character == wire.RESET else self._fault, None
            return "ok"
        if character == wire.PUMP_OFF:
            return "ok"
        if character not in _INTENTS:
            return None
        return f"no {reason}" if (reason := self._obey(_INTENTS[character])) else "ok"

    def _obey(self, intent: str) -> str:
        """Why not, or nothing."""
        if self._fault or self.target:
            return self._fault or "busy"
        if self.now - self._last_beat > _HEARTBEAT_SECONDS:
            return "timeout"
        moved, sign = DIRECTIONS.get(intent, ("", 0))
        target = [
            at + sign * _STEP * (axis == moved) for axis, at in zip(_BOX, self.pose, strict=True)
        ]
        if intent == HOME:
            target = [(low + high) / 2 for low, high in _BOX.values()]
        elif not (_inside(self.pose) and _inside(target)):
            return "limit"
        if moved or intent == HOME:
            self.target = target
            self._count_move()
        return ""


def _inside(place: Sequence[float]) -> bool:
    return all(
        a - _WOBBLE <= at <= b + _WOBBLE for at, (a, b) in zip(place, _BOX.values(), strict=True)
    )


def _tenths(millimetres: Sequence[float]) -> str:
    return " ".join(str(round(10 * value)) for value in millimetres)
