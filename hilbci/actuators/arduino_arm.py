"""A Dobot behind an Arduino that runs devices/firmware/arm_bridge: one character per class."""

import re
from contextlib import suppress

from hilbci.actuators.actuator import ActuatorSettings, ActuatorState, Command, Limits
from hilbci.actuators.advice import after_power_cut
from hilbci.actuators.arm import GRIP, HOME, HOMED, RELEASE, Arm
from hilbci.actuators.gate import Overtaken, is_overtaken
from hilbci.config.settings import setting
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport.serial_port import SerialPort

# The requests of the protocol in docs/protocols.md.
CHARACTERS = {
    "left": "L",
    "right": "R",
    "up": "U",
    "down": "D",
    GRIP: "C",
    RELEASE: "O",
    HOME: "H",
    HOMED: "K",
}
HELLO = "?"
REVISION = "V"
HEARTBEAT = "."
STOP = "S"
RESET = "X"
WITHDRAW = "W"
PUMP_OFF = "P"
GREETING = "hilbci-arm 1"

# A reply: "$", printable text without "$" or "*", then "*" and the checksum in hexadecimal.
_LINE = re.compile(rb"\$([ -#%-)+-~]+)\*([0-9A-F]{2})\r?\n")
_BOOT_TRIES = 16
_BOOT_TRY_SECONDS = 0.25
# Times the reply timeout, for requests that have the sketch send the arm up to nine frames.
_PATIENCE = {RESET: 4, CHARACTERS[HOME]: 2}
_REASONS = {
    "alarm": "The arm has an alarm. Check that it is free to move.",
    "silent": "The arm does not answer the Arduino. Check its power and cable.",
    "stuck": "The arm did not finish its move. Check that it is free to move.",
    "timeout": "The Arduino missed the heartbeat and stopped the arm. Check its cable.",
}
_OLD_SKETCH_WARNING = (
    "The Arduino has an older sketch, so hilbci cannot tell whether the arm has been homed since "
    "it was switched on. Make sure that it has, and upload the arm_bridge sketch again."
)
_OLD_SKETCH_FAULT = (
    "The arm may have lost its power, which the Arduino's older sketch cannot tell. End the "
    "session, upload the arm_bridge sketch again, and home the arm."
)


def checksum(text: bytes) -> int:
    """The number that ends a reply: the lowest byte of the sum of its text's bytes."""
    return sum(text) % 256


class ArduinoArmSettings(ActuatorSettings):
    """The settings of `arduino_arm`. The workspace, step and speed are set in the sketch."""

    port: str = setting(
        "",
        "The serial port of the Arduino, such as COM5 or /dev/ttyUSB0, or a pyserial URL. It is "
        "never guessed.",
    )
    reply_timeout: float = setting(
        0.3,
        "How long to wait for the Arduino's reply. After that, everything stops.",
        unit="s",
        gt=0,
        le=3,
    )


