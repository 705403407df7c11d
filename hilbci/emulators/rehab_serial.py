"""A rehab robot that speaks the line protocol in docs/protocols.md."""

import math
from collections.abc import Sequence

from hilbci.actuators import rehab_serial as wire
from hilbci.actuators.rehab import RehabSettings
from hilbci.actuators.servo import Servo
from hilbci.config.settings import Settings, setting
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import REPLY_FAULTS, Machine

_TOP_SPEED = 120.0  # degrees a second
_MAX_LINE = 200


class RehabEmulatorSettings(Settings):
    """The angles beyond which the limb resists, at every joint."""

    resists_at: float | None = setting(
        None,
        "The angle above which the emulated limb resists, at every joint. Unless it is set, the "
        "limb does not resist.",
        unit="°",
    )
    resists_below: float | None = setting(
        None,
        "The angle below which the emulated limb resists, at every joint. Unless it is set, the "
        "limb does not resist.",
        unit="°",
    )


class RehabEmulator(Machine):
    """A robot with all six joints, which start at 0°.

    As the protocol demands, it stops by itself at resistance and when the heartbeat is missed.
    `fault` is then the status that it reports until RESET, and is otherwise empty.
    """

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
        self._last_heard = -math.inf
        self._unread = b""

    @property
    def moving(self) -> bool:
        return any(servo.busy for servo in self.servos.values())

    def _advance(self, seconds: float) -> None:
        if self.moving and self._has("resist"):
            self._halt("resistance")
        if self.moving and self.now - self._last_heard > wire.HEARTBEAT_SECONDS:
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
        for words in wire.decode_lines(lines + newline):
            if not words:
                continue
            self._last_heard = self.now
            number, *request = words
            answer = self._answer(request)
            self._reply(wire.encode_line(f"{number} {answer}"))

    def _answer(self, words: list[str]) -> str:
        match words:
            case ["HELLO"]:
                return f"OK {wire.GREETING}"
            case ["STATE"]:
                angles = [f"{name}={servo.angle:.2f}" for name, servo in self.servos.items()]
                return f"OK {self._status()} {' '.join(angles)}"
            case ["STOP"]:
                self._halt(self.fault)
                return "OK"
            case ["RESET"]:
                self._halt(fault="")
                return "OK"
            case ["MOVE", joint, target, speed] if joint in self.servos:
                return f"NO {self.fault}" if self.fault else self._move(joint, target, speed)
        return "NO unknown"

    def _status(self) -> str:
        if self.fault:
            return self.fault
        if self.moving:
            return "moving"
        return "idle"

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
