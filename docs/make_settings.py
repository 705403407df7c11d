"""Writes docs/settings.md from the descriptions that the settings carry in the code."""

from pathlib import Path
from typing import get_args

from pydantic import BaseModel

from hilbci.actuators.connect import actuator_class
from hilbci.config.catalog import load_plugin, plugin_names
from hilbci.config.descriptions import as_typed
from hilbci.engine.paradigm import Paradigm

PAGE = Path(__file__).with_name("settings.md")
OPENING = """# Settings

Every setting, with the same words that `hilbci paradigm --describe --json` and the console show.
Change one for a session with `--set KEY=VALUE`. To keep it, put it in a
[paradigm](writing-paradigms.md) or a [device profile](devices.md). The built-in paradigms and
profiles may have other values than the defaults here.
`python docs/make_settings.py` writes this page.
"""
HEAD = "| Key | Default | Unit | Meaning |\n|---|---|---|---|"


def section_in(annotation):
    """The class of a field that is a table of settings, or a table of such tables."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None


def row(key, field):
    default = "required"
    if not field.is_required():
        default = as_typed(field.get_default(call_default_factory=True))
    unit = (field.json_schema_extra or {}).get("unit", "")
    return f"| `{key}` | {default} | {unit} | {field.description} |"


def rows(schema, prefix):
    for name, field in schema.model_fields.items():
        section = section_in(field.annotation)
        if section is None:
            yield row(prefix + name, field)
        elif section is field.annotation:
            yield from rows(section, f"{prefix}{name}.")
        else:
            yield from rows(section, f"{prefix}{name}.NAME.")


def table(heading, schema, prefix):
    return "\n".join([heading, "", HEAD, *rows(schema, prefix), ""])


def page():
    parts = [OPENING, table("## Paradigm", Paradigm, "")]
    for name in plugin_names("devices"):
        parts.append(table(f"## Driver `{name}`", load_plugin("devices", name).schema, "device."))
    for name in plugin_names("actuators"):
        parts.append(table(f"## Actuator `{name}`", actuator_class(name).schema, f"{name}."))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
