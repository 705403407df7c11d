"""The session's one clock: real time for amplifiers, virtual time for everything else."""

import math
import time
from typing import Protocol


class Clock(Protocol):
    """The time by which a session runs. Several threads may read it, but only the loop waits."""

    def now(self) -> float:
        """Seconds since the clock was made."""

    def wait_until(self, moment: float) -> None:
        """Return once `now()` has reached `moment`, in seconds, or at once if it already has."""


class WallClock:
    """Real time, which never goes backwards."""

    def __init__(self) -> None:
        self._origin = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def wait_until(self, moment: float) -> None:
        time.sleep(max(0.0, moment - self.now()))


class VirtualClock:
    """A clock that moves only when it is waited on, so a session repeats exactly at any `speed`.

    `speed` is how many of its seconds pass in one real second. By default it never sleeps.
    """

    _MAX_CATCH_UP = 0.1

    def __init__(self, speed: float = math.inf) -> None:
        self._speed = speed
        self._now = 0.0
        self._due = -math.inf

    def now(self) -> float:
        return self._now

    def wait_until(self, moment: float) -> None:
        if moment <= self._now:
            return
        if math.isfinite(self._speed):
            self._keep_pace((moment - self._now) / self._speed)
        self._now = moment

    def _keep_pace(self, seconds: float) -> None:
        real = time.perf_counter()
        # After a pause, go on at the normal pace instead of racing to catch up.
        if self._due < real - self._MAX_CATCH_UP:
            self._due = real
        self._due += seconds
        time.sleep(max(0.0, self._due - real))
