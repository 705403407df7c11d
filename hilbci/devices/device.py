"""What every device offers to the session."""

from typing import ClassVar, Protocol, runtime_checkable

from hilbci.config.settings import Settings
from hilbci.core.clock import Clock
from hilbci.core.scene import Scene
from hilbci.core.signal import Chunk, SignalInfo


class Device(Protocol):
    """Making one connects to it, so that `info` is known before anything is recorded."""

    schema: ClassVar[type[Settings]]
    live: ClassVar[bool]  # data comes in real time, whether or not we are ready
    info: SignalInfo

    def start(self, clock: Clock) -> None: ...

    def read(self, until: float) -> list[Chunk]:
        """Wait for the next samples, but not past `until`. Raises FaultError if it is hopeless."""

    def silence(self) -> str | None:
        """Why fresh samples are overdue, or None while they come."""

    def close(self) -> None: ...


@runtime_checkable
class Viewer(Protocol):
    """A device with a simulated person behind it, who sees what the screen shows."""

    def watch(self, scene: Scene) -> None: ...
