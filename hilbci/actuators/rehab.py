"""What rehab robots share: each patient's range of motion, and swinging a joint within it.

Angles are degrees from neutral: flexion for the hand and wrist, pronation for the forearm.
"""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import model_validator

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command, Limits
from hilbci.actuators.swing import SMALLEST_RANGE, Swing
from hilbci.config.settings import REQUIRED, Settings, setting
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.core.scene import JOINT_SPANS

# No command asks for more movement than this, so a session that dies stops the robot.
STEP_SECONDS = 0.2
HOME = "home"
POSITION_SLACK = 0.01  # of the range, since measured positions wobble
# The statuses that a robot reports. Any but the first two is a fault.
IDLE = "idle"
MOVING = "moving"
RESISTANCE = "resistance"
TIMEOUT = "timeout"
FAULTS = {
    RESISTANCE: "It met resistance. Check the limb.",
    TIMEOUT: "It missed the heartbeat while moving. Check its cable.",
}

_HOMING_SPEED = 15.0  # degrees a second


class Joint(Settings):
    """One patient's range of motion and speed at one joint. The range must lie within `bounds`."""

    min_angle: float = setting(REQUIRED, "The lowest angle to which the joint is moved.", unit="°")
    max_angle: float = setting(REQUIRED, "The highest angle to which the joint is moved.", unit="°")
    speed: float = setting(60.0, "How fast the joint is moved.", unit="°/s", gt=0, le=120)
    bounds: ClassVar[tuple[float, float]]

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        low, high = self.bounds
        within_bounds = low <= self.min_angle and self.max_angle <= high
        wide_enough = self.min_angle < self.max_angle - SMALLEST_RANGE
        if not (within_bounds and wide_enough):
            raise ValueError(
                f"needs a min_angle below its max_angle, both from {low:g} to {high:g}"
            )
        return self


class Hand(Joint):
    """Opening and closing the hand. 0° is open, and flexion is positive."""

    bounds = JOINT_SPANS["hand"]
    min_angle: float = setting(0.0, "How far the hand is opened. 0° is fully open.", unit="°")
    max_angle: float = setting(
        80.0, "How far the hand is closed, as flexion from fully open.", unit="°"
    )
    speed: float = setting(
        70.0, "How fast the hand is opened and closed.", unit="°/s", gt=0, le=120
    )


class Wrist(Joint):
    """Bending the wrist. 0° is straight, and flexion is positive."""

    bounds = JOINT_SPANS["wrist"]
    min_angle: float = setting(
        -30.0,
        "The lowest angle to which the wrist is moved. 0° is straight, and extension is negative.",
        unit="°",
    )
    max_angle: float = setting(
        45.0,
        "The highest angle to which the wrist is moved. 0° is straight, and flexion is positive.",
        unit="°",
    )


class Forearm(Joint):
    """Turning the forearm. 0° is thumb up, and pronation is positive."""

    bounds = JOINT_SPANS["forearm"]
    min_angle: float = setting(
        -60.0,
        "The lowest angle to which the forearm is turned. 0° is thumb up, and supination is "
        "negative.",
        unit="°",
    )
    max_angle: float = setting(
        60.0,
        "The highest angle to which the forearm is turned. 0° is thumb up, and pronation is "
        "positive.",
        unit="°",
    )


class RehabSettings(ActuatorSettings):
    """The range and speed of each joint, as in `--set rehab_sim.left_wrist.max_angle=20`."""

    left_hand: Hand = Hand()
    right_hand: Hand = Hand()
    left_wrist: Wrist = Wrist()
    right_wrist: Wrist = Wrist()
    left_forearm: Forearm = Forearm()
    right_forearm: Forearm = Forearm()


JOINTS = tuple(RehabSettings.model_fields)


