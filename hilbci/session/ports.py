"""What a session needs from the people around it."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from hilbci.core.scene import Action, Scene, Sound
from hilbci.display.refresh import Refresh


@dataclass(frozen=True)
class Status:
    scene: Scene
    trials_done: int
    total_trials: int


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


class Screen(Protocol):
    @property
    def refresh(self) -> Refresh | None:
        """Set while the screen flickers in step with its refresh."""

    def show(self, scene: Scene) -> bool: ...

    def play(self, sound: Sound) -> None: ...

    def poll(self) -> list[Action]: ...
