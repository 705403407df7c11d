"""What each setting means, for `hilbci paradigm --describe`, the console and the manual."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from hilbci.config.overrides import dotted


@dataclass(frozen=True)
class DescribedSetting:
    """A setting's value, with its unit and description. Either is empty where there is none."""

    value: object
    unit: str
    description: str


def described(settings: BaseModel, prefix: str) -> dict[str, DescribedSetting]:
    """Every key that --set takes, in the order of `flattened`, with its value and meaning.

    A plugin's field need not be declared with `setting`. What it does not state is left empty.
    """
    return dict(_describe(settings, settings.model_dump(), prefix, None))


def as_typed(value: object) -> str:
    """A setting's value as one would write it after --set."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)


def _describe(
    source: object, dumped: Any, key: str, field: FieldInfo | None
) -> Iterator[tuple[str, DescribedSetting]]:
    """Walk the settings and their dump together: one has the fields, and the other the keys.

    The entries of a plain table have no field of their own, so they take the table's.
    """
    if not isinstance(dumped, dict):
        yield key, _with_meaning(dumped, field)
        return
    for name, value in dumped.items():
        inner_source = None
        inner_field = field
        if isinstance(source, BaseModel):
            inner_source = getattr(source, name, None)
            inner_field = type(source).model_fields.get(name)
        elif isinstance(source, Mapping):
            inner_source = source.get(name)
        yield from _describe(inner_source, value, dotted(key, name), inner_field)


def _with_meaning(value: object, field: FieldInfo | None) -> DescribedSetting:
    if field is None:
        return DescribedSetting(value, "", "")
    unit = ""
    if isinstance(field.json_schema_extra, dict):
        unit = str(field.json_schema_extra.get("unit", ""))
    return DescribedSetting(value, unit, field.description or "")
