"""One joint of a rehab robot: where it goes next, and how resistance narrows its range."""

import math

from hilbci.actuators.actuator import Limits, RefusedError

AT_END_DEGREES = 0.5  # a joint this near to an angle counts as being there
SMALLEST_RANGE = 4 * AT_END_DEGREES  # a joint needs more than this to swing

_MARGIN_DEGREES = 2.0  # how far a joint stays short of the angle where the limb resisted


class Swing:
    """Plans the steps that swing one joint back and forth between `low` and `high`.

    Those are its limits, unless resistance has narrowed them. All angles are in degrees.
    """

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
        """Whether resistance has taken away part of the range."""
        return (self.low, self.high) != (self._limits.low, self._limits.high)

    @property
    def has_room(self) -> bool:
        """Whether enough of the range is left to swing in."""
        return self.high - self.low > SMALLEST_RANGE

    def restore(self) -> None:
        """Give back the whole range."""
        self.low = self._limits.low
        self.high = self._limits.high

    def take_limits(self, limits: Limits) -> None:
        """Keep to narrower limits. What resistance has taken away stays away."""
        self._limits = limits
        self.low = max(self.low, limits.low)
        self.high = min(self.high, limits.high)

    def nearest(self, angle: float) -> float:
        """The angle nearest to this one that the joint may go to.

        Raises RefusedError if there is none.
        """
        if self.low > self.high:
            raise self._no_range()
        return min(max(angle, self.low), self.high)

    def next_target(self, angle: float, moving: bool) -> float | None:
        """Return the end of the next step, or None while the last one has far enough to go.

        Raises RefusedError if resistance has left no range to swing in. The joint may still back
        away from the resistance first.
        """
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
        extension = abs(target - self._target)
        distance = abs(target - angle)
        return None if moving and extension < min(step / 2, distance) else target

    def sent(self, target: float, angle: float, moving: bool) -> None:
        """Take note that the robot has accepted a step from `angle` to `target`."""
        upward = target > angle
        if not moving:
            self._turned_at = None
        elif upward != self._sent_up:
            self._turned_at = angle
        self._sent_up = upward
        self._target = target

    def has_arrived(self, angle: float) -> bool:
        """Whether the joint is at the target of its last step."""
        return abs(angle - self._target) < AT_END_DEGREES

    def narrow(self, angle: float) -> tuple[str, float]:
        """End the range short of `angle`, where the limb resisted, on the side it was moving to.

        Returns the setting that would keep this in later sessions ("min_angle" or "max_angle"), and
        its value.
        """
        # The margin ends at the other limit, so that the joint can still back away to there.
        if self._was_rising(angle):
            furthest_back = min(self._limits.low, angle)
            short_of_resistance = math.floor(angle - _MARGIN_DEGREES)
            self.high = min(self.high, max(short_of_resistance, furthest_back))
            return "max_angle", self.high
        furthest_back = max(self._limits.high, angle)
        short_of_resistance = math.ceil(angle + _MARGIN_DEGREES)
        self.low = max(self.low, min(short_of_resistance, furthest_back))
        return "min_angle", self.low

    def describe(self) -> str:
        """A sentence for the operator that gives the narrowed range."""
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
