"""What the robot arms share: steps inside a box. x is forward, y left and z up, in millimetres."""

from collections.abc import Collection

from hilbci.actuators.actuator import Actuator, ActuatorState, Command, Limits, RefusedError

# For each intent that is a step: its axis, and its sign along that axis.
DIRECTIONS = {"left": ("y", 1), "right": ("y", -1), "up": ("z", 1), "down": ("z", -1)}
HOME = "home"
HOMED = "homed"  # the operator says that homing was done by other means
GRIP = "grip"
RELEASE = "release"

# The arm's own report of where it is wobbles by less than this.
WOBBLE_MM = 0.5


class Arm(Actuator):
    """The base class of arms that move one straight step for each intent.

    A driver sets `limits` for the axes "x", "y" and "z", and implements `send`, `stop` and `poll`.
    While it sets `needs_homing`, only the operator's intents are planned.
    """

    intents: Collection[str] = (*DIRECTIONS, GRIP, RELEASE)
    operator_intents = (HOME, HOMED)
    # True from a power-up until homing. The arm's reported position then means nothing.
    needs_homing = False
    warnings: Collection[str] = ()  # for the operator, before arming

    def plan(self, intent: str, state: ActuatorState) -> Command:
        """Plan a step from where the arm is. Homing goes to the middle of the box."""
        if intent == HOMED:
            return Command(intent)
        speed = self.limits["x"].speed
        targets = {}
        if intent == HOME:
            for axis, limits in self.limits.items():
                targets[axis] = (limits.low + limits.high) / 2
            return Command(intent, targets, speed)
        if self.needs_homing:
            raise RefusedError("the arm must be homed first")
        # Gripping and releasing move no axis. They still get the arm's position as their targets,
        # so that they too are refused outside the limits.
        moved_axis, sign = DIRECTIONS.get(intent, ("", 0))
        for axis, limits in self.limits.items():
            change = sign * limits.step if axis == moved_axis else 0.0
            targets[axis] = _without_wobble(state.positions[axis] + change, limits)
        return Command(intent, targets, speed)


def _without_wobble(target: float, limits: Limits) -> float:
    """Pull a target inside the limits if it is outside them by no more than the wobble.

    One that is further out is left as it is, for the supervisor to refuse.
    """
    inside = min(max(target, limits.low), limits.high)
    return inside if abs(inside - target) <= WOBBLE_MM else target
