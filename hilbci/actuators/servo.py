"""A simulated joint: it speeds up and brakes smoothly, and stalls against resistance."""

import math

_TICK_SECONDS = 0.005
_RAMP_SECONDS = 0.1  # from rest to full speed


class Servo:
    """One simulated axis, which moves only when `advance` is called.

    `angle` is in degrees for a joint, and in millimetres for an arm's axis. `resisted` turns true
    when the limb has stopped it, and stays so until its user clears it.
    """

    def __init__(self, angle: float, low: float, high: float) -> None:
        self.angle = angle
        self._target = angle
        self.resists_at: float | None = None  # the limb goes no higher
        self.resists_below: float | None = None  # the limb goes no lower
        self.resisted = False
        self._low = low
        self._high = high
        self._speed = 0.0  # the top speed of this move
        self._velocity = 0.0
        self._tick = 0

    @property
    def busy(self) -> bool:
        return self.angle != self._target

    def move(self, target: float, speed: float) -> None:
        """Start towards `target`, held within the end stops, at `speed` units a second."""
        self._target = self._within_end_stops(target)
        self._speed = abs(speed)

    def stop(self) -> None:
        """Stand still at once, without braking."""
        self._target = self.angle
        self._velocity = 0.0

    def advance(self, now: float) -> None:
        """Let time pass until `now`, in seconds.

        It passes in fixed ticks, so the path is the same however often this is called.
        """
        due = math.floor(now / _TICK_SECONDS + 1e-6)
        while self.busy and self._tick < due:
            self._tick += 1
            self._step()
        self._tick = due

    def _step(self) -> None:
        before = self.angle
        remaining = self._target - self.angle
        max_change = self._speed / _RAMP_SECONDS * _TICK_SECONDS  # of the velocity, in one tick
        # The fastest that still lets it brake to rest at the target.
        squared = 2 * abs(remaining) * max_change / _TICK_SECONDS + max_change**2 / 4
        safe_speed = math.sqrt(squared) - max_change / 2
        wanted_velocity = math.copysign(min(self._speed, safe_speed), remaining)
        change = wanted_velocity - self._velocity
        self._velocity += min(max(change, -max_change), max_change)

        is_approaching = self._velocity * remaining > 0
        reach = max(abs(self._velocity), max_change) * _TICK_SECONDS
        if is_approaching and abs(remaining) <= reach:
            self.angle = self._target
            self._velocity = 0.0
        else:
            self.angle = self._within_end_stops(self.angle + self._velocity * _TICK_SECONDS)
        if self._meets_resistance(before):
            self.resisted = True
            self.stop()

    def _within_end_stops(self, angle: float) -> float:
        return min(max(angle, self._low), self._high)

    def _meets_resistance(self, before: float) -> bool:
        if self.resists_at is not None and self.angle > max(before, self.resists_at):
            return True
        return self.resists_below is not None and self.angle < min(before, self.resists_below)
