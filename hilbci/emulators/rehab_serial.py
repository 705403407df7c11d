"""A rehab robot that speaks the line protocol in docs/protocols.md."""

import math
from collections.abc import Sequence

from hilbci.actuators import rehab_serial as wire
from hilbci.actuators.rehab import RehabSettings
from hilbci.actuators.servo import Servo
from hilbci.config.settings import Settings
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import REPLY_FAULTS, Machine

_TOP_SPEED = 120.0
_MAX_LINE = 200


class RehabEmulatorSettings(Settings):
    """The angles beyond which the limb resists, at every joint."""

    resists_at: float | None = None  # it goes no higher
    resists_below: float | None = None  # it goes no lower


class RehabEmulator(Machine):
    schema = RehabEmulatorSettings
    fault_kinds = (*REPLY_FAULTS, "resist")

    def __init__(self, settings: Settings, faults: Sequence[Fault] = ()) -> None:
        super().__init__(faults)
        self._bounds = {name: joint.bounds for name, joint in RehabSettings()}
        self.servos = {name: Servo(0.0, *bounds) for name, bounds in self._bounds.items()}
        limb = RehabEmulatorSettings(**settings.model_dump())
        for servo in self.servos.values():
            servo.resists_at = limb.resists_at
            servo.resists_below = limb.resists_below
        self.fault = ""
        self._heard = -math.inf
        self._unread = b""

    @property
    def moving(self) -> bool:
        return any(servo.busy for servo in self.servos.values())

    def _advance(self, seconds: float) -> None:
        if self.moving and self._has("resist"):
            self._halt("resistance")
        if self.moving and self.now - self._heard > wire.HEARTBEAT_SECONDS:
            self._halt("timeout")
        for servo in self.servos.values():
            servo.advance(self.now)
        if any(servo.resisted for servo in self.servos.values()):
            self._halt("resistance")

    def _halt(self, fault: str) -> None:
        self.fault = fault
        for servo in self.servos.values():
            servo.stop()
            servo.resisted = False

    def _receive(self, received: bytes) -> None:
        lines, newline, rest = (self._unread + received).rpartition(b"\n")
        self._unread = rest[-_MAX_LINE:]
        for words in filter(None, wire.decode_lines(lines + newline)):
            self._heard = self.now
            self._reply(wire.encode_line(f"{words[0]} {self._answer(words[1:])}"))

    def _answer(self, words: list[str]) -> str:
        match words:
            case ["HELLO"]:
                return f"OK {wire.GREETING}"
            case ["STATE"]:
                angles = " ".join(f"{name}={s.angle:.2f}" for name, s in self.servos.items())
                return f"OK {self.fault or ('moving' if self.moving else 'idle')} {angles}"
            case ["STOP" | "RESET" as verb]:
                self._halt(self.fault if verb == "STOP" else "")
                return "OK"
            case ["MOVE", joint, target, speed] if joint in self.servos:
                return f"NO {self.fault}" if self.fault else self._move(joint, target, speed)
        return "NO unknown"

    def _move(self, joint: str, target: str, speed: str) -> str:
        low, high = self._bounds[joint]
        try:
            if not (low <= float(target) <= high and 0 < float(speed) <= _TOP_SPEED):
                return "NO limit"
        except ValueError:
            return "NO unknown"
        self.servos[joint].move(float(target), float(speed))
        self._count_move()
        return "OK"
