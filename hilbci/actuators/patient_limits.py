"""Holds any actuator to a patient's limits, also one that has no settings for them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Protocol

from hilbci.actuators.actuator import Actuator
from hilbci.actuators.pulsed import Pulsed
from hilbci.actuators.rehab import JOINTS, RehabRobot
from hilbci.actuators.rehamove import RehaMove
from hilbci.actuators.trigger import Trigger

TRIGGER = Trigger.part
STIMULATOR = RehaMove.part
PULSED = (TRIGGER, STIMULATOR)  # the parts of a patient's limits that are no joints


def is_only_stimulator(actuators: Iterable[str]) -> bool:
    """With no other actuator, nothing is known of any movement."""
    return set(actuators) == {STIMULATOR}


class LimitsInForce(Protocol):
    """What the supervisor reads of `patients.limits.PatientLimits`, which explains each."""

    @property
    def values(self) -> Mapping[str, float]: ...

    @property
    def unset(self) -> frozenset[str]: ...

    @property
    def barred(self) -> Mapping[str, str]: ...


class LimitSource(Protocol):
    """A patient, as the supervisor needs them; see `patients.watch.LimitWatch`."""

    def present(self) -> LimitsInForce: ...

    def seconds_since_pulse(self, part: str) -> float: ...

    def note_pulse(self, part: str, seconds_left: float) -> None: ...


def parts_of(actuator: Actuator) -> list[str]:
    """The patient's joints that it moves, or the trigger, or the stimulator."""
    if isinstance(actuator, Pulsed):
        return [actuator.part]
    return [axis for axis in actuator.limits if axis in JOINTS]


def limits_held_by(actuator: Actuator) -> dict[str, float]:
    """The patient's limits as this actuator has them now, by keys such as left_hand.speed."""
    if isinstance(actuator, Pulsed):
        names = actuator.limit_names
        return {f"{actuator.part}.{name}": getattr(actuator.settings, name) for name in names}
    values = {}
    for joint in parts_of(actuator):
        own = actuator.limits[joint]
        values[f"{joint}.min_angle"] = own.low
        values[f"{joint}.max_angle"] = own.high
        values[f"{joint}.speed"] = own.speed
    return values


def narrow(actuator: Actuator, limits: LimitsInForce) -> None:
    """Bring an actuator's own limits within the patient's. It widens none."""
    values = limits.values
    if isinstance(actuator, Pulsed):
        update = {}
        for name in actuator.limit_names:
            narrower = max if name == "shortest_pause" else min
            own = getattr(actuator.settings, name)
            update[name] = narrower(own, values[f"{actuator.part}.{name}"])
        actuator.settings = actuator.settings.model_copy(update=update)
        return
    narrowed = {
        joint: replace(
            own,
            low=max(own.low, values[f"{joint}.min_angle"]),
            high=min(own.high, values[f"{joint}.max_angle"]),
            speed=min(own.speed, values[f"{joint}.speed"]),
        )
        for joint, own in actuator.limits.items()
        # Our defaults are not a patient's, so a plugin keeps its own in their place.
        if joint in JOINTS and (isinstance(actuator, RehabRobot) or joint not in limits.unset)
    }
    if isinstance(actuator, RehabRobot):
        actuator.take_limits(narrowed)
    elif narrowed:
        actuator.limits = {**actuator.limits, **narrowed}
