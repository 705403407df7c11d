"""From an actuator's name and settings to one that is connected and answers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState
from hilbci.actuators.advice import actuate_command, ways_to_home
from hilbci.actuators.arm import HOME, Arm
from hilbci.actuators.limits import is_inside
from hilbci.actuators.rehab import RehabRobot
from hilbci.config.catalog import check_complete, load_plugin
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError


def actuator_class(name: str) -> type[Actuator]:
    """Load the driver with this name. Raises HilbciError if it is unknown or is no Actuator."""
    return as_actuator(name, load_plugin("actuators", name))


def as_actuator(name: str, kind: object) -> type[Actuator]:
    """Raises HilbciError, which says what it lacks, unless `kind` is a whole driver."""
    if not (isinstance(kind, type) and issubclass(kind, Actuator)):
        raise HilbciError(f"The plugin '{name}' is not a subclass of hilbci.Actuator. Mend it.")
    check_complete(name, kind, ActuatorSettings)
    if required := [key for key, field in kind.schema.model_fields.items() if field.is_required()]:
        raise HilbciError(f"The plugin '{name}' lacks a default for its setting {required[0]}.")
    return kind


@contextmanager
def connected(
    name: str,
    settings: ActuatorSettings,
    clock: Clock,
    reset: bool = False,
    by_hand: bool = False,
    resumes: bool = False,
) -> Iterator[Actuator]:
    """Connect to an actuator that is fit to move, and close it when the block ends.

    Raises HilbciError, with what to do about it, in two cases. One is a fault that is already
    there, unless the operator has asked to `reset` it. The other is a need for homing, unless the
    operator is about to move the actuator `by_hand`. A rehab robot in a session that `resumes` a
    visit needs neither for what the interruption has caused.
    """
    driver = actuator_class(name)
    with _blamed(name):
        actuator = driver(settings, clock)
    finds_its_way_back = False
    with closing(actuator):
        try:
            with _blamed(name):
                if resumes and isinstance(actuator, RehabRobot):
                    actuator.go_on_after_interruption()
                    finds_its_way_back = True
                if reset:
                    actuator.reset()
                state = actuator.poll()
        except HilbciError as error:
            message = f"{name}: {error}"
            if not reset:
                command = actuate_command(name, "reset", settings)
                message += f" Then clear the fault with `{command}`."
            raise HilbciError(message) from None
        if not (by_hand or finds_its_way_back):
            problem = homing_advice(name, actuator, settings, state)
            if problem:
                raise HilbciError(problem)
        yield actuator


@contextmanager
def _blamed(name: str) -> Iterator[None]:
    try:
        yield
    except HilbciError:
        raise
    except Exception as error:  # a plugin may raise anything
        raise HilbciError(f"The plugin '{name}' raised {error!r} while connecting.") from None


def homing_advice(
    name: str, actuator: Actuator, settings: ActuatorSettings, state: ActuatorState
) -> str | None:
    """Say why an actuator must be homed before it moves, and how. None if it need not be."""
    if isinstance(actuator, Arm) and actuator.needs_homing:
        return (
            f"{name} has not been homed since it was switched on, so it does not know which way it "
            f"points. {ways_to_home(name, settings)}"
        )
    outside = []
    for axis, limits in actuator.limits.items():
        if axis not in state.positions:
            continue
        position = state.positions[axis]
        if not is_inside(actuator, axis, position):
            allowed = f"{limits.low:g} to {limits.high:g}"
            outside.append(f"{axis} is at {round(position, 1):g} (allowed: {allowed})")
    if not outside:
        return None
    problem = f"{name} stands outside its limits, so it would not move: {', '.join(outside)}."
    if HOME not in actuator.operator_intents:
        return f"{problem} Bring it inside them, or correct its settings."
    caution = "Check that it is free to move"
    if isinstance(actuator, Arm):
        caution = "Homing sweeps the arm far, so clear the area around it"
    return f"{problem} {caution}, then run `{actuate_command(name, HOME, settings)}`."
