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
    """One axis: its range, its top speed, and the longest way that one command may go."""

    low: float
    high: float
    speed: float
    step: float


@dataclass(frozen=True)
class Command:
    """Targets are absolute, so that a command that arrives twice moves once."""

    intent: str
    targets: Mapping[str, float] = field(default_factory=dict)
    speed: float = 0.0


@dataclass(frozen=True)
class ActuatorState:
    positions: Mapping[str, float] = field(default_factory=dict)
    busy: bool = False
    text: str = ""  # shown large on the patient's screen


class RefusedError(Exception):
    """Internal: a driver's reason why an intent has no effect. It is logged, and is no fault."""


class ActuatorSettings(Settings):
    """An actuator's settings, which `--set NAME.KEY=VALUE` reaches. Each needs a default."""


class Actuator(ABC):
    """Making one connects to it. Any method raises HilbciError for a fault."""

    schema: ClassVar[type[ActuatorSettings]] = ActuatorSettings
    # Anything outside this program: it must be armed, and gets a thread of its own.
    real: ClassVar[bool] = True
    # Moves for as long as its intent lasts, instead of one step at a time.
    continuous: ClassVar[bool] = False
    # Its state's text is worth a window of its own in `hilbci actuate`.
    on_screen: ClassVar[bool] = False
    # What only `hilbci actuate` may ask for. These may start outside the limits.
    operator_intents: Collection[str] = ()
    intents: Collection[str] | None = None  # None takes any
    limits: Mapping[str, Limits] = {}

    def __init__(self, settings: Any, clock: Clock) -> None:
        self.settings = settings
        self.clock = clock

    def plan(self, intent: str, state: ActuatorState) -> Command | None:
        """The command for an intent, or None for none just now. It must not wait for anything."""
        return Command(intent)

    @abstractmethod
    def send(self, command: Command) -> None:
        """Return once the command is acknowledged. Never send it twice."""

    @abstractmethod
    def stop(self) -> None:
        """Stop at once, and return when that is acknowledged. Also called when nothing moves."""

    def poll(self) -> ActuatorState:
        """Called about 50 times a second, so it also serves as a heartbeat."""
        return ActuatorState()

    def reset(self) -> None:  # noqa: B027
        """Clear a fault, and connect again if need be. Called only when the operator asks."""

    def close(self) -> None:  # noqa: B027
        """Disconnect."""

    def unless_stopped(self) -> AbstractContextManager[None]:
        """Put each write in `with self.unless_stopped():`, and wait for its reply outside.

        If a stop is waiting or the command was withdrawn, the block is skipped and the method
        ends there. Within `stop` it always runs.
        """
        return passage()
