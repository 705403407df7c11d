"""A lab's own rehab robot, behind the line protocol in docs/protocols.md."""

import math
import re
from binascii import crc_hqx
from collections.abc import Iterator

from pydantic import Field

from hilbci.actuators.actuator import ActuatorState, Command
from hilbci.actuators.rehab import JOINTS, RehabRobot, RehabSettings
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.core.serial_port import SerialPort

GREETING = "hilbci-rehab 1"
HEARTBEAT_SECONDS = 0.2

_LINE = re.compile(rb"\$([ -#%-)+-~]*)\*([0-9A-Fa-f]{4})\r?\n")
_BOOT_TRIES, _BOOT_TRY_SECONDS = 16, 0.25
_FAULTS = {
    "resistance": "It met resistance. Check the limb.",
    "timeout": "It missed the heartbeat while moving. Check its cable.",
}


def encode_line(text: str) -> bytes:
    return b"$%s*%04X\n" % (text.encode(), crc_hqx(text.encode(), 0xFFFF))


def decode_lines(received: bytes) -> Iterator[list[str]]:
    """The words of each whole line whose checksum is right."""
    for text, checksum in _LINE.findall(received):
        if crc_hqx(text, 0xFFFF) == int(checksum, 16):
            yield text.decode().split()


class RehabSerialSettings(RehabSettings):
    port: str = ""
    reply_timeout: float = Field(default=0.1, gt=0, le=2)


class SerialRehabRobot(RehabRobot):
    schema = RehabSerialSettings

    def __init__(self, settings: RehabSerialSettings, clock: Clock) -> None:
        self._port, self._number = SerialPort(settings.port, "rehab_serial.port"), 0
        self._timeout = settings.reply_timeout
        try:
            self._greet()
            joints = [name for name in self._state()[1] if name in JOINTS]
            if not joints:
                raise HilbciError(f"The robot has none of the joints {', '.join(JOINTS)}.")
        except HilbciError:
            self._port.close()
            raise
        super().__init__(settings, clock, joints)

    def send(self, command: Command) -> None:
        for joint, target in command.targets.items():
            # Rounding must not carry a value over its limit.
            limits = self.limits[joint]
            low, high = math.ceil(100 * limits.low), math.floor(100 * limits.high)
            degrees = min(max(round(100 * target), low), high) / 100
            self._ask(f"MOVE {joint} {degrees:.2f} {math.floor(100 * command.speed) / 100:.2f}")

    def stop(self) -> None:
        self._ask("STOP")

    def poll(self) -> ActuatorState:
        status, angles = self._state()
        if status not in ("idle", "moving"):
            raise HilbciError(_FAULTS.get(status, f"It reports '{status}'. Check the robot."))
        if missing := [joint for joint in self.limits if joint not in angles]:
            raise HilbciError(f"It no longer reports {', '.join(missing)}. Check the robot.")
        return ActuatorState(angles, status == "moving")

    def reset(self) -> None:
        self._ask("RESET")

    def close(self) -> None:
        self._port.close()

    def _greet(self) -> None:
        # A board may still be starting, since opening its port can reset it.
        for _ in range(_BOOT_TRIES):
            if self._exchange("HELLO", _BOOT_TRY_SECONDS) == ["OK", *GREETING.split()]:
                return
        raise HilbciError(f"Nothing on rehab_serial.port answers as '{GREETING}'. Check the port.")

    def _state(self) -> tuple[str, dict[str, float]]:
        words = self._ask("STATE")
        try:
            angles = {name: float(value) for name, value in (word.split("=") for word in words[1:])}
            if all(map(math.isfinite, angles.values())):
                return words[0], angles
        except (ValueError, IndexError):
            pass
        raise HilbciError(f"Its state '{' '.join(words)}' cannot be read. Check its firmware.")

    def _ask(self, request: str) -> list[str]:
        verb = request.split()[0]
        if (reply := self._exchange(request, self._timeout)) is None:
            raise HilbciError(f"It gave no valid reply to {verb}. Check its power and cable.")
        if reply[:1] != ["OK"]:
            reason = " ".join(reply[1:])
            raise HilbciError(_FAULTS.get(reason, f"It refused {verb}: {reason}. Check the robot."))
        return reply[1:]

    def _exchange(self, request: str, seconds: float) -> list[str] | None:
        self._number = self._number % 999 + 1
        number = str(self._number)

        def find(received: bytes) -> list[str] | None:
            return next((w[1:] for w in decode_lines(received) if w[:1] == [number]), None)

        return self._port.ask(encode_line(f"{number} {request}"), find, seconds)
