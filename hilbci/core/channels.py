"""Channel names and units, however a device or a file spells them."""

import re
from collections.abc import Sequence

from hilbci.core.errors import HilbciError

# Shown in place of a problem while someone taps the electrode.
TAPPED = "tapped"

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_PREFIX = re.compile(r"^(eeg|raw)[\s.:_-]+")
_ELECTRODE = re.compile(r"(fp|af|ft|fc|tp|cp|po|[fctpoi])(z|[1-9]|10)|[am][12]")
_REFERENCE = re.compile(r"[\s:_-]+(ref|le|ar|avg|a1|a2|m1|m2)$")
_BODY = re.compile(r"(eeg[\s.:_-]+|left |right )?[hvlri]?(?P<kind>eog|ecg|ekg|emg|resp)")
_BODY_WITHIN = re.compile(r"(?P<kind>eog|ecg|ekg|emg)(?![a-z]{2})")  # as in SuperiorVEOG
_MICROVOLTS_PER = {
    **dict.fromkeys(["uv", "µv", "μv", "microvolt", "microvolts", "-6"], 1.0),
    **dict.fromkeys(["mv", "millivolt", "millivolts", "-3"], 1e3),
    **dict.fromkeys(["v", "volt", "volts", "0"], 1e6),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts", "-9"], 1e-3),
}


def channel_key(name: str) -> str:
    """One spelling for one electrode: `EEG C3-REF`, `c3` and `C3..` all give `c3`."""
    key = _REFERENCE.sub("", _PREFIX.sub("", name.strip().lower())).strip(". ")
    return _OLD_NAMES.get(key, key)


def is_electrode(name: str) -> bool:
    """Whether the name, in any spelling, is a position of the 10-10 system."""
    return bool(_ELECTRODE.fullmatch(channel_key(name)))


def twin_of(key: str) -> str | None:
    """The electrode at the same place on the other side of the head, as c4 is for c3."""
    match = re.fullmatch(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o)(z|\d+)", key)
    if not match:
        return None
    row, place = match.groups()
    if place == "z":
        return key
    number = int(place)
    return f"{row}{number + 1}" if number % 2 else f"{row}{number - 1}"


def find_channels(wanted: Sequence[str], available: Sequence[str]) -> tuple[list[int], list[str]]:
    """The indices in `available` of the wanted channels, and the names of those that are absent.

    Raises `HilbciError` if a name matches several channels, or a channel is asked for twice.
    """
    found: list[int] = []
    missing: list[str] = []
    for name in wanted:
        matches = [i for i, other in enumerate(available) if other == name]
        if not matches:
            key = channel_key(name)
            matches = [i for i, other in enumerate(available) if channel_key(other) == key]
        if len(matches) > 1:
            names = " and ".join(f"'{available[i]}'" for i in matches)
            raise HilbciError(f"Channel '{name}' matches {names}. Name one with --channels.")
        if not matches:
            missing.append(name)
        elif matches[0] in found:
            raise HilbciError(f"Channel '{name}' is asked for twice. Name each channel once.")
        else:
            found.append(matches[0])
    return found, missing


def require_channels(
    wanted: Sequence[str], available: Sequence[str], source: str, remedy: str
) -> list[int]:
    """Like `find_channels`, but an absent channel raises a `HilbciError` that ends in `remedy`."""
    found, missing = find_channels(wanted, available)
    if missing:
        raise HilbciError(
            f"{source} has no channel {', '.join(missing)}; it has {', '.join(available)}. {remedy}"
        )
    return found


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    """Printable names that can serve as keys: blanks get their number, repeats a suffix."""
    result: list[str] = []
    for number, raw in enumerate(names, start=1):
        name = "".join(char for char in raw if char.isprintable()).strip() or str(number)
        while name in result:
            name = f"{name}#{number}"
        result.append(name)
    return tuple(result)


def numbered_name(name: str, number: int | None) -> str:
    """A channel as the signal check shows it, such as `15: C3`."""
    return name if number is None or name == str(number) else f"{number}: {name}"


def kind_from_name(name: str) -> str:
    """The signal of the body that a channel's name suggests, such as "EOG", or else "EEG"."""
    match = _BODY.match(name.strip().lower()) or _BODY_WITHIN.search(name.lower())
    return match["kind"].upper() if match else "EEG"


def microvolts_per(unit: str) -> float | None:
    """The factor to microvolts, or None where `unit` is no voltage that we know."""
    return _MICROVOLTS_PER.get(unit.strip().lower())


def check_unit(unit: str) -> str:
    """A pydantic validator that accepts a unit of voltage, or empty text."""
    if unit and microvolts_per(unit) is None:
        raise ValueError(f"is '{unit}', which is no voltage. Use V, mV, uV or nV")
    return unit
