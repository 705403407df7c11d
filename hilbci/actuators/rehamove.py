"""Hasomed's RehaMove3, a stimulator for muscles. This driver has never met the device."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pydantic import ValidationInfo, field_validator

from hilbci.actuators import rehamove_wire as wire
from hilbci.actuators.actuator import ActuatorSettings, ActuatorState, Command, RefusedError
from hilbci.actuators.gate import Overtaken, is_overtaken
from hilbci.actuators.pulsed import LONGEST_PULSE, Pulsed
from hilbci.actuators.rehab import JOINTS
from hilbci.actuators.rehamove_wire import Frame, Id, Result, State
from hilbci.config.settings import Names, setting
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport.serial_port import SerialPort

# The limits that have no default, with the least value that counts as set. 0 stands for not set.
_LEAST = {"current": 0.5, "pulse_width": 10.0, "rate": 1.0, "longest_on": 0.1}
_RAMP_SECONDS = 0.5
_STARTING_SECONDS = 0.25  # until the device must say that it stimulates
_NOT_SET = "It is a patient's limit, and 0 means that it is not set."


class RehaMoveSettings(ActuatorSettings):
    """The settings of `rehamove`. Their bounds are for a forearm, and far below the device's."""

    port: str = setting(
        "", "The serial port, such as COM5 or /dev/ttyUSB0, or a pyserial URL. It is never guessed."
    )
    channels: Names = setting(
        ("left_hand=red", "right_hand=blue"),
        "The joints that are stimulated, each with its cable: red, blue, black or white.",
    )
    current: float = setting(0.0, f"The current of a pulse. {_NOT_SET}", unit="mA", ge=0, le=60)
    pulse_width: float = setting(
        0.0, f"The length of each half of a pulse. {_NOT_SET}", unit="µs", ge=0, le=500
    )
    rate: float = setting(0.0, f"The pulses in a second. {_NOT_SET}", unit="Hz", ge=0, le=100)
    longest_on: float = setting(
        0.0, f"The longest that a stimulation lasts. {_NOT_SET}", unit="s", ge=0, le=LONGEST_PULSE
    )
    shortest_pause: float = setting(
        3.0, "The least time from the end of a stimulation to the next.", unit="s", ge=1, le=600
    )
    reply_timeout: float = setting(
        0.25,
        "How long to wait for the stimulator's reply. After that, everything stops.",
        unit="s",
        gt=0,
        le=2,
    )

    @field_validator(*_LEAST)
    @classmethod
    def _check_least(cls, value: float, info: ValidationInfo) -> float:
        least = _LEAST[str(info.field_name)]
        if 0 < value < least:
            raise ValueError(f"is {value:g}, but should be at least {least:g}. Check its unit")
        return value

    @field_validator("channels")
    @classmethod
    def _check_channels(cls, channels: tuple[str, ...]) -> tuple[str, ...]:
        if not channels or len(set(_channels_by_joint(channels).values())) < len(channels):
            raise ValueError(
                "needs joints, each with a cable of its own, as in left_hand=red,right_wrist=blue. "
                f"The cables are {', '.join(wire.CHANNELS)}"
            )
        return channels

    @property
    def missing(self) -> list[str]:
        """The limits that are not set."""
        return [name for name in _LEAST if not getattr(self, name)]


def _channels_by_joint(channels: tuple[str, ...]) -> dict[str, int]:
    """Those that are malformed are left out."""
    found = {}
    for text in channels:
        joint, _, colour = (word.strip() for word in text.partition("="))
        if joint in JOINTS and colour in wire.CHANNELS:
            found[joint] = wire.CHANNELS.index(colour)
    return found


