"""From an actuator's name and settings to one that is connected and answers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from hilbci.actuators.actuator import Actuator, ActuatorSettings
from hilbci.core.catalog import load_plugin
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError


def actuator_class(name: str) -> type[Actuator]:
    kind = load_plugin("actuators", name)
    if not (isinstance(kind, type) and issubclass(kind, Actuator)):
        raise HilbciError(f"The plugin '{name}' is not a subclass of hilbci.Actuator. Mend it.")
    return kind


@contextmanager
def connected(
    name: str, settings: ActuatorSettings, clock: Clock, reset: bool = False
) -> Iterator[Actuator]:
    """A fault that is already there is refused, unless the operator has asked to `reset` it."""
    with closing(actuator_class(name)(settings, clock)) as actuator:
        try:
            if reset:
                actuator.reset()
            actuator.poll()
        except HilbciError as error:
            remedy = "" if reset else f" Then clear the fault with `hilbci actuate {name} reset`."
            raise HilbciError(f"{name}: {error}{remedy}") from None
        yield actuator
