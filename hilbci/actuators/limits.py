"""Checks a command against an actuator's limits.

Each check is written as `not (what must hold)`, so that NaN, which fails every comparison, is
refused.
"""

import math

from hilbci.actuators.actuator import Actuator, ActuatorState, Command
from hilbci.actuators.arm import WOBBLE_MM, Arm
from hilbci.actuators.rehab import POSITION_SLACK

# An axis may have moved a little since it was polled.
_STEP_SLACK = 1.1  # times the longest step


def is_inside(actuator: Actuator, axis: str, position: float) -> bool:
    """Whether a movement may start from this position: within the limits, or very nearly."""
    limits = actuator.limits[axis]
    slack = POSITION_SLACK * (limits.high - limits.low)
    if isinstance(actuator, Arm):
        slack = WOBBLE_MM
    return limits.low - slack <= position <= limits.high + slack


def breach(actuator: Actuator, state: ActuatorState, command: Command, homing: bool) -> str | None:
    """Return why the command may not be sent, or None if it may.

    A `homing` command may start outside the limits and go any distance. Its targets and its speed
    are checked like any other.
    """
    for axis, target in command.targets.items():
        limits = actuator.limits.get(axis)
        if limits is None:
            return f"{axis} has no limits"
        position = state.positions.get(axis, math.nan)
        if not homing and not is_inside(actuator, axis, position):
            return f"{axis} is outside its limits, so it must be homed first"
        if not limits.low <= target <= limits.high:
            return f"the target for {axis} is outside its limits"
        if not 0 < command.speed <= limits.speed:
            return f"too fast for {axis}"
        if not homing and not abs(target - position) <= _STEP_SLACK * limits.step:
            return f"too long a step for {axis}"
    return None
