"""A byte or a pulse on a serial line, which marks an event for other equipment."""

import re
from typing import Literal

from pydantic import field_validator

from hilbci.actuators.actuator import ActuatorSettings, ActuatorState, Command
from hilbci.actuators.pulsed import LONGEST_PULSE, Pulsed
from hilbci.config.settings import Names, setting
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport.serial_port import SerialPort

LOW = 0

_CODE = re.compile(r"(\w+)\s*=\s*([0-9]{1,3})")


class TriggerSettings(ActuatorSettings):
    """The settings of `trigger`."""

    port: str = setting(
        "", "The serial port, such as COM5 or /dev/ttyUSB0, or a pyserial URL. It is never guessed."
    )
    baud: int = setting(115_200, "The port's speed.", unit="baud", ge=300, le=4_000_000)
    signal: Literal["byte", "rts", "dtr"] = setting(
        "byte",
        "What a pulse is: a byte, with a zero byte at its end (byte), or the port's rts or dtr "
        "line.",
    )
    polarity: Literal["", "asserted", "released"] = setting(
        "",
        "The state of the rts or dtr line during a pulse: asserted or released. Asserted is 0 V on "
        "a TTL adapter, and the positive voltage on RS-232. If empty, it is asserted, with a "
        "warning.",
    )
    codes: Names = setting(
        (),
        "The intents that give a pulse, each with its byte, as in left_hand=1,right_hand=2. If "
        "empty, every intent gives one, with the byte 1.",
    )
    longest_on: float = setting(
        1.0,
        "The longest that a pulse lasts. It ends sooner if the intent does.",
        unit="s",
        ge=0.005,
        le=LONGEST_PULSE,
    )
    shortest_pause: float = setting(
        2.0, "The least time from the end of a pulse to the next.", unit="s", ge=0.05, le=600
    )

    @field_validator("codes")
    @classmethod
    def _check_codes(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        if len(_bytes_by_intent(codes)) < len(codes):
            raise ValueError("needs one byte from 1 to 255 for each intent, as in left_hand=1")
        return codes


def _bytes_by_intent(codes: tuple[str, ...]) -> dict[str, int]:
    """Codes that are malformed are left out."""
    matches = filter(None, map(_CODE.fullmatch, codes))
    return {match[1]: int(match[2]) for match in matches if 0 < int(match[2]) < 256}


class Trigger(Pulsed):
    """Nothing answers on such a line, so a stop counts as confirmed once it is written."""

    schema = TriggerSettings
    part = "trigger"
    limit_names = ("longest_on", "shortest_pause")

    def __init__(self, settings: TriggerSettings, clock: Clock) -> None:
        super().__init__(settings)
        self._codes = _bytes_by_intent(settings.codes)
        self.intents = tuple(self._codes) or None
        self._rests_asserted = settings.signal != "byte" and settings.polarity == "released"
        self._port = SerialPort(settings.port, "trigger.port", settings.baud, self._rests_asserted)
        try:
            self._write(LOW)
        except Exception:
            self._port.close()
            raise

    @property
    def line_at_rest(self) -> str:
        """What the operator should find on the line now, as a sentence. Empty for a byte."""
        if self.settings.signal == "byte":
            return ""
        rest = "released, which is the supply voltage on a TTL adapter and negative on RS-232"
        if self._rests_asserted:
            rest = "asserted, which is 0 V on a TTL adapter and positive on RS-232"
        return f"Between pulses, {self.settings.signal.upper()} is {rest}."

    def send(self, command: Command) -> None:
        self._note_pulse(self.settings.longest_on)  # first, in case this process is killed
        with self.unless_stopped():
            self._ends_at = self.clock.now() + self.settings.longest_on
            self._write(self._codes.get(command.intent, 1))

    def stop(self) -> None:
        self._write(LOW)
        self._begin_pause()

    def poll(self) -> ActuatorState:
        self._stop_if_due()
        self._port.read()  # which shows a pulled cable
        return ActuatorState(busy=self._ends_at is not None)

    def reset(self) -> None:
        if self._port.lost and self.line_at_rest:
            raise HilbciError(
                "Opening its port again could switch the line. Switch the stimulator off, end the "
                "session with Esc, and go on with `hilbci resume`."
            )
        if self._port.lost:
            self._port.reopen()
        self.stop()

    def close(self) -> None:
        self._port.close()

    def _write(self, level: int) -> None:
        if self.settings.signal == "byte":
            self._port.write(bytes([level]))
        else:
            self._port.set_line(self.settings.signal, (level != LOW) != self._rests_asserted)
