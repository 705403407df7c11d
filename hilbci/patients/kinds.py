"""The kinds of limit that a patient can have, whichever robot is used, and their words.

A limit's key is as in left_hand.max_angle or trigger.longest_on.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.patient_limits import TRIGGER
from hilbci.actuators.rehab import JOINTS, RehabSettings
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
KINDS = {f"{joint}.{name}": kind for joint in JOINTS for name, kind in JOINT_KINDS.items()}
KINDS |= {f"{TRIGGER}.{name}": kind for name, kind in TRIGGER_KINDS.items()}


def part_of(key: str) -> str:
    """The joint that a limit belongs to, or TRIGGER."""
    return key.partition(".")[0]


def limits_of(settings: ActuatorSettings) -> dict[str, float]:
    """The patient's limits among an actuator's settings. Most actuators have none."""
    values: dict[str, Any] = {}
    if isinstance(settings, RehabSettings):
        values = flattened(settings, "")
    elif isinstance(settings, TriggerSettings):
        values = flattened(settings, TRIGGER)
    return {key: value for key, value in values.items() if key in KINDS}


def setting_key(actuator: str, key: str) -> str:
    """What a limit is called after --set, in a session with this actuator."""
    return key if part_of(key) == TRIGGER else f"{actuator}.{key}"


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
    return limits_of(joints) | limits_of(trigger)


DEFAULTS = completed({})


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
    """One phrase for each joint, and for the trigger. Each must have all its limits."""
    phrases = []
    for part in dict.fromkeys(map(part_of, limits)):
        if part == TRIGGER:
            longest, pause = (limits[f"{part}.{name}"] for name in TRIGGER_KINDS)
            phrases.append(f"trigger on for {longest:g} s at most, then off for {pause:g} s")
        else:
            low, high, speed = (limits[f"{part}.{name}"] for name in JOINT_KINDS)
            phrases.append(f"{part.replace('_', ' ')} {low:g}° to {high:g}° at {speed:g}°/s")
    return phrases


def stored_in_words(limits: Limits) -> list[str]:
    """The same for a patient's file, which may lack some of a joint's limits."""
    return parts_in_words(only_for(set(map(part_of, limits)), completed(limits)))


def change_in_words(key: str, before: float, after: float) -> str:
    """As in "the left hand's speed is widened from 20°/s to 30°/s"."""
    kind = KINDS[key]
    verb = "widened" if is_wider(key, after, before) else "narrowed"
    name = f"the {part_of(key).replace('_', ' ')}'s {kind.words}"
    return f"{name} is {verb} from {before:g}{kind.unit} to {after:g}{kind.unit}"
