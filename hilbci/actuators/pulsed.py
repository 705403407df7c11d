"""What the trigger and the stimulator share: on for a limited time, and then off for a while."""

import math
import time
from collections.abc import Callable
from typing import Any, ClassVar

from hilbci.actuators.actuator import Actuator, ActuatorState, Command, RefusedError
from hilbci.core.clock import WallClock

LONGEST_PULSE = 10.0  # seconds

# The next poll could come too late for a pulse that ends within this time.
_NEXT_POLL_SECONDS = 0.05


class Pulsed(Actuator):
    """It is on while an intent lasts, up to `longest_on`, and then off for `shortest_pause`.

    Its settings have those two. Its own thread ends a pulse, so a session that hangs cannot
    lengthen one.
    """

    continuous = True
    part: ClassVar[str]  # its name among a patient's limits
    limit_names: ClassVar[tuple[str, ...]]  # its settings that are a patient's limits

    def __init__(self, settings: Any) -> None:
        # A simulation's clock stands still while its loop waits, and a pulse must end all the same.
        super().__init__(settings, WallClock())
        self._note_pulse: Callable[[float], None] = lambda seconds_left: None
        self._ends_at: float | None = None  # of the present pulse
        self._ended_at = -math.inf

    def go_on_after(self, seconds_ago: float, note_pulse: Callable[[float], None]) -> None:
        """Keep the pause after another command's pulse, and leave word of ours for the next."""
        self._ended_at = self.clock.now() - seconds_ago
        self._note_pulse = note_pulse

    def plan(self, intent: str, state: ActuatorState) -> Command | None:
        if self._ends_at is not None:
            return None
        if self.clock.now() < self._ended_at + self.settings.shortest_pause:
            raise RefusedError("refractory")
        return Command(intent)

    def _seconds_left(self) -> float:
        return math.inf if self._ends_at is None else max(self._ends_at - self.clock.now(), 0)

    def _stop_if_due(self) -> None:
        """Call it at every poll."""
        left = self._seconds_left()
        if left < _NEXT_POLL_SECONDS:
            time.sleep(left)
            self.stop()

    def _begin_pause(self) -> None:
        """Call it once it is off."""
        if self._ends_at is not None:
            self._ended_at = self.clock.now()
            self._ends_at = None
            self._note_pulse(0.0)
