"""Is a command within an actuator's limits? Comparisons are written so that NaN fails."""

import math

from hilbci.actuators.actuator import Actuator, ActuatorState, Command
from hilbci.actuators.arm import WOBBLE_MM, Arm

# Measured positions wobble, and an axis may have moved a little since it was polled.
_POSITION_SLACK = 0.01  # of the range
_STEP_SLACK = 1.1


def is_inside(actuator: Actuator, axis: str, position: float) -> bool:
    """Whether a movement may start from this position."""
    limits = actuator.limits[axis]
    slack = _POSITION_SLACK * (limits.high - limits.low)
    if isinstance(actuator, Arm):
        slack = WOBBLE_MM
    return limits.low - slack <= position <= limits.high + slack


def breach(actuator: Actuator, state: ActuatorState, command: Command, homing: bool) -> str | None:
    """Why the command may not be sent, or None."""
    for axis, target in command.targets.items():
        if (limits := actuator.limits.get(axis)) is None:
            return f"{axis} has no limits"
        position = state.positions.get(axis, math.nan)
        if not (homing or is_inside(actuator, axis, position)):
            return f"{axis} is outside its limits, so it must be homed first"
        if not limits.low <= target <= limits.high:
            return f"the target for {axis} is outside its limits"
        if not 0 < command.speed <= limits.speed:
            return f"too fast for {axis}"
        if not (homing or abs(target - position) <= _STEP_SLACK * limits.step):
            return f"too long a step for {axis}"
    return None
