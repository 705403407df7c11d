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
profiles may have other values than the defaults here. Each setting of a left joint, such as
`rehab_serial.left_hand.speed`, has its twin for the right one.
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


def table(heading, lines, opening=""):
    return "\n".join([heading, "", *([opening, ""] if opening else []), HEAD, *lines, ""])


def own_table(kind, name, lines, earlier):
    """A row that an earlier driver or actuator has word for word is only named."""
    own = []
    shared = {}
    for line in lines:
        key, rest = line.removeprefix("| `").split("`", 1)
        key = key.partition(".")[2]
        first = earlier.setdefault((kind, key, rest), name)
        if first == name:
            own.append(line)
        else:
            shared.setdefault(first, {})[f"`{key.partition('.')[0]}`"] = None
    sources = "; ".join(
        f"{', '.join(keys)} as in [`{first}`](#{kind.lower()}-{first})"
        for first, keys in shared.items()
    )
    opening = f"Beside the settings in its table, it has {sources}." if shared else ""
    return table(f"## {kind} `{name}`", own, opening)


def without_right_joints(lines):
    """Each right joint has the rows of the left one."""
    lines = list(lines)
    mirrored = {line.replace(".left_", ".right_") for line in lines if ".left_" in line}
    return [line for line in lines if line not in mirrored]


def page():
    parts = [OPENING, table("## Paradigm", rows(Paradigm, ""))]
    earlier = {}
    for name in plugin_names("devices"):
        lines = rows(load_plugin("devices", name).schema, "device.")
        parts.append(own_table("Driver", name, lines, earlier))
    for name in plugin_names("actuators"):
        lines = without_right_joints(rows(actuator_class(name).schema, f"{name}."))
        parts.append(own_table("Actuator", name, lines, earlier))
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
