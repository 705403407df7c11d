"""A lab's own rehab robot, behind the line protocol in docs/protocols.md."""

import math
import re
from binascii import crc_hqx
from collections.abc import Iterator, Mapping

from hilbci.actuators.rehab import FAULTS, JOINTS, RESISTANCE, RehabRobot, RehabSettings
from hilbci.config.settings import setting
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport.serial_port import SerialPort

GREETING = "hilbci-rehab 1"
HEARTBEAT_SECONDS = 0.2  # a moving robot must stop by itself after this long without a line

# A line: "$", printable text without "$" or "*", then "*" and the checksum in hexadecimal.
_LINE = re.compile(rb"\$([ -#%-)+-~]*)\*([0-9A-Fa-f]{4})\r?\n")
_BOOT_TRIES = 16
_BOOT_TRY_SECONDS = 0.25


def encode_line(text: str) -> bytes:
    """Wrap text as one line of the protocol, with its CRC-16 checksum."""
    body = text.encode()
    checksum = crc_hqx(body, 0xFFFF)
    return b"$%s*%04X\n" % (body, checksum)


def decode_lines(received: bytes) -> Iterator[list[str]]:
    """The words of each whole line whose checksum is right."""
    for text, checksum in _LINE.findall(received):
        if crc_hqx(text, 0xFFFF) == int(checksum, 16):
            yield text.decode().split()


class RehabSerialSettings(RehabSettings):
    """The settings of `rehab_serial`: the joints, and the connection."""

    port: str = setting(
        "",
        "The serial port of the robot, such as COM5 or /dev/ttyUSB0, or a pyserial URL. It is "
        "never guessed.",
    )
    reply_timeout: float = setting(
        0.1,
        "How long to wait for the robot's reply. After that, everything stops.",
        unit="s",
        gt=0,
        le=2,
    )


class SerialRehabRobot(RehabRobot):
    """The driver for a rehab robot on a serial port.

    It offers those joints that the robot reports when it connects.
    """

    schema = RehabSerialSettings
    section = "rehab_serial"

    def __init__(self, settings: RehabSerialSettings, clock: Clock) -> None:
        self._port = SerialPort(settings.port, "rehab_serial.port")
        self._request_number = 0
        self._timeout = settings.reply_timeout
        try:
            self._greet()
            _, angles = self._ask_state()
            joints = [name for name in angles if name in JOINTS]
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
        # The wire carries hundredths, and rounding must not carry a value over its limit.
        low = math.ceil(100 * self.limits[joint].low)
        high = math.floor(100 * self.limits[joint].high)
        hundredths = round(100 * target)
        degrees = min(max(hundredths, low), high) / 100
        degrees_a_second = math.floor(100 * speed) / 100
        self._ask(f"MOVE {joint} {degrees:.2f} {degrees_a_second:.2f}")

    def _read(self) -> tuple[str, Mapping[str, float]]:
        status, angles = self._ask_state()
        missing = [joint for joint in self.limits if joint not in angles]
        if missing:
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
            angles = {}
            for word in words[1:]:
                name, value = word.split("=")
                angles[name] = float(value)
            if all(map(math.isfinite, angles.values())):
                return words[0], angles
        except (ValueError, IndexError):
            pass
        raise HilbciError(f"Its state '{' '.join(words)}' cannot be read. Check its firmware.")

    def _ask(self, request: str) -> list[str]:
        """Return the words after "OK" in the reply.

        Raises HilbciError for a refusal or no reply.
        """
        verb = request.split()[0]
        reply = self._exchange(request, self._timeout)
        if reply is None:
            raise HilbciError(f"It gave no valid reply to {verb}. Check its power and cable.")
        if reply[:1] != ["OK"]:
            reason = " ".join(reply[1:])
            if verb == "MOVE" and reason == RESISTANCE:
                self.poll()  # raises the fault, with its joint and angle
            raise HilbciError(FAULTS.get(reason, f"It refused {verb}: {reason}. Check the robot."))
        return reply[1:]

    def _exchange(self, request: str, seconds: float) -> list[str] | None:
        """Write a request once, and return the words of its reply, or None after `seconds`.

        Requests are numbered from 1 to 999 and a reply repeats the number, so a late reply is not
        taken for the answer to a later request.
        """
        self._request_number = self._request_number % 999 + 1
        number = str(self._request_number)

        def find(received: bytes) -> list[str] | None:
            for words in decode_lines(received):
                if words[:1] == [number]:
                    return words[1:]
            return None

        line = encode_line(f"{number} {request}")
        return self._port.ask(line, find, seconds, self.unless_stopped)
