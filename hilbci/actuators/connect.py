"""From an actuator's name and settings to one that is connected and answers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState
from hilbci.actuators.advice import actuate_command
from hilbci.actuators.arm import HOME, Arm
from hilbci.actuators.limits import is_inside
from hilbci.config.catalog import load_plugin
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError


def actuator_class(name: str) -> type[Actuator]:
    kind = load_plugin("actuators", name)
    if not (isinstance(kind, type) and issubclass(kind, Actuator)):
        raise HilbciError(f"The plugin '{name}' is not a subclass of hilbci.Actuator. Mend it.")
    return kind


@contextmanager
def connected(
    name: str, settings: ActuatorSettings, clock: Clock, reset: bool = False, by_hand: bool = False
) -> Iterator[Actuator]:
    """An actuator that is fit to move, or a HilbciError that says how to make it so.

    A fault that is already there is refused, unless the operator has asked to `reset` it. So is
    a position outside the limits, unless the operator is about to move it `by_hand`.
    """
    with closing(actuator_class(name)(settings, clock)) as actuator:
        try:
            if reset:
                actuator.reset()
            state = actuator.poll()
        except HilbciError as error:
            message = f"{name}: {error}"
            if not reset:
                command = actuate_command(name, "reset", settings)
                message += f" Then clear the fault with `{command}`."
            raise HilbciError(message) from None
        if not by_hand and (problem := homing_advice(name, actuator, settings, state)):
            raise HilbciError(problem)
        yield actuator


def homing_advice(
    name: str, actuator: Actuator, settings: ActuatorSettings, state: ActuatorState
) -> str | None:
    """Where an actuator stands outside its limits and what to do, or None if it is inside."""
    outside = [
        f"{axis} is at {round(state.positions[axis], 1):g} (allowed: {span.low:g} to {span.high:g})"
        for axis, span in actuator.limits.items()
        if axis in state.positions and not is_inside(actuator, axis, state.positions[axis])
    ]
    if not outside:
        return None
    problem = f"{name} stands outside its limits, so it would not move: {', '.join(outside)}."
    if HOME not in actuator.operator_intents:
        return f"{problem} Bring it inside them, or correct its settings."
    caution = "Check that it is free to move"
    if isinstance(actuator, Arm):
        caution = "Homing sweeps the arm far, so clear the area around it"
    return f"{problem} {caution}, then run `{actuate_command(name, HOME, settings)}`."
