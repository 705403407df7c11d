"""One joint of a rehab robot: where it goes next, and what resistance has closed to it."""

import math

from hilbci.actuators.actuator import Limits, RefusedError

AT_END_DEGREES = 0.5
SMALLEST_RANGE = 4 * AT_END_DEGREES

_MARGIN_DEGREES = 2.0


class Swing:
    """Swings a joint between `low` and `high`: its limits, unless resistance has narrowed them."""

    def __init__(self, joint: str, limits: Limits) -> None:
        self.joint = joint
        self.low = limits.low
        self.high = limits.high
        self._limits = limits
        self._rising = True  # the way that the next step goes
        self._target = math.nan  # of the last step that the robot took
        self._sent_up = True  # the way of that step
        self._turned_at: float | None = None  # where it was sent back while it still moved

    @property
    def narrowed(self) -> bool:
        return (self.low, self.high) != (self._limits.low, self._limits.high)

    @property
    def has_room(self) -> bool:
        return self.high - self.low > SMALLEST_RANGE

    def restore(self) -> None:
        self.low = self._limits.low
        self.high = self._limits.high

    def neutral(self) -> float:
        """The angle nearest to 0° that the joint may go to."""
        if self.low > self.high:
            raise self._no_range()
        return min(max(0.0, self.low), self.high)

    def next_target(self, angle: float, moving: bool) -> float | None:
        """The end of the next step, or None while the last one has far enough to go."""
        backed_away = self.low - AT_END_DEGREES <= angle <= self.high + AT_END_DEGREES
        if self.low > self.high or (backed_away and not self.has_room):
            raise self._no_range()
        if angle > self.high - AT_END_DEGREES:
            self._rising = False
        elif angle < self.low + AT_END_DEGREES:
            self._rising = True
        step = self._limits.step
        if self._rising:
            target = min(max(angle + step, self._limits.low), self.high)
        else:
            target = max(min(angle - step, self._limits.high), self.low)
        # A step is extended when half of it is left, before the joint has to brake.
        if moving and abs(target - self._target) < min(step / 2, abs(target - angle)):
            return None
        return target

    def sent(self, target: float, angle: float, moving: bool) -> None:
        """The robot has taken a step from `angle` to `target`."""
        upward = target > angle
        if not moving:
            self._turned_at = None
        elif upward != self._sent_up:
            self._turned_at = angle
        self._sent_up = upward
        self._target = target

    def has_arrived(self, angle: float) -> bool:
        return abs(angle - self._target) < AT_END_DEGREES

    def narrow(self, angle: float) -> tuple[str, float]:
        """Close the range at `angle`. Returns the setting that says the same, and its value."""
        # The margin ends at the other limit, so that the joint can still back away to there.
        if self._was_rising(angle):
            furthest_back = min(self._limits.low, angle)
            self.high = min(self.high, max(math.floor(angle - _MARGIN_DEGREES), furthest_back))
            return "max_angle", self.high
        furthest_back = max(self._limits.high, angle)
        self.low = max(self.low, min(math.ceil(angle + _MARGIN_DEGREES), furthest_back))
        return "min_angle", self.low

    def describe(self) -> str:
        if not self.has_room:
            return f"{self.joint} has no range left, after resistance."
        return f"{self.joint} keeps between {self.low:g}° and {self.high:g}°, after resistance."

    def _was_rising(self, angle: float) -> bool:
        if self._turned_at is None or angle == self._turned_at:
            return self._sent_up
        # At the end of its range a joint is sent back while it still brakes the other way.
        return angle > self._turned_at

    def _no_range(self) -> RefusedError:
        return RefusedError(f"resistance has left {self.joint} no range")
