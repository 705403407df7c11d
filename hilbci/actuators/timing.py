"""The supervisor's conditions in time: how long an intent has lasted, and how often it may act."""

import math
from collections import deque
from collections.abc import Mapping

from hilbci.actuators.actuator import Limits
from hilbci.config.preferences import SafetySettings
from hilbci.core.decision import Intent

_ROUNDING_SECONDS = 1e-9  # keeps a time that is exactly at its limit from missing it
_LONGEST_BREAK_SECONDS = 0.2  # after a longer gap, the same intent counts as new
_CONTINUOUS_INTERVAL_SECONDS = 0.05  # the least time between the steps of a continuous movement
_STALL_SECONDS = 1.5
_LEAST_PROGRESS = 0.25  # the share of a step that counts as having moved


def is_confident(intent: Intent, settings: SafetySettings) -> bool:
    """Whether it may count towards the dwell time. A confidence that is NaN does not."""
    return intent.gathering or intent.confidence >= settings.confidence


class Dwell:
    """Tracks whether the same intent has lasted for `safety.dwell` seconds without a break."""

    def __init__(self, settings: SafetySettings) -> None:
        self._seconds = settings.dwell
        self._first: Intent | None = None
        self._latest_time = 0.0

    def clear(self) -> None:
        """Forget the intent, so that the next one must last for the whole dwell time."""
        self._first = None

    def is_new(self, intent: Intent) -> bool:
        """Whether this intent starts afresh, instead of continuing the one before it."""
        if self._first is None:
            return True
        if self._first.name != intent.name:
            return True
        gap = intent.time - self._latest_time
        return gap > _LONGEST_BREAK_SECONDS

    def has_lasted(self, intent: Intent) -> bool:
        """Take note of this intent, and return whether it has now lasted for long enough."""
        if self._first is None or self.is_new(intent):
            self._first = intent
        self._latest_time = intent.time
        lasted = intent.time - self._first.time
        return lasted >= self._seconds - _ROUNDING_SECONDS


class RateLimit:
    """Limits how often one actuator is sent a command. Times are in seconds.

    One that moves in steps must keep to `safety.refractory` between steps, and to
    `safety.steps_per_minute`. A continuous one gets at most 20 commands a second.
    """

    def __init__(self, settings: SafetySettings, continuous: bool) -> None:
        self._interval = settings.refractory
        self._per_minute: float = settings.steps_per_minute
        if continuous:
            self._interval = _CONTINUOUS_INTERVAL_SECONDS
            self._per_minute = math.inf
        self._times: deque[float] = deque()  # of the commands in the last minute

    def objection(self, now: float) -> str | None:
        """Return why a command may not be sent now, or None if it may."""
        while self._times and now - self._times[0] >= 60:
            self._times.popleft()
        if self._times and now - self._times[-1] < self._interval - _ROUNDING_SECONDS:
            return "refractory"
        if len(self._times) >= self._per_minute:
            return "rate limit"
        return None

    def count(self, now: float) -> None:
        """Take note that a command is sent now."""
        self._times.append(now)

    def refund(self) -> None:
        """Forget the last command. It was withdrawn, so the next need not wait for it."""
        if self._times:
            self._times.pop()


class StallWatch:
    """Notices a continuous actuator that stands still although its intent lasts."""

    def __init__(self) -> None:
        self._since: float | None = None
        self._positions: Mapping[str, float] = {}

    def clear(self) -> None:
        """Start timing afresh at the next call of `has_stalled`."""
        self._since = None

    def has_stalled(
        self, positions: Mapping[str, float], limits: Mapping[str, Limits], now: float
    ) -> bool:
        """Take note of the positions, and return whether no axis has moved for too long."""
        moved = self._has_moved(positions, limits)
        if moved or self._since is None:
            self._since = now
            self._positions = dict(positions)
        return now - self._since > _STALL_SECONDS

    def _has_moved(self, positions: Mapping[str, float], limits: Mapping[str, Limits]) -> bool:
        for axis, before in self._positions.items():
            if axis not in positions or axis not in limits:
                continue
            distance = abs(positions[axis] - before)
            if distance >= _LEAST_PROGRESS * _longest_step(limits[axis]):
                return True
        return False


def _longest_step(limits: Limits) -> float:
    return min(limits.step, limits.high - limits.low)
