"""What every actuator offers to the supervisor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

from hilbci.core.settings import Settings


@dataclass(frozen=True)
class Limits:
    low: float
    high: float
    speed: float


@dataclass(frozen=True)
class Command:
    """Move one axis to an absolute target, so that a repeated command is harmless."""

    axis: str
    target: float
    speed: float


class Actuator(Protocol):
    schema: ClassVar[type[Settings]]
    simulated: ClassVar[bool]

    @property
    def intents(self) -> frozenset[str]: ...

    @property
    def limits(self) -> Mapping[str, Limits]: ...

    def plan(self, intent: str, horizon: float) -> Command | None:
        """The next step, of at most `horizon` seconds; None while the last one will do."""

    def send(self, command: Command) -> None: ...

    def stop(self) -> None: ...

    def positions(self) -> Mapping[str, float]: ...
