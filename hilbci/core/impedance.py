"""Electrodes' impedances, as g.tec's connector measures them once, before it starts to stream.

Each is in kilo-ohms, or None where it could not be measured. An electrode that was not measured is
left out.
"""

import math
from collections.abc import Mapping

Impedances = Mapping[str, float | None]

SNAPSHOT = "Impedances are a snapshot from before the stream began."

# The connector sends these two in place of anything under 5 and over 500.
_UNDER_RANGE = 4.0
_OVER_RANGE = 501.0
# g.tec's bands for active gel electrodes.
_GOOD_UNDER = 65.0
_BAD_OVER = 200.0


def read_impedances(ohms_as_text: Mapping[str, str]) -> Impedances:
    """Each C library spells NaN in its own way, so any text that is no number stands for it."""
    impedances: dict[str, float | None] = {}
    for name, text in ohms_as_text.items():
        try:
            ohms = float(text.replace(",", ".")) if text.strip() else -1.0
        except ValueError:
            ohms = math.nan
        if not math.isfinite(ohms):
            impedances[name] = None
        elif ohms > 0:
            impedances[name] = ohms / 1000
    return impedances


def is_exact(kohms: float | None) -> bool:
    return kohms not in (None, _UNDER_RANGE, _OVER_RANGE)


def grade(kohms: float | None) -> str:
    """One of good, fair and bad."""
    if kohms is None or kohms > _BAD_OVER:
        return "bad"
    return "good" if kohms < _GOOD_UNDER else "fair"


def in_figures(kohms: float | None) -> str:
    """As in 32, <5, >500 or ?, without the unit."""
    if kohms is None:
        return "?"
    return {_UNDER_RANGE: "<5", _OVER_RANGE: ">500"}.get(kohms, f"{kohms:.0f}")


def in_words(kohms: float | None) -> str:
    return "not measurable" if kohms is None else f"{in_figures(kohms)} kOhm"


def impedance_warnings(impedances: Impedances) -> list[str]:
    """Only a warning, since an electrode may have been mended after it was measured."""
    bad = [f"{name} ({in_words(at)})" for name, at in impedances.items() if grade(at) == "bad"]
    if not bad:
        return []
    return [
        f"Before the stream began, the impedance was bad at {', '.join(bad)}. Add gel there. It is "
        "measured anew only by Get Impedances in the connector, while no session runs."
    ]
