"""What a session needs from the people around it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, runtime_checkable

from hilbci.core.decision import Decision
from hilbci.core.scene import Action, Scene, Sound
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.display.refresh import Refresh


@dataclass(frozen=True)
class Status:
    scene: Scene
    trials_done: int
    total_trials: int
    state: str = ""
    awaits_operator: bool = False
    actuators: str = ""  # the supervisor's mode
    can_arm: bool = False
    positions: Mapping[str, float] = field(default_factory=dict)
    hold: str = ""  # why nothing would move or be answered now, in a few words
    offers: tuple[str, ...] = ()  # the values of the rarer actions that would do something now


class Operator(Protocol):
    """The therapist's side. No call may block, or the session would wait with it."""

    @property
    def present(self) -> bool:
        """Whether someone could press a key here."""

    def attending(self) -> AbstractContextManager[None]:
        """Entered for as long as the session runs."""

    def poll(self) -> list[Action]: ...

    def tell(self, text: str, warning: bool = False) -> None: ...

    def update(self, status: Status) -> None: ...


class Unattended:
    """An operator who is not there."""

    present = False

    def attending(self) -> AbstractContextManager[None]:
        return nullcontext()

    def poll(self) -> list[Action]:
        return []

    def tell(self, text: str, warning: bool = False) -> None:
        pass

    def update(self, status: Status) -> None:
        pass


@runtime_checkable
class Watcher(Protocol):
    """An operator who is also shown the signal and the decisions."""

    def began(self, folder: Path, info: SignalInfo) -> None: ...

    def see_signal(self, chunk: Chunk) -> None: ...

    def see_decision(self, decision: Decision) -> None: ...


class Screen(Protocol):
    @property
    def refresh(self) -> Refresh | None:
        """Set while the screen flickers in step with its refresh."""

    def show(self, scene: Scene) -> bool: ...

    def play(self, sound: Sound) -> None: ...

    def poll(self) -> list[Action]: ...
