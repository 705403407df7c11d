"""Builds `hilbci actuate` commands for messages, so that they can be pasted into a shell."""

import re
import shlex
import sys

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.arm import HOME, HOMED
from hilbci.config.overrides import flattened

_PLAIN = re.compile(r"[\w./:=+-]+")
# What bash expands or removes even between double quotes.
_EXPANDED = re.compile(r'[$`!"]|\\\\|\\$')


def actuate_command(name: str, intent: str, settings: ActuatorSettings) -> str:
    """`hilbci actuate NAME INTENT`, with every setting that is not the default."""
    defaults = flattened(type(settings)(), name)
    words = ["hilbci", "actuate", name, intent]
    for key, value in flattened(settings, name).items():
        if value != defaults.get(key):
            assignment = f"{key}={_as_typed(value)}"
            words += ["--set", _quoted(assignment)]
    return " ".join(words)


def ways_to_home(name: str, settings: ActuatorSettings) -> str:
    """The two ways on for an arm that has been switched on and not homed since."""
    return (
        "Homing sweeps the arm far, so clear the area around it, then run "
        f"`{actuate_command(name, HOME, settings)}`. If you have homed it in another way since it "
        f"was switched on, run `{actuate_command(name, HOMED, settings)}`, which moves nothing."
    )


def after_power_cut(name: str, settings: ActuatorSettings) -> str:
    """What to do about an arm that lost its power while hilbci was connected to it."""
    return (
        "The arm has lost its power, and no longer knows which way it points. End the session. "
        f"{ways_to_home(name, settings)}"
    )


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    if isinstance(value, tuple | list):
        return ",".join(_as_typed(part) for part in value)
    return str(value)


def _quoted(word: str) -> str:
    """Quote a word for the shell, in double quotes if possible.

    Those are the only quotes that bash, cmd and PowerShell share.
    """
    if _PLAIN.fullmatch(word):
        return word
    if _EXPANDED.search(word) and sys.platform != "win32":
        return shlex.quote(word)
    return f'"{word}"'
