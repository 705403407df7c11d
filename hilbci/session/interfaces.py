"""What a session needs from the people around it."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol, runtime_checkable

from hilbci.core.decision import Decision
from hilbci.core.scene import Action, Scene, Sound
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.display.refresh import Refresh


@dataclass(frozen=True)
class Ending:
    """The JSON keys `status` and `reason`. Only a session that was completed has no reason."""

    status: Literal["completed", "stopped", "fault"]
    reason: str | None = None


COMPLETED = Ending("completed")
STOPPED_BY_OPERATOR = Ending("stopped", "Stopped by the operator.")


@dataclass(frozen=True)
class Status:
    """What the operator is shown of the session, several times a second."""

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
    has_typed_questions: bool = False  # in the whole session
    awaits_question: bool = False  # only now is typed text that of a question
    is_known: bool = False  # the present question has a known answer, and needs no text
    hardware: str = ""  # the real actuators' names
    limits: str = ""  # the patient's, in words
    headset: str = ""  # its battery and link, in words
    muscles: Mapping[str, float] = field(default_factory=dict)  # each one's level over its rest
    muscle_words: str = ""
    # Where control comes from, once it is shown: as in a model, and in words.
    source: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    source_lines: tuple[str, ...] = ()
    sureness: float | None = None  # how far the present question has come, from 0 to 1
    transcript: tuple[str, ...] = ()


class Operator(Protocol):
    """The therapist's side: the terminal or the console.

    The session loop calls it, so no call may block or raise.
    """

    @property
    def present(self) -> bool:
        """Whether someone could press a key here."""

    def attending(self) -> AbstractContextManager[None]:
        """Entered for as long as the session runs."""

    def poll(self) -> list[Action]:
        """The keys and buttons pressed since the last call, oldest first."""

    def tell(self, text: str, warning: bool = False) -> None:
        """Show a sentence. The supervisor's threads call this too."""

    def update(self, status: Status) -> None:
        """Show how far the session is. It replaces the status before."""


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

    def began(self, folder: Path, info: SignalInfo) -> None:
        """The recording has started in `folder`."""

    def see_signal(self, chunk: Chunk) -> None:
        """Called by the loop for every chunk, so keep it and draw it in another thread."""

    def see_decision(self, decision: Decision) -> None:
        """Called by the loop for every decision, whether or not it acts."""


@runtime_checkable
class Asker(Protocol):
    """An operator who can type the questions that they ask."""

    def take_question(self) -> str:
        """The text that was typed since the last call, or nothing. It must not wait."""


class Screen(Protocol):
    """The patient's window. Only the thread that opened it may call it."""

    @property
    def refresh(self) -> Refresh | None:
        """Set while the screen flickers in step with its refresh."""

    def show(self, scene: Scene) -> bool:
        """Draw the scene, and say whether a new frame was shown."""

    def play(self, sound: Sound) -> None:
        """Start a tone, and return at once."""

    def poll(self) -> list[Action]:
        """The keys pressed in the window since the last call, oldest first."""


def pressed(operator: Operator, screen: Screen | None) -> list[Action]:
    """The keys pressed since the last call, wherever the keyboard's focus was."""
    actions = list(operator.poll())
    if screen:
        actions += screen.poll()
    return actions