class RehabRobot(Actuator):
    """The base class of robots that move a patient's hand, wrist or forearm.

    An intent is the name of a joint, such as "left_hand". While it lasts, that joint swings between
    the ends of its range. Resistance narrows that range until `restore_range`.

    A driver implements only `_read`, `_move`, `_clear_fault` and `stop`, so that real and simulated
    robots behave alike. Each raises HilbciError if the robot does not answer.
    """

    continuous = True
    operator_intents = (HOME,)
    section: ClassVar[str]  # its name in --set

    def __init__(
        self, settings: RehabSettings, clock: Clock, joints: Collection[str] = JOINTS
    ) -> None:
        super().__init__(settings, clock)
        limits_by_joint = {}
        for name in joints:
            joint: Joint = getattr(settings, name)
            step = joint.speed * STEP_SECONDS
            limits_by_joint[name] = Limits(joint.min_angle, joint.max_angle, joint.speed, step)
        self.limits = limits_by_joint
        self.intents = tuple(limits_by_joint)
        self._swings = {name: Swing(name, limits) for name, limits in self.limits.items()}
        self._state = ActuatorState(self.neutral())  # as last polled
        self._last_moved: list[Swing] = []  # the joints that the last command started
        self._resistance_message: str | None = None  # kept until a reset
        # The joints that may find themselves outside their limits because those were narrowed.
        self._may_return: set[str] = set()

    @abstractmethod
    def _read(self) -> tuple[str, Mapping[str, float]]:
        """The status (IDLE, MOVING or a fault's name), and each joint's angle in degrees."""

    @abstractmethod
    def _move(self, joint: str, target: float, speed: float) -> None:
        """Start one joint towards `target` degrees, at `speed` degrees a second.

        Do not wait for it to arrive. If the robot refuses because of resistance, call `poll`, which
        narrows the range and raises the fault.
        """

    @abstractmethod
    def _clear_fault(self) -> None:
        """Clear the robot's fault, so that it accepts moves again."""

    @property
    def narrowed(self) -> Mapping[str, str]:
        """For each joint that has met resistance, a sentence that gives its present range."""
        return {name: swing.describe() for name, swing in self._swings.items() if swing.narrowed}

    @property
    def narrowed_ranges(self) -> Mapping[str, tuple[float, float]]:
        """The lowest and the highest angle of the same joints."""
        narrowed = [swing for swing in self._swings.values() if swing.narrowed]
        return {swing.joint: (swing.low, swing.high) for swing in narrowed}

    def take_limits(self, limits: Mapping[str, Limits]) -> None:
        """Keep to narrower limits from the next command on."""
        for joint, new in limits.items():
            new = replace(new, step=new.speed * STEP_SECONDS)
            if new != self.limits[joint]:
                self.limits = {**self.limits, joint: new}
                self._swings[joint].take_limits(new)
                self._may_return.add(joint)

    def go_on_after_interruption(self) -> None:
        """For a resumption: a crash explains a missed heartbeat, and limits may be narrower now."""
        self._may_return = set(self.limits)
        status, _ = self._read()
        if status == TIMEOUT:
            self._clear_fault()

    def way_back(self, joint: str, state: ActuatorState) -> Command | None:
        """The slow move to the nearest allowed angle, for a joint that narrowing left outside."""
        if not self._is_stranded(joint, state):
            return None
        target = self._swings[joint].nearest(state.positions[joint])
        return Command(joint, {joint: target}, min(self.limits[joint].speed, _HOMING_SPEED))

    @property
    def stranded(self) -> list[str]:
        """The joints that have such a way back, as last polled."""
        return [joint for joint in self.limits if self._is_stranded(joint, self._state)]

    def _is_stranded(self, joint: str, state: ActuatorState) -> bool:
        if joint not in self._may_return:
            return False
        limits = self.limits[joint]
        slack = POSITION_SLACK * (limits.high - limits.low)
        return not limits.low - slack <= state.positions[joint] <= limits.high + slack

    def keep_within(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        """Narrow these joints as if they had met resistance."""
        for joint in ranges.keys() & self._swings.keys():
            swing = self._swings[joint]
            low, high = ranges[joint]
            swing.low = max(swing.low, low)
            swing.high = min(swing.high, high)

    def restore_range(self) -> None:
        """Give every joint back the range that its settings allow."""
        for swing in self._swings.values():
            swing.restore()

    def neutral(self) -> dict[str, float]:
        """Each joint's allowed angle nearest to 0°. Raises RefusedError if a joint has none."""
        return {name: swing.nearest(0.0) for name, swing in self._swings.items()}

    def plan(self, intent: str, state: ActuatorState) -> Command | None:
        if intent == HOME:
            slowest = min(limits.speed for limits in self.limits.values())
            return Command(intent, self.neutral(), min(slowest, _HOMING_SPEED))
        if command := self.way_back(intent, state):
            return None if state.busy else command
        swing = self._swings[intent]
        target = swing.next_target(state.positions[intent], state.busy)
        if target is None:
            return None
        return Command(intent, {intent: target}, self.limits[intent].speed)

    def send(self, command: Command) -> None:
        started: list[Swing] = []
        for joint, target in command.targets.items():
            try:
                self._move(joint, target, command.speed)
            except HilbciError:
                if not self._resistance_message:
                    # A robot whose reply was lost may have obeyed.
                    self._note_step(started, joint, target)
                raise
            self._note_step(started, joint, target)

    def poll(self) -> ActuatorState:
        status, angles = self._read()
        if status == RESISTANCE:
            # The robot reports it at every poll, but the range is narrowed only once.
            if not self._resistance_message:
                self._resistance_message = self._narrow(angles)
            raise HilbciError(self._resistance_message)
        if status not in (IDLE, MOVING):
            raise HilbciError(FAULTS.get(status, f"It reports '{status}'. Check the robot."))
        self._state = ActuatorState(angles, busy=status == MOVING)
        return self._state

    def reset(self) -> None:
        # A stop or a lost connection may have hidden resistance, which must not be cleared unseen.
        if self._last_moved and not self._resistance_message:
            status, angles = self._read()
            if status == RESISTANCE:
                self._resistance_message = self._narrow(angles)
                raise HilbciError(self._resistance_message)
        self._clear_fault()
        self._resistance_message = None
        self._last_moved = []

    def _note_step(self, started: list[Swing], joint: str, target: float) -> None:
        swing = self._swings[joint]
        swing.sent(target, self._state.positions[joint], self._state.busy)
        started.append(swing)
        self._last_moved = started

    def _narrow(self, angles: Mapping[str, float]) -> str:
        """Narrow the range of the joint that met resistance, and return the fault's message."""
        # A robot does not say which joint it was. In homing, it is any that has not arrived.
        under_way = [each for each in self._last_moved if not each.has_arrived(angles[each.joint])]
        suspects = under_way or self._last_moved
        if not suspects:
            places = ", ".join(f"{joint} at {angles[joint]:.0f}°" for joint in self._swings)
            return (
                f"It reports resistance, with {places}. Check the limb. If a joint was moved too "
                "far, narrow its min_angle or max_angle, or it will go there again."
            )
        places = " or ".join(
            f"{swing.joint} met resistance at {angles[swing.joint]:.0f}°" for swing in suspects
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