class ArduinoArm(Arm):
    """The driver for a Dobot behind the Arduino bridge.

    It reads its limits from the sketch when it connects, so both sides enforce the same ones.
    """

    schema = ArduinoArmSettings

    def __init__(self, settings: ArduinoArmSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._port = SerialPort(settings.port, "arduino_arm.port")
        try:
            self.limits = self._greet()
            self._tracks_homing = self._knows_revision()
        except HilbciError:
            self._port.close()
            raise
        self._greeted = True
        self._was_homed = False  # at some time during this connection
        self.warnings = () if self._tracks_homing else (_OLD_SKETCH_WARNING,)

    def send(self, command: Command) -> None:
        if command.intent != HOMED or self._tracks_homing:
            self._order(CHARACTERS[command.intent])

    def stop(self) -> None:
        self._order(STOP)

    def poll(self) -> ActuatorState:
        status, *place = self._ask(HEARTBEAT)
        if status not in ("idle", "moving", "unhomed") or len(place) != 3:
            raise HilbciError(_REASONS.get(status, f"The Arduino reports '{status}'. Restart it."))
        if status != "moving":
            self.needs_homing = status == "unhomed"
        if self.needs_homing and self._was_homed:
            raise HilbciError(after_power_cut("arduino_arm", self.settings))
        self._was_homed |= status == "idle"
        positions = dict(zip("xyz", _millimetres(place), strict=True))
        return ActuatorState(positions, busy=status == "moving")

    def reset(self) -> None:
        # An older sketch clears the power-up alarm when it starts, and with any other alarm.
        would_forget = self._was_homed and not self._tracks_homing
        if would_forget and (self._port.lost or self._ask(HEARTBEAT)[0] in ("silent", "alarm")):
            raise HilbciError(_OLD_SKETCH_FAULT)
        if self._port.lost:
            self._greeted = False
            self._port.reopen()
        if not self._greeted:
            self._greet_again()
        self._order(RESET)

    def close(self) -> None:
        # A bridge that cannot be reached has been reported already, by the stop before this.
        with suppress(HilbciError):
            self._order(PUMP_OFF)
        self._port.close()

    def _greet_again(self) -> None:
        # The stop goes first, and is repeated while the board starts.
        if not any(self._exchange(STOP, _BOOT_TRY_SECONDS) for _ in range(_BOOT_TRIES)):
            raise HilbciError("The Arduino gave no valid reply. Check its cable.")
        if self._greet() != self.limits:
            raise HilbciError("The Arduino has other limits than before. Start a new session.")
        self._greeted = True

    def _greet(self) -> dict[str, Limits]:
        # Opening the port resets an Arduino, and its bootloader takes a while.
        for _ in range(_BOOT_TRIES):
            words = self._exchange(HELLO, _BOOT_TRY_SECONDS) or []
            if words[:2] == GREETING.split() and len(words) == 10:
                x_low, x_high, y_low, y_high, z_low, z_high, step, speed = _millimetres(words[2:])
                return {
                    "x": Limits(x_low, x_high, speed, step),
                    "y": Limits(y_low, y_high, speed, step),
                    "z": Limits(z_low, z_high, speed, step),
                }
        raise HilbciError(
            f"Nothing on arduino_arm.port answers as '{GREETING}'. Check the port, and upload the "
            "arm_bridge sketch."
        )

    def _knows_revision(self) -> bool:
        """An older sketch ignores this request, which the reply to the next one then shows."""

        def find(received: bytes) -> bool | None:
            answered = [text[:1].decode() for text, _ in _LINE.findall(received)]
            return REVISION in answered if HEARTBEAT in answered else None

        seconds = self.settings.reply_timeout * _PATIENCE[RESET]
        knows = self._port.ask(f"{REVISION}{HEARTBEAT}".encode(), find, seconds)
        if knows is None:
            raise HilbciError("The Arduino gave no valid reply. Check its cable.")
        return knows

    def _order(self, character: str) -> None:
        """Send a request that must be answered "ok". Raises HilbciError if it is not."""
        reply = self._ask(character)
        if reply == ["no", "withdrawn"] and is_overtaken():
            raise Overtaken
        if reply != ["ok"]:
            raise HilbciError(_REASONS.get(reply[-1], f"The Arduino refused: {reply[-1]}."))

    def _ask(self, character: str) -> list[str]:
        """Return the words of the reply to a request. Raises HilbciError if none comes."""
        seconds = self.settings.reply_timeout * _PATIENCE.get(character, 1)
        reply = self._exchange(character, seconds)
        if not reply:
            raise HilbciError("The Arduino gave no valid reply. Check its cable.")
        return reply

    def _exchange(self, character: str, seconds: float) -> list[str] | None:
        """Write a request once, and return the words of its reply, or None after `seconds`."""

        def find(received: bytes) -> list[str] | None:
            for text, total in _LINE.findall(received):
                is_intact = checksum(text) == int(total, 16)
                if is_intact and text[:1] == character.encode():
                    words: list[str] = text[1:].decode().split()
                    return words
            return None

        can_withdraw = character in (*CHARACTERS.values(), RESET)

        def withdraw_if_overtaken() -> None:
            # The sketch sends the arm several frames for these, and can give up between them.
            nonlocal can_withdraw
            if can_withdraw and is_overtaken():
                can_withdraw = False
                self._port.write(WITHDRAW.encode())

        return self._port.ask(
            character.encode(), find, seconds, self.unless_stopped, withdraw_if_overtaken
        )


def _millimetres(tenths: list[str]) -> list[float]:
    if not all(re.fullmatch(r"-?\d{1,6}", word) for word in tenths):
        raise HilbciError(
            "The Arduino's numbers cannot be read. Upload the arm_bridge sketch again."
        )
    return [int(word) / 10 for word in tenths]
