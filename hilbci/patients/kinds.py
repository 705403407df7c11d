"""The kinds of limit that a patient can have, whichever robot is used, and their words.

A limit's key is as in left_hand.max_angle or trigger.longest_on. The stimulator's have no
default: until they are set they are 0, which allows nothing.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.patient_limits import PULSED, STIMULATOR, TRIGGER
from hilbci.actuators.rehab import JOINTS, RehabSettings
from hilbci.actuators.rehamove import RehaMoveSettings
from hilbci.actuators.trigger import TriggerSettings
from hilbci.config.overrides import apply_overrides, flattened
from hilbci.core.errors import HilbciError, suggest

Limits = Mapping[str, float]


@dataclass(frozen=True)
class Kind:
    """What a limit is called, its unit, and whether a higher value allows more."""

    words: str
    unit: str
    higher_is_wider: bool


JOINT_KINDS = {
    "min_angle": Kind("lowest angle", "°", higher_is_wider=False),
    "max_angle": Kind("highest angle", "°", higher_is_wider=True),
    "speed": Kind("speed", "°/s", higher_is_wider=True),
}
TRIGGER_KINDS = {
    "longest_on": Kind("longest pulse", " s", higher_is_wider=True),
    "shortest_pause": Kind("shortest pause", " s", higher_is_wider=False),
}
STIMULATOR_KINDS = {
    "current": Kind("current", " mA", higher_is_wider=True),
    "pulse_width": Kind("pulse width", " µs", higher_is_wider=True),
    "rate": Kind("rate", " Hz", higher_is_wider=True),
    "longest_on": Kind("on-time", " s", higher_is_wider=True),
    "shortest_pause": Kind("shortest pause", " s", higher_is_wider=False),
}
KINDS = {f"{joint}.{name}": kind for joint in JOINTS for name, kind in JOINT_KINDS.items()}
KINDS |= {f"{TRIGGER}.{name}": kind for name, kind in TRIGGER_KINDS.items()}
KINDS |= {f"{STIMULATOR}.{name}": kind for name, kind in STIMULATOR_KINDS.items()}


def part_of(key: str) -> str:
    """The joint that a limit belongs to, or one of PULSED."""
    return key.partition(".")[0]


def name_in_words(key: str) -> str:
    """As in "left hand's speed"."""
    part = part_of(key)
    owner = "stimulator" if part == STIMULATOR else part.replace("_", " ")
    return f"{owner}'s {KINDS[key].words}"


def limits_of(settings: ActuatorSettings) -> dict[str, float]:
    """The patient's limits among an actuator's settings. Most actuators have none."""
    values: dict[str, Any] = {}
    if isinstance(settings, RehabSettings):
        values = flattened(settings, "")
    elif isinstance(settings, TriggerSettings):
        values = flattened(settings, TRIGGER)
    elif isinstance(settings, RehaMoveSettings):
        values = flattened(settings, STIMULATOR)
    return {key: value for key, value in values.items() if key in KINDS}


def setting_key(actuator: str, key: str) -> str:
    """What a limit is called after --set, in a session with this actuator."""
    return key if part_of(key) in PULSED else f"{actuator}.{key}"


def limit_key(setting: str) -> str | None:
    """The limit that a --set key names, with or without a robot's name in front."""
    without_robot = setting.partition(".")[2]
    return next((key for key in (setting, without_robot) if key in KINDS), None)


def check_names(keys: Iterable[str]) -> None:
    for key in keys:
        if key not in KINDS:
            raise HilbciError(f"There is no limit '{key}'. {suggest(key, KINDS)}")


def completed(given: Mapping[str, object]) -> dict[str, float]:
    """Every limit: those given, and the defaults. Raises HilbciError for a bad key or value."""
    check_names(given)
    joints = apply_overrides(RehabSettings(), given)
    trigger = apply_overrides(TriggerSettings(), given, TRIGGER)
    stimulator = apply_overrides(RehaMoveSettings(), given, STIMULATOR)
    return limits_of(joints) | limits_of(trigger) | limits_of(stimulator)


DEFAULTS = completed({})
NO_STIMULATION = {key: 0.0 for key in KINDS if part_of(key) == STIMULATOR and not DEFAULTS[key]}


def is_wider(key: str, after: float, before: float) -> bool:
    if KINDS[key].higher_is_wider:
        return after > before
    return after < before


def narrowest(*tables: Limits) -> dict[str, float]:
    """Each limit that any of the tables has, with the value that allows least."""
    result: dict[str, float] = {}
    for table in tables:
        for key, value in table.items():
            if key not in result or is_wider(key, result[key], value):
                result[key] = value
    return result


def only_for(parts: Collection[str], limits: Limits) -> dict[str, float]:
    return {key: value for key, value in limits.items() if part_of(key) in parts}


def parts_in_words(limits: Limits) -> list[str]:
    """One phrase for each joint, the trigger and the stimulator. Each must have all its limits."""
    phrases = []
    for part in dict.fromkeys(map(part_of, limits)):
        if part == TRIGGER:
            longest, pause = (limits[f"{part}.{name}"] for name in TRIGGER_KINDS)
            phrases.append(f"trigger on for {longest:g} s at most, then off for {pause:g} s")
        elif part == STIMULATOR:
            phrases.append(_stimulation_in_words(limits))
        else:
            low, high, speed = (limits[f"{part}.{name}"] for name in JOINT_KINDS)
            phrases.append(f"{part.replace('_', ' ')} {low:g}° to {high:g}° at {speed:g}°/s")
    return phrases


def _stimulation_in_words(limits: Limits) -> str:
    if missing := [KINDS[key].words for key in NO_STIMULATION if not limits[key]]:
        return f"no stimulation (not set: {', '.join(missing)})"
    current, width, rate, longest, pause = (limits[f"{STIMULATOR}.{n}"] for n in STIMULATOR_KINDS)
    return (
        f"stimulation with {current:g} mA, {width:g} µs and {rate:g} Hz, on for {longest:g} s at "
        f"most, then off for {pause:g} s"
    )


def stored_in_words(limits: Limits) -> list[str]:
    """The same for a patient's file, which may lack some of a joint's limits."""
    return parts_in_words(only_for(set(map(part_of, limits)), completed(limits)))


def change_in_words(key: str, before: float, after: float) -> str:
    """As in "the left hand's speed is widened from 20°/s to 30°/s"."""
    kind = KINDS[key]
    verb = "widened" if is_wider(key, after, before) else "narrowed"
    name = f"the {name_in_words(key)}"
    return f"{name} is {verb} from {before:g}{kind.unit} to {after:g}{kind.unit}"
