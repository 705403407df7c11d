"""From the text of decoding options to their values."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from hilbci.cli.options import names
from hilbci.core.errors import HilbciError, suggest

if TYPE_CHECKING:
    from hilbci.analysis.dataset import Selection
    from hilbci.decoding.method import Method

_MIN_WINDOW_SECONDS = 0.5
_GRID_SECONDS = 0.05


def listed(repeated: list[str] | None) -> list[str]:
    """The distinct values of an option that may be repeated, or hold commas, or both."""
    return list(dict.fromkeys(names(",".join(repeated or []))))


def _number(text: str) -> float:
    """The number in `text`, or NaN, which fails every check, if there is no plausible one."""
    try:
        value = float(text)
    except ValueError:
        return math.nan
    if abs(value) < 1e5:
        return value
    return math.nan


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
    from hilbci.analysis.study import ELECTRODE_GROUPS

    groups = [group.upper() for group in listed(repeated)]
    if groups == ["ALL"]:
        return list(ELECTRODE_GROUPS)
    for group in groups:
        if group not in ELECTRODE_GROUPS:
            raise HilbciError(
                f"--electrodes: unknown group '{group}'. {suggest(group, ELECTRODE_GROUPS)}"
            )
    return groups


def selection(events: str, channels: str, window: str, frequencies: str) -> "Selection":
    """Which trials, channels and seconds of the recordings the options ask for."""
    from hilbci.analysis.dataset import Selection
    from hilbci.recording.cues import parse_event_map

    start, end = _range(window)
    if not (start >= 0 and end - start >= _MIN_WINDOW_SECONDS):
        raise HilbciError(
            f"--window {window}: give start and end in seconds after the cue, at least "
            f"{_MIN_WINDOW_SECONDS:g} s apart, as in 0.5:3.5."
        )
    return Selection(
        parse_event_map(events), names(channels), (start, end), _frequencies(frequencies)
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


def method(
    chosen: "Selection",
    length: float | None,
    clean: str,
    prior: Path | None,
    decoder: str = "auto",
    limits: tuple[float, float] | None = None,
) -> "Method":
    """How the options ask for a decoder to be trained. `limits` is the band, in Hz."""
    from hilbci.decoding.method import Method
    from hilbci.decoding.model_file import load_model

    room = chosen.window[1] - chosen.window[0] - _GRID_SECONDS
    if length is not None and not length <= room:
        raise HilbciError(
            f"--length {length:g} does not fit into --window. Make it {room:g} at most."
        )
    model = None
    if prior:
        model = load_model(prior)
    return Method(decoder, length, limits, names(clean), chosen.frequencies, model)