class RehaMove(Pulsed):
    """The device makes the pulses, and ends them by itself 2 s after it last heard from us.

    Its high voltage is on only during a stimulation, and each one ramps up afresh.
    """

    schema = RehaMoveSettings
    part = "rehamove"
    limit_names = (*_LEAST, "shortest_pause")

    def __init__(self, settings: RehaMoveSettings, clock: Clock) -> None:
        if settings.missing:
            options = " ".join(f"--set rehamove.{name}=N" for name in settings.missing)
            raise HilbciError(
                "Nothing is stimulated until the patient's limits are set, and they have no "
                f"default. Set them with `hilbci patient ID {options}`, and give --subject ID."
            )
        super().__init__(settings)
        self._channels = _channels_by_joint(settings.channels)
        self.intents = tuple(self._channels)
        self._channel = 0  # of the present stimulation
        self._began_at = -math.inf
        self._number = -1
        self._port = SerialPort(
            settings.port, "rehamove.port", wire.BAUD, stop_bits=2, flow_control=True
        )
        try:
            self.stop()  # a command that was killed may have left it on
        except HilbciError as error:
            self._port.close()
            raise HilbciError(f"rehamove: {error}") from None

    @property
    def wiring(self) -> dict[str, str]:
        """For each joint, words such as "left hand, on the red cable"."""
        return {
            joint: f"{joint.replace('_', ' ')}, on the {wire.CHANNELS[channel]} cable"
            for joint, channel in self._channels.items()
        }

    def plan(self, intent: str, state: ActuatorState) -> Command | None:
        self._allowed()
        return super().plan(intent, state)

    def send(self, command: Command) -> None:
        self._channel = self._channels[command.intent]
        with self._off_at_any_fault():
            self._ask(Id.START, wire.START_DATA)
            limits = self._allowed()
            # First, in case this process is killed.
            self._note_pulse(limits.longest_on + wire.KEEP_ALIVE_SECONDS)
            ramp = min(math.ceil(_RAMP_SECONDS * limits.rate), wire.LONGEST_RAMP)
            pulses = wire.update_data(
                self._channel, limits.current, limits.pulse_width, limits.rate, ramp
            )
            with self.unless_stopped():
                self._began_at = self.clock.now()
                self._ends_at = self._began_at + limits.longest_on
            self._ask(Id.UPDATE, pulses)

    def stop(self) -> None:
        reply = self._exchange(Id.STOP, b"", self.settings.reply_timeout)
        # The manual does not say whether a device that is idle already calls this the wrong mode.
        is_idle = reply and reply.data[0] == Result.WRONG_MODE and self._state() == State.IDLE
        if not is_idle:
            self._checked(Id.STOP, reply)
        self._begin_pause()

    def poll(self) -> ActuatorState:
        with self._off_at_any_fault():
            if self._ends_at is not None:
                self._keep_alive()
                self._stop_if_due()
            elif self._state() in (State.RUNNING, State.LOW_LEVEL):
                raise HilbciError("It stimulates although it was not told to. Switch it off.")
        return ActuatorState(busy=self._ends_at is not None)

    def reset(self) -> None:
        if self._port.lost:
            self._port.reopen()
        self.stop()

    def close(self) -> None:
        self._port.close()

    def _allowed(self) -> RehaMoveSettings:
        settings: RehaMoveSettings = self.settings
        if settings.missing:
            raise RefusedError("the patient's limits allow no stimulation")
        return settings

    @contextmanager
    def _off_at_any_fault(self) -> Iterator[None]:
        """The supervisor's own stop follows, but it has to wait for a lock."""
        try:
            yield
        except HilbciError:
            with suppress(HilbciError):
                self._port.write(wire.encode(self._request(Id.STOP, b"")))
            raise

    def _keep_alive(self) -> None:
        """No wait for its reply delays a stop, or the end of the on-time."""
        asked_at = self.clock.now()
        if not (left := self._seconds_left()):
            return
        seconds = min(left, self.settings.reply_timeout)
        reply = self._exchange(Id.KEEP_ALIVE, wire.KEEP_ALIVE_DATA, seconds)
        if reply is None and not self._seconds_left():
            return
        _, status = self._checked(Id.KEEP_ALIVE, reply, length=2)
        if status & 1 << self._channel:
            raise self._electrode_fault()
        if not status & wire.STIMULATING and asked_at > self._began_at + _STARTING_SECONDS:
            raise HilbciError("It has ended the stimulation by itself. Check it and its battery.")

    def _state(self) -> int:
        reply = self._exchange(Id.STATE, b"", self.settings.reply_timeout)
        return self._checked(Id.STATE, reply, length=1)[0]

    def _ask(self, what: Id, data: bytes) -> None:
        seconds = min(self._seconds_left(), self.settings.reply_timeout)
        self._checked(what, self._exchange(what, data, seconds))

    def _checked(self, what: Id, reply: Frame | None, length: int = 0) -> bytes:
        """The first `length` bytes after the result. Raises HilbciError unless all is well."""
        request = what.name.replace("_", " ")
        if reply and reply.data[0] == Result.ELECTRODE_ERROR:
            raise self._electrode_fault()
        if reply and (reply.data[0] != Result.FINE or reply.id != what + 1):
            raise HilbciError(
                f"It refused {request}, with error {reply.data[0]}. Switch it off and on again."
            )
        if reply is None or len(reply.data) <= length:
            raise HilbciError(f"It gave no valid reply to {request}. Check its power and cable.")
        return reply.data[1 : 1 + length]

    def _electrode_fault(self) -> HilbciError:
        return HilbciError(
            f"An electrode on the {wire.CHANNELS[self._channel]} cable has lost contact. Check "
            "both electrodes, the cable and the skin."
        )

    def _request(self, what: Id, data: bytes) -> Frame:
        self._number = (self._number + 1) % wire.PACKET_NUMBERS
        return Frame(self._number, what, data)

    def _exchange(self, what: Id, data: bytes, seconds: float) -> Frame | None:
        """Write a request once, and return its reply, or None after `seconds`."""
        request = self._request(what, data)
        ids = (what + 1, Id.GENERAL_ERROR, Id.UNKNOWN_COMMAND)

        def find(received: bytes) -> Frame | None:
            for frame, _ in wire.decode(received):
                if frame.number == request.number and frame.id in ids and frame.data:
                    return frame
            return None

        def give_way() -> None:
            if what == Id.KEEP_ALIVE and is_overtaken():
                raise Overtaken

        return self._port.ask(wire.encode(request), find, seconds, self.unless_stopped, give_way)
