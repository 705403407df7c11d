"""`--set key=value`: changes to settings that have already been validated."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel

from hilbci.config.settings import AnySettings, validate
from hilbci.core.errors import HilbciError, suggest

_MOST_LISTED = 15
_MOST_HINTS = 3


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """Turn `key=value` texts into a table. Raises `HilbciError` for one that is malformed."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise HilbciError(
                f"--set {assignment}: write it as key=value, as in --set calibration.trials=20."
            )
        overrides[key.strip()] = _parse_value(key, value.strip())
    return overrides


def _parse_value(key: str, text: str) -> object:
    # A bare value stays text until the setting's own type says what it is.
    if not text.startswith(("[", '"', "'")):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise HilbciError(f"--set {key}: cannot read {text}. Write a list as a,b,c.") from None


def check_keys(overrides: Mapping[str, object], sections: Mapping[str, BaseModel]) -> None:
    """Refuse a key that none of `sections` (prefix: settings) has."""
    known: list[str] = []
    for prefix, settings in sections.items():
        known.extend(flattened(settings, prefix))
    for key in overrides:
        if key not in known:
            # A key without its section, such as `dwell`, is too far off for a spelling hint.
            endings = [f"'{other}'" for other in known if other.endswith(f".{key}")]
            hint = _hint(key, known)
            if endings:
                hint = f"Did you mean {' or '.join(endings[:_MOST_HINTS])}?"
            raise HilbciError(f"--set: unknown key '{key}'. {hint}")


def _hint(key: str, known: Sequence[str]) -> str:
    """There are over a hundred keys, so only the nearest section's are ever listed."""
    if len(known) <= _MOST_LISTED or get_close_matches(key.lower(), known, n=1):
        return suggest(key, known)
    section, _, _ = key.rpartition(".")
    beside = [other for other in known if other.rpartition(".")[0] == section]
    if section and 0 < len(beside) <= _MOST_LISTED:
        return f"{section} has: {', '.join(other.rpartition('.')[2] for other in beside)}."
    return "`hilbci paradigm NAME --describe --device D` lists the settings."


def apply_overrides(
    settings: AnySettings, overrides: Mapping[str, object], prefix: str = ""
) -> AnySettings:
    """A copy of `settings` with those overrides that name one of its keys.

    Other keys are ignored. Raises `HilbciError` for a value that is not allowed.
    """
    values = settings.model_dump()
    for key, table, name in _leaves(values, prefix):
        table[name] = overrides.get(key, table[name])
    return validate(type(settings), values, "--set", prefix)


def overridden(settings: AnySettings, overrides: Mapping[str, object], prefix: str) -> AnySettings:
    """Like `apply_overrides`, but a key that `settings` lacks is refused too."""
    check_keys(overrides, {prefix: settings})
    return apply_overrides(settings, overrides, prefix)


def flattened(settings: BaseModel, prefix: str) -> dict[str, object]:
    """Every key that --set takes, with its value."""
    return {key: table[name] for key, table, name in _leaves(settings.model_dump(), prefix)}


def dotted(prefix: str, name: str) -> str:
    """The key of `name` in the section `prefix`, which is empty at the top level."""
    return f"{prefix}.{name}" if prefix else name


def _leaves(table: dict[str, Any], prefix: str) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each value's dotted key, the table that holds it, and its name in that table."""
    for name, value in table.items():
        key = dotted(prefix, name)
        if isinstance(value, dict):
            yield from _leaves(value, key)
        else:
            yield key, table, name
