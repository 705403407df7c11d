"""A simulated joint: it speeds up and brakes smoothly, and stalls against resistance."""

import math

_TICK = 0.005
_RAMP_SECONDS = 0.1


class Servo:
    def __init__(self, angle: float, low: float, high: float) -> None:
        self.angle = self._target = angle
        self.resists_at: float | None = None  # the limb goes no higher
        self.resists_below: float | None = None  # the limb goes no lower
        self.resisted = False
        self._low, self._high = low, high
        self._speed = self._velocity = 0.0
        self._tick = 0

    @property
    def busy(self) -> bool:
        return self.angle != self._target

    def move(self, target: float, speed: float) -> None:
        # Like a real robot's end stops, these hold whatever is asked for.
        self._target, self._speed = min(max(target, self._low), self._high), abs(speed)

    def stop(self) -> None:
        self._target, self._velocity = self.angle, 0.0

    def advance(self, now: float) -> None:
        """Fixed ticks make the path the same however often this is called."""
        due = math.floor(now / _TICK + 1e-6)
        while self.busy and self._tick < due:
            self._tick += 1
            self._step()
        self._tick = due

    def _step(self) -> None:
        before = self.angle
        way, change = self._target - self.angle, self._speed / _RAMP_SECONDS * _TICK
        # The fastest that still lets it brake to rest at the target.
        safe = math.sqrt(2 * abs(way) * change / _TICK + change**2 / 4) - change / 2
        wanted = math.copysign(min(self._speed, safe), way)
        self._velocity += min(max(wanted - self._velocity, -change), change)
        if self._velocity * way > 0 and abs(way) <= max(abs(self._velocity), change) * _TICK:
            self.angle, self._velocity = self._target, 0.0
        else:
            self.angle = min(max(self.angle + self._velocity * _TICK, self._low), self._high)
        if self._meets_resistance(before):
            self.resisted = True
            self.stop()

    def _meets_resistance(self, before: float) -> bool:
        if self.resists_at is not None and self.angle > max(before, self.resists_at):
            return True
        return self.resists_below is not None and self.angle < min(before, self.resists_below)
