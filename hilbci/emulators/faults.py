"""Things that go wrong with hardware, on a timetable."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.channels import require_channels
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.signal import Samples

AMPLIFIER_FAULTS = (
    "rail", "flat", "loose", "clench", "bridge", "stall", "repeat", "burst", "restart",
)  # fmt: skip

_SYNTAX = re.compile(
    r"(?P<kind>\w+)(:(?P<channel>\w+))?(@(?P<at>\d+\.?\d*)(\+(?P<span>\d+\.?\d*))?)?"
)
_RAIL_UV = 187_500.0
_LOOSE_HUM_UV, _LOOSE_NOISE_UV, _CLENCH_UV = 1500.0, 150.0, 60.0


@dataclass(frozen=True)
class Fault:
    kind: str
    columns: list[int]
    start: float
    stop: float


def parse_fault(text: str, ch_names: Sequence[str], kinds: Sequence[str]) -> Fault:
    """`KIND[:CHANNEL][@START[+SECONDS]]`, as in `loose:C3@20+5`."""
    if not (match := _SYNTAX.fullmatch(text)):
        raise HilbciError(f"--fault {text}: write it as stall@20+2, or loose:C3@20+5.")
    if match["kind"] not in kinds:
        raise HilbciError(
            f"--fault: unknown kind '{match['kind']}'. {suggest(match['kind'], kinds)}"
        )
    names = [match["channel"]] if match["channel"] else ch_names
    columns = require_channels(names, ch_names, "The emulator", "Correct --fault.")
    start = float(match["at"] or 0)
    return Fault(match["kind"], columns, start, start + float(match["span"] or math.inf))


def spoil(eeg: Samples, first: int, sfreq: float, fault: Fault, rng: np.random.Generator) -> None:
    """Apply a signal fault in place to samples that start at index `first`."""
    seconds = (first + np.arange(len(eeg))) / sfreq
    rows = np.flatnonzero((fault.start <= seconds) & (seconds < fault.stop))
    area = np.ix_(rows, np.array(fault.columns))
    noise = rng.standard_normal((len(rows), len(fault.columns)))
    match fault.kind:
        case "nan":
            eeg[area] = np.nan
        case "rail":
            eeg[area] = _RAIL_UV
        case "flat":
            eeg[area] = 0.0
        case "loose":
            hum = np.sin(2 * np.pi * 50 * seconds[rows, None])
            eeg[area] += _LOOSE_HUM_UV * hum + _LOOSE_NOISE_UV * noise
        case "clench":
            eeg[area] += _CLENCH_UV * noise
        case "bridge":
            eeg[area] = eeg[np.ix_(rows, np.array(fault.columns) - 1)] + 0.05 * noise
