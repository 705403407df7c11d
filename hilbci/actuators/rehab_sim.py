"""A simulated robot that opens and closes either hand. Angles are flexion: 0° is open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

from pydantic import Field, model_validator

from hilbci.actuators.actuator import Command, Limits
from hilbci.core.clock import Clock
from hilbci.core.scene import FIST_DEGREES
from hilbci.core.settings import Settings

_MAX_SPEED = 120.0


class JointSettings(Settings):
    min_angle: float = Field(default=0.0, ge=0, le=FIST_DEGREES)
    max_angle: float = Field(default=80.0, ge=0, le=FIST_DEGREES)
    speed: float = Field(default=70.0, gt=0, le=_MAX_SPEED)

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min_angle >= self.max_angle:
            raise ValueError("needs a min_angle below its max_angle")
        return self


class RehabSimSettings(Settings):
    left_hand: JointSettings = JointSettings()
    right_hand: JointSettings = JointSettings()


@dataclass(frozen=True)
class _Motion:
    start: float
    target: float
    speed: float = 1.0
    began: float = 0.0

    def angle(self, now: float) -> float:
        way, travelled = self.target - self.start, self.speed * (now - self.began)
        return self.target if travelled >= abs(way) else self.start + math.copysign(travelled, way)


class SimulatedRehabRobot:
    """Each intent swings the joint of its name between the ends of its range."""

    schema: ClassVar[type[Settings]] = RehabSimSettings
    simulated: ClassVar[bool] = True

    def __init__(self, settings: RehabSimSettings, clock: Clock) -> None:
        self.limits = {name: Limits(j.min_angle, j.max_angle, j.speed) for name, j in settings}
        self.intents = frozenset(self.limits)
        self._clock = clock
        self._motions = {name: _Motion(lim.low, lim.low) for name, lim in self.limits.items()}
        self._closing = dict.fromkeys(self.limits, True)

    def plan(self, intent: str, horizon: float) -> Command | None:
        limits, target = self.limits[intent], self._motions[intent].target
        angle, step = self.positions()[intent], limits.speed * horizon
        if angle in (limits.low, limits.high):
            self._closing[intent] = angle == limits.low
        end = limits.high if self._closing[intent] else limits.low
        if abs(target - angle) > step / 2 or target == end:
            return None
        reach = min(angle + step, end) if self._closing[intent] else max(angle - step, end)
        return Command(intent, reach, limits.speed)

    def send(self, command: Command) -> None:
        # Like a real robot's end stops, these hold whatever the supervisor lets through.
        limits = self.limits[command.axis]
        self._motions[command.axis] = _Motion(
            self.positions()[command.axis],
            min(max(command.target, limits.low), limits.high),
            min(abs(command.speed), limits.speed),
            self._clock.now(),
        )

    def stop(self) -> None:
        self._motions = {name: _Motion(angle, angle) for name, angle in self.positions().items()}

    def positions(self) -> Mapping[str, float]:
        now = self._clock.now()
        return {name: motion.angle(now) for name, motion in self._motions.items()}
