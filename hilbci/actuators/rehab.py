"""What rehab robots share: each patient's range of motion, and swinging a joint within it.

Angles are degrees from neutral: flexion for the hand and wrist, pronation for the forearm.
"""

from collections.abc import Collection, Mapping
from typing import ClassVar, Self

from pydantic import Field, model_validator

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command, Limits
from hilbci.core.clock import Clock
from hilbci.core.scene import JOINT_SPANS
from hilbci.core.settings import Settings

# No command asks for more movement than this, so a session that dies stops the robot.
STEP_SECONDS = 0.2
HOME = "home"

_AT_END_DEGREES = 0.5
_HOMING_SPEED = 15.0


class Joint(Settings):
    min_angle: float
    max_angle: float
    speed: float = Field(default=60.0, gt=0, le=120)
    bounds: ClassVar[tuple[float, float]]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        low, high = self.bounds
        if (
            not low <= self.min_angle < self.max_angle - 4 * _AT_END_DEGREES
            or self.max_angle > high
        ):
            raise ValueError(
                f"needs a min_angle below its max_angle, both from {low:g} to {high:g}"
            )
        return self


class Hand(Joint):
    bounds = JOINT_SPANS["hand"]
    min_angle: float = 0.0
    max_angle: float = 80.0
    speed: float = Field(default=70.0, gt=0, le=120)


class Wrist(Joint):
    bounds = JOINT_SPANS["wrist"]
    min_angle: float = -30.0
    max_angle: float = 45.0


class Forearm(Joint):
    bounds = JOINT_SPANS["forearm"]
    min_angle: float = -60.0
    max_angle: float = 60.0


class RehabSettings(ActuatorSettings):
    left_hand: Hand = Hand()
    right_hand: Hand = Hand()
    left_wrist: Wrist = Wrist()
    right_wrist: Wrist = Wrist()
    left_forearm: Forearm = Forearm()
    right_forearm: Forearm = Forearm()


JOINTS = tuple(RehabSettings.model_fields)


class RehabRobot(Actuator):
    """The intent of a joint's name swings it between the ends of its range."""

    continuous = True
    operator_intents = (HOME,)

    def __init__(
        self, settings: RehabSettings, clock: Clock, joints: Collection[str] = JOINTS
    ) -> None:
        super().__init__(settings, clock)
        ranges: Mapping[str, Joint] = {name: getattr(settings, name) for name in joints}
        self.limits = {
            name: Limits(j.min_angle, j.max_angle, j.speed, j.speed * STEP_SECONDS)
            for name, j in ranges.items()
        }
        self.intents = tuple(ranges)
        self._rising = dict.fromkeys(ranges, True)
        self._last_target: dict[str, float] = {}

    def neutral(self) -> dict[str, float]:
        return {name: min(max(0.0, lim.low), lim.high) for name, lim in self.limits.items()}

    def plan(self, intent: str, state: ActuatorState) -> Command | None:
        if intent == HOME:
            slowest = min(limits.speed for limits in self.limits.values())
            return Command(intent, self.neutral(), min(slowest, _HOMING_SPEED))
        limits, angle = self.limits[intent], state.positions[intent]
        if min(angle - limits.low, limits.high - angle) < _AT_END_DEGREES:
            self._rising[intent] = angle - limits.low < limits.high - angle
        step = limits.step if self._rising[intent] else -limits.step
        target = min(max(angle + step, limits.low), limits.high)
        # A step is extended when half of it is left, before the joint has to brake.
        if state.busy and abs(target - self._last_target.get(intent, angle)) < min(
            limits.step / 2, abs(target - angle)
        ):
            return None
        self._last_target[intent] = target
        return Command(intent, {intent: target}, limits.speed)
