"""What an actuator offers to the supervisor. These classes are public: plugins build on them."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, ClassVar

from hilbci.actuators.gate import passage
from hilbci.config.settings import Settings
from hilbci.core.clock import Clock


@dataclass(frozen=True)
class Limits:
    """What one axis may do, in that axis's own unit (millimetres or degrees).

    Targets must lie from `low` to `high`. `speed` is the top speed, in units a second. `step` is
    the longest way that one command may go.
    """

    low: float
    high: float
    speed: float
    step: float


@dataclass(frozen=True)
class Command:
    """One order to an actuator, as its driver planned it for an intent.

    `targets` gives a position for each axis that is to move, and `speed` is in the same units a
    second. Targets are absolute, so that a command that arrives twice moves once. An actuator
    without axes, such as an MQTT output, leaves both out.
    """

    intent: str
    targets: Mapping[str, float] = field(default_factory=dict)
    speed: float = 0.0


@dataclass(frozen=True)
class ActuatorState:
    """What an actuator reported when it was last polled.

    `positions` gives each axis's position, in the unit of its limits. `busy` is true while a
    command is still being carried out.
    """

    positions: Mapping[str, float] = field(default_factory=dict)
    busy: bool = False
    text: str = ""  # shown large on the patient's screen


class RefusedError(Exception):
    """Raised by a driver's `plan` or `send` to say why an intent has no effect.

    It is for hilbci's own drivers. The reason is logged as a refusal. It is not a fault, so the
    session goes on.
    """


class ActuatorSettings(Settings):
    """An actuator's settings, which `--set NAME.KEY=VALUE` reaches. Each needs a default."""


class Actuator(ABC):
    """The base class of every driver for something that acts on an intent.

    Making one connects to the device. A driver must implement `send` and `stop`. One with axes also
    sets `limits`, and implements `plan` and `poll`.

    During a session only the supervisor calls these methods. For a real actuator, `send`, `stop`,
    `poll` and `reset` run one at a time in a thread of its own, so they may wait for a reply. For
    any other they run in the thread that called the supervisor. Raise HilbciError for a fault: the
    supervisor then stops every actuator and shows the message.
    """

    schema: ClassVar[type[ActuatorSettings]] = ActuatorSettings
    # True for anything outside this program. It must be armed, and gets a thread of its own.
    real: ClassVar[bool] = True
    # True if it moves for as long as its intent lasts, instead of one step at a time.
    continuous: ClassVar[bool] = False
    # True if `hilbci actuate` should open a window to show its state's text.
    on_screen: ClassVar[bool] = False
    # The intents that only `hilbci actuate` may ask for. These may start outside the limits.
    operator_intents: Collection[str] = ()
    # The intents that it can carry out. None means that it takes any.
    intents: Collection[str] | None = None
    # The limits of each axis, by name. A target for any other axis is refused.
    limits: Mapping[str, Limits] = {}

    def __init__(self, settings: Any, clock: Clock) -> None:
        self.settings = settings
        self.clock = clock

    def plan(self, intent: str, state: ActuatorState) -> Command | None:
        """Return the command for an intent, or None if there is nothing to send just now.

        `state` is the result of the latest `poll`. This runs in the thread that called the
        supervisor, under its lock, so it must not wait for anything. The supervisor checks the
        command against `limits` before it is sent.
        """
        return Command(intent)

    @abstractmethod
    def send(self, command: Command) -> None:
        """Write the command to the device, and return once it is acknowledged.

        Do not wait for the movement to end: `poll` reports that. Put each write inside
        `unless_stopped`. If no valid reply comes in time, raise HilbciError. Never send the command
        a second time.
        """

    @abstractmethod
    def stop(self) -> None:
        """Stop at once, and return when the device has acknowledged that.

        It is also called when nothing moves. Raise HilbciError if the stop is not acknowledged; it
        is then called again until it is.
        """

    def poll(self) -> ActuatorState:
        """Return the device's present state, or raise HilbciError if it has a fault.

        A real actuator is polled about 50 times a second, so this also serves as a heartbeat.
        """
        return ActuatorState()

    def reset(self) -> None:  # noqa: B027
        """Clear a fault, and connect again if need be. Called only when the operator asks."""

    def close(self) -> None:  # noqa: B027
        """Disconnect. It is called once, at the end, after the last stop."""

    def unless_stopped(self) -> AbstractContextManager[None]:
        """Put each write in `with self.unless_stopped():`, and wait for its reply outside.

        If a stop is waiting or the command was withdrawn, the block is skipped and the method
        ends there. Within `stop` it always runs.
        """
        return passage()
