"""The limits that stored sessions ran with."""

from collections.abc import Mapping
from pathlib import Path

from hilbci.actuators.patient_limits import PULSED, STIMULATOR
from hilbci.core.errors import HilbciError
from hilbci.patients.kinds import DEFAULTS, KINDS, narrowest, only_for, part_of, setting_key
from hilbci.patients.visits import listed, session_folders, sessions_in
from hilbci.recording.entries import Start
from hilbci.recording.people import same_person


def limits_in(start: Start) -> dict[str, float]:
    """Those of all a session's actuators, as it began."""
    tables = []
    for name, settings in start.actuators.items():
        table = {}
        for key in KINDS:
            section, *path = setting_key(name, key).split(".")
            value = _nested(settings, path)
            if section == name and isinstance(value, int | float):
                table[key] = float(value)
        tables.append(table)
    return narrowest(*tables)


def parts_used(start: Start) -> set[str]:
    """The joints that a session's cues or options could move, the trigger and stimulator."""
    paradigm = start.settings.get("paradigm", {})
    choices = {name: paradigm["cues"][name] for name in start.cues}
    choices |= paradigm.get("options", {})
    return {*PULSED, *choices, *(str(choice["intent"]) for choice in choices.values())}


def limits_in_latest_sessions(folder: Path, subject: str) -> dict[str, float]:
    """For a folder without a patient's file: each joint as in the last session that concerned it.

    A joint that was left at its defaults is left out. So is the stimulator, whose limits the lost
    file may have lowered. Raises HilbciError if the newest session cannot be read, since it may
    have had the narrowest limits.
    """
    _check_newest(folder)
    limits = limits_last_used(folder, subject)
    return {key: value for key, value in limits.items() if part_of(key) != STIMULATOR}


def limits_last_used(folder: Path, subject: str) -> dict[str, float]:
    """The same, from those sessions that can be read."""
    limits: dict[str, float] = {}
    for session in sessions_in(folder):
        try:
            is_theirs = same_person(session.start.subject, subject)
            own = limits_in(session.start)
            concerned = parts_used(session.start) | changed_parts(own)
        except (LookupError, TypeError, AttributeError):
            continue
        if is_theirs:
            limits |= only_for(concerned, own)
    return only_for(changed_parts(limits), limits)


def _check_newest(folder: Path) -> None:
    for newest in session_folders(folder)[-1:]:
        try:
            listed(newest)
        except HilbciError as error:
            raise HilbciError(
                f"The limits of the last session are not known. {error} Move that session away, "
                "and enter the limits with `hilbci patient`."
            ) from None


def changed_parts(limits: Mapping[str, float]) -> set[str]:
    """The parts that have a limit other than the default."""
    return {part_of(key) for key, value in limits.items() if value != DEFAULTS[key]}


def _nested(table: object, path: list[str]) -> object:
    for name in path:
        if not isinstance(table, dict):
            return None
        table = table.get(name)
    return table
