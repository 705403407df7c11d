"""The supervisor's conditions in time: how long an intent has lasted, and how often it may act."""

import math
from collections import deque
from collections.abc import Mapping

from hilbci.actuators.actuator import Limits
from hilbci.config.preferences import SafetySettings
from hilbci.core.decision import Intent

_ROUNDING = 1e-9
_LONGEST_BREAK = 0.2
_CONTINUOUS_INTERVAL = 0.05
_STALL_SECONDS = 1.5
_LEAST_PROGRESS = 0.25  # of a step


class Dwell:
    def __init__(self, settings: SafetySettings) -> None:
        self._seconds = settings.dwell
        self._first: Intent | None = None
        self._latest = 0.0

    def clear(self) -> None:
        self._first = None

    def is_new(self, intent: Intent) -> bool:
        first = self._first
        return (
            first is None
            or first.name != intent.name
            or intent.time - self._latest > _LONGEST_BREAK
        )

    def has_lasted(self, intent: Intent) -> bool:
        if self._first is None or self.is_new(intent):
            self._first = intent
        self._latest = intent.time
        return intent.time - self._first.time >= self._seconds - _ROUNDING


class RateLimit:
    """The refractory time and the rate limit of one actuator."""

    def __init__(self, settings: SafetySettings, continuous: bool) -> None:
        self._interval = _CONTINUOUS_INTERVAL if continuous else settings.refractory
        self._per_minute = math.inf if continuous else settings.steps_per_minute
        self._times: deque[float] = deque()

    def objection(self, now: float) -> str | None:
        while self._times and now - self._times[0] >= 60:
            self._times.popleft()
        if self._times and now - self._times[-1] < self._interval - _ROUNDING:
            return "refractory"
        return "rate limit" if len(self._times) >= self._per_minute else None

    def count(self, now: float) -> None:
        self._times.append(now)

    def refund(self) -> None:
        """The last command was withdrawn, so the next need not wait for it."""
        if self._times:
            self._times.pop()


class Progress:
    """Notices a continuous actuator that stands still although its intent lasts."""

    def __init__(self) -> None:
        self._since: float | None = None
        self._positions: Mapping[str, float] = {}

    def clear(self) -> None:
        self._since = None

    def has_stalled(
        self, positions: Mapping[str, float], limits: Mapping[str, Limits], now: float
    ) -> bool:
        moved = any(
            abs(positions[axis] - before) >= _LEAST_PROGRESS * _longest_step(limits[axis])
            for axis, before in self._positions.items()
            if axis in positions and axis in limits
        )
        if moved or self._since is None:
            self._since = now
            self._positions = dict(positions)
        return now - self._since > _STALL_SECONDS


def _longest_step(limits: Limits) -> float:
    return min(limits.step, limits.high - limits.low)
