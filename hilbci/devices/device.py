"""What every device offers to the session."""

from dataclasses import dataclass
from typing import ClassVar, Protocol, runtime_checkable

from hilbci.config.settings import Settings
from hilbci.core.clock import Clock
from hilbci.core.scene import Scene
from hilbci.core.signal import Chunk, SignalInfo


class Device(Protocol):
    """A source of EEG: an amplifier, a recording played back, or the simulated person.

    A driver is made as `Driver(settings, seed)`, where `settings` is an instance of its `schema`.
    The constructor connects, so that `info` is known before anything is recorded, and raises
    HilbciError if it cannot. The session loop's thread calls every method. Most drivers inherit
    them from `LiveDevice` or `PacedDevice`.
    """

    schema: ClassVar[type[Settings]]
    live: ClassVar[bool]  # whether samples come in real time, even if nobody reads them
    info: SignalInfo

    def start(self, clock: Clock) -> None:
        """Begin to deliver samples, with times in seconds on `clock`. It is called once."""

    def read(self, until: float) -> list[Chunk]:
        """Return the next chunks, oldest first, or an empty list if none has come.

        It may wait, but not past `until`, in seconds on the clock given to `start`. Each chunk's
        EEG is float32 samples x channels in microvolts, in the order of `info.ch_names`. It raises
        FaultError if the device cannot go on, as when it comes back with other channels.
        """

    def silence(self) -> str | None:
        """Return a sentence that says why samples are overdue, or None. It must not wait."""

    def close(self) -> None:
        """Let go of the connection and any thread. It may be called without `start`."""


@runtime_checkable
class Viewer(Protocol):
    """A device with a simulated person behind it, who sees what the screen shows."""

    def watch(self, scene: Scene) -> None:
        """Tell the simulated person what is on the screen now. The session loop calls it."""


@runtime_checkable
class Responder(Protocol):
    """A device with a simulated or a recorded person behind it, who responds to stimuli."""

    def next_stimulus(self, due: float, is_first: bool) -> tuple[float, bool | None]:
        """When the next one is to come, and whether it must be a target.

        A recording has its own times and targets. Any other person takes the time that is `due`,
        and gives None.
        """

    def respond(self, is_target: bool, at: float) -> None:
        """That stimulus has come."""


@dataclass(frozen=True)
class Reuse:
    """How many `periods` of feedback were answered, from how many different `stretches` of EEG."""

    periods: int
    stretches: int

    @property
    def sentence(self) -> str:
        if not self.stretches:
            return "There was no feedback."
        return (
            f"Feedback used {self.stretches} stretches for {self.periods} periods, so each "
            f"{self.periods / self.stretches:.1f} times on average."
        )


@runtime_checkable
class Assembler(Protocol):
    """A device that puts its signal together from stretches of a recording."""

    def is_repeat(self, sample: int) -> bool:
        """Whether the stretch at this sample had answered an earlier period."""

    def reuse(self) -> Reuse:
        """How far feedback has reused its stretches until now."""
