"""What the robot arms share: steps inside a box. x is forward, y left and z up, in millimetres."""

from collections.abc import Collection

from hilbci.actuators.actuator import Actuator, ActuatorState, Command

DIRECTIONS = {"left": ("y", 1), "right": ("y", -1), "up": ("z", 1), "down": ("z", -1)}
HOME, GRIP, RELEASE = "home", "grip", "release"

# The arm's own report of where it is wobbles by less than this.
WOBBLE_MM = 0.5


class Arm(Actuator):
    intents: Collection[str] = (*DIRECTIONS, GRIP, RELEASE)
    operator_intents = (HOME,)

    def plan(self, intent: str, state: ActuatorState) -> Command:
        speed = self.limits["x"].speed
        if intent == HOME:
            return Command(
                intent, {a: (lim.low + lim.high) / 2 for a, lim in self.limits.items()}, speed
            )
        # The gripper's targets are where the arm is, so that it too waits for an arm to be homed.
        moved, sign = DIRECTIONS.get(intent, ("", 0))
        targets = {}
        for axis, limits in self.limits.items():
            wanted = state.positions[axis] + (sign * limits.step if axis == moved else 0)
            inside = min(max(wanted, limits.low), limits.high)
            targets[axis] = inside if abs(inside - wanted) <= WOBBLE_MM else wanted
        return Command(intent, targets, speed)
