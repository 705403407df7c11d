"""What rehab robots share: each patient's range of motion, and swinging a joint within it.

Angles are degrees from neutral: flexion for the hand and wrist, pronation for the forearm.
"""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import ClassVar, Self

from pydantic import Field, model_validator

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command, Limits
from hilbci.actuators.swing import SMALLEST_RANGE, Swing
from hilbci.config.settings import Settings
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.core.scene import JOINT_SPANS

# No command asks for more movement than this, so a session that dies stops the robot.
STEP_SECONDS = 0.2
HOME = "home"
IDLE, MOVING, RESISTANCE = "idle", "moving", "resistance"
FAULTS = {
    RESISTANCE: "It met resistance. Check the limb.",
    "timeout": "It missed the heartbeat while moving. Check its cable.",
}

_HOMING_SPEED = 15.0


class Joint(Settings):
    min_angle: float
    max_angle: float
    speed: float = Field(default=60.0, gt=0, le=120)
    bounds: ClassVar[tuple[float, float]]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        low, high = self.bounds
        if not low <= self.min_angle < self.max_angle - SMALLEST_RANGE or self.max_angle > high:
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
    """The intent of a joint's name swings it between the ends of its range.

    Resistance narrows that range until `restore_range`. A driver only reads, moves, stops and
    clears, so that real and simulated robots behave alike.
    """

    continuous = True
    operator_intents = (HOME,)
    section: ClassVar[str]  # its name in --set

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
        self._swings = {name: Swing(name, limits) for name, limits in self.limits.items()}
        self._state = ActuatorState(self.neutral())  # as last polled
        self._last_moved: list[Swing] = []
        self._resistance: str | None = None  # its message, until a reset

    @abstractmethod
    def _read(self) -> tuple[str, Mapping[str, float]]:
        """The status (IDLE, MOVING or a fault's name), and every joint's angle."""

    @abstractmethod
    def _move(self, joint: str, target: float, speed: float) -> None:
        """Start one joint. If resistance prevents it, `poll` must raise the fault."""

    @abstractmethod
    def _clear_fault(self) -> None: ...

    @property
    def narrowed(self) -> Mapping[str, str]:
        """For each joint that has met resistance, a sentence that gives its present range."""
        return {name: swing.describe() for name, swing in self._swings.items() if swing.narrowed}

    def restore_range(self) -> None:
        for swing in self._swings.values():
            swing.restore()

    def neutral(self) -> dict[str, float]:
        return {name: swing.neutral() for name, swing in self._swings.items()}

    def plan(self, intent: str, state: ActuatorState) -> Command | None:
        if intent == HOME:
            slowest = min(limits.speed for limits in self.limits.values())
            return Command(intent, self.neutral(), min(slowest, _HOMING_SPEED))
        target = self._swings[intent].next_target(state.positions[intent], state.busy)
        if target is None:
            return None
        return Command(intent, {intent: target}, self.limits[intent].speed)

    def send(self, command: Command) -> None:
        started: list[Swing] = []
        for joint, target in command.targets.items():
            try:
                self._move(joint, target, command.speed)
            except HilbciError:
                if not self._resistance:
                    # A robot whose reply was lost may have obeyed.
                    self._note_step(started, joint, target)
                raise
            self._note_step(started, joint, target)

    def poll(self) -> ActuatorState:
        status, angles = self._read()
        if status == RESISTANCE:
            self._resistance = self._resistance or self._narrow(angles)
            raise HilbciError(self._resistance)
        if status not in (IDLE, MOVING):
            raise HilbciError(FAULTS.get(status, f"It reports '{status}'. Check the robot."))
        self._state = ActuatorState(angles, status == MOVING)
        return self._state

    def reset(self) -> None:
        # A stop or a lost connection may have hidden resistance, which must not be cleared unseen.
        if self._last_moved and not self._resistance:
            status, angles = self._read()
            if status == RESISTANCE:
                self._resistance = self._narrow(angles)
                raise HilbciError(self._resistance)
        self._clear_fault()
        self._resistance = None
        self._last_moved = []

    def _note_step(self, started: list[Swing], joint: str, target: float) -> None:
        swing = self._swings[joint]
        swing.sent(target, self._state.positions[joint], self._state.busy)
        started.append(swing)
        self._last_moved = started

    def _narrow(self, angles: Mapping[str, float]) -> str:
        """Narrow the range of the joint that met resistance, and return the fault's message."""
        # A robot does not say which joint it was. In homing, it is any that has not arrived.
        under_way = [s for s in self._last_moved if not s.has_arrived(angles[s.joint])]
        suspects = under_way or self._last_moved
        if not suspects:
            places = ", ".join(f"{joint} at {angles[joint]:.0f}°" for joint in self._swings)
            return (
                f"It reports resistance, with {places}. Check the limb. If a joint was moved too "
                "far, narrow its min_angle or max_angle, or it will go there again."
            )
        places = " or ".join(
            f"{s.joint} met resistance at {angles[s.joint]:.0f}°" for s in suspects
        )
        sentences = [f"{places}. Check the limb."]
        for swing in suspects:
            key, limit = swing.narrow(angles[swing.joint])
            if swing.has_room:
                sentences.append(
                    f"To keep it from going past {limit:g}° in later sessions too, add "
                    f"`--set {self.section}.{swing.joint}.{key}={limit:g}`."
                )
            else:
                sentences.append(f"That leaves {swing.joint} no range to move in.")
        return " ".join(sentences)
