"""From the text of decoding options to their values."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from hilbci.cli.options import names
from hilbci.core.errors import HilbciError, suggest

if TYPE_CHECKING:
    from hilbci.analysis.evaluate.choices import Choices
    from hilbci.recording.formats.content import Hints


def listed(repeated: list[str] | None) -> list[str]:
    """The distinct values of an option that may be repeated, or hold commas, or both."""
    return list(dict.fromkeys(names(",".join(repeated or []))))


def _number(text: str) -> float:
    """The number in `text`, or NaN, which fails every check, if there is no plausible one."""
    try:
        value = float(text)
    except ValueError:
        return math.nan
    return value if abs(value) < 1e5 else math.nan


def _range(text: str) -> tuple[float, float]:
    low, _, high = text.partition(":")
    return _number(low), _number(high)


def band(text: str) -> tuple[float, float]:
    """The edges of --band, in Hz. Raises `HilbciError` for bad ones."""
    low, high = _range(text)
    if not 0 < low < high:
        raise HilbciError(f"--band {text}: give the lower and the upper edge in Hz, as in 8:30.")
    return low, high


def electrode_groups(repeated: list[str] | None) -> list[str]:
    """The groups that --electrodes names. Raises `HilbciError` for an unknown one."""
    from hilbci.analysis.evaluate.conditions import ELECTRODE_GROUPS

    groups = [group.upper() for group in listed(repeated)]
    if groups == ["ALL"]:
        return list(ELECTRODE_GROUPS)
    for group in groups:
        if group not in ELECTRODE_GROUPS:
            raise HilbciError(
                f"--electrodes: unknown group '{group}'. {suggest(group, ELECTRODE_GROUPS)}"
            )
    return groups


def choices(
    events: str,
    channels: str,
    window: str,
    length: float | None,
    frequencies: str,
    clean: str,
    prior: Path | None,
    hints: "Hints",
) -> "Choices":
    """The options that `train` and `evaluate` share. Raises `HilbciError` for a bad one."""
    from hilbci.analysis.evaluate.choices import Choices
    from hilbci.recording.cues import parse_event_map

    start, end = _range(window)
    if math.isnan(start + end):
        raise HilbciError(
            f"--window {window}: give start and end in seconds after the cue, as in 0.5:3.5."
        )
    return Choices(
        events=parse_event_map(events),
        channels=names(channels),
        window=(start, end),
        length=length,
        frequencies=_frequencies(frequencies),
        clean=names(clean),
        prior=prior,
        hints=hints,
    )


def _frequencies(text: str) -> dict[str, float]:
    rates: dict[str, float] = {}
    for pair in names(text):
        label, _, hz = pair.lower().rpartition("=")
        label = label.strip()
        if label in ("", "rest") or not _number(hz) >= 1:
            raise HilbciError(f"--frequencies: cannot use '{pair}'. Write it as a=13,b=17, in Hz.")
        if label in rates or _number(hz) in rates.values():
            raise HilbciError(f"--frequencies: '{pair}' repeats a class or a rate. Give each once.")
        rates[label] = _number(hz)
    return rates
