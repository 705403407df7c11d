"""A lab's own rehab robot, behind the line protocol in docs/protocols.md."""

import math
import re
from binascii import crc_hqx
from collections.abc import Iterator, Mapping

from pydantic import Field

from hilbci.actuators.rehab import FAULTS, JOINTS, RESISTANCE, RehabRobot, RehabSettings
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport.serial_port import SerialPort

GREETING = "hilbci-rehab 1"
HEARTBEAT_SECONDS = 0.2

_LINE = re.compile(rb"\$([ -#%-)+-~]*)\*([0-9A-Fa-f]{4})\r?\n")
_BOOT_TRIES, _BOOT_TRY_SECONDS = 16, 0.25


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
    section = "rehab_serial"

    def __init__(self, settings: RehabSerialSettings, clock: Clock) -> None:
        self._port = SerialPort(settings.port, "rehab_serial.port")
        self._number = 0
        self._timeout = settings.reply_timeout
        try:
            self._greet()
            joints = [name for name in self._ask_state()[1] if name in JOINTS]
            if not joints:
                raise HilbciError(f"The robot has none of the joints {', '.join(JOINTS)}.")
        except HilbciError:
            self._port.close()
            raise
        super().__init__(settings, clock, joints)

    def stop(self) -> None:
        self._ask("STOP")

    def reset(self) -> None:
        if self._port.lost:
            self._greeted = False
            self._port.reopen()
        if not self._greeted:
            self._greet_again()
        super().reset()

    def close(self) -> None:
        self._port.close()

    def _move(self, joint: str, target: float, speed: float) -> None:
        # Rounding must not carry a value over its limit.
        low = math.ceil(100 * self.limits[joint].low)
        high = math.floor(100 * self.limits[joint].high)
        degrees = min(max(round(100 * target), low), high) / 100
        self._ask(f"MOVE {joint} {degrees:.2f} {math.floor(100 * speed) / 100:.2f}")

    def _read(self) -> tuple[str, Mapping[str, float]]:
        status, angles = self._ask_state()
        if missing := [joint for joint in self.limits if joint not in angles]:
            raise HilbciError(f"It no longer reports {', '.join(missing)}. Check the robot.")
        return status, angles

    def _clear_fault(self) -> None:
        self._ask("RESET")

    def _greet_again(self) -> None:
        # The stop goes first, and is repeated while the board starts.
        if not any(self._exchange("STOP", _BOOT_TRY_SECONDS) for _ in range(_BOOT_TRIES)):
            raise HilbciError("It gave no valid reply to STOP. Check its power and cable.")
        self._greet()

    def _greet(self) -> None:
        # A board may still be starting, since opening its port can reset it.
        for _ in range(_BOOT_TRIES):
            if self._exchange("HELLO", _BOOT_TRY_SECONDS) == ["OK", *GREETING.split()]:
                self._greeted = True
                return
        raise HilbciError(f"Nothing on rehab_serial.port answers as '{GREETING}'. Check the port.")

    def _ask_state(self) -> tuple[str, dict[str, float]]:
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
            if verb == "MOVE" and reason == RESISTANCE:
                self.poll()  # raises the fault, with its joint and angle
            raise HilbciError(FAULTS.get(reason, f"It refused {verb}: {reason}. Check the robot."))
        return reply[1:]

    def _exchange(self, request: str, seconds: float) -> list[str] | None:
        self._number = self._number % 999 + 1
        number = str(self._number)

        def find(received: bytes) -> list[str] | None:
            return next((w[1:] for w in decode_lines(received) if w[:1] == [number]), None)

        line = encode_line(f"{number} {request}")
        return self._port.ask(line, find, seconds, self.unless_stopped)
