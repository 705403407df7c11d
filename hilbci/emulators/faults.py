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
_LOOSE_HUM_UV = 1500.0
_LOOSE_NOISE_UV = 150.0
_CLENCH_UV = 60.0


@dataclass(frozen=True)
class Fault:
    """One fault, which is active from `start` until `stop`, in seconds.

    `columns` are the indices of the channels that it affects.
    """

    kind: str
    columns: list[int]
    start: float
    stop: float


def parse_fault(text: str, ch_names: Sequence[str], kinds: Sequence[str]) -> Fault:
    """Read a --fault option: `KIND[:CHANNEL][@START[+SECONDS]]`, as in `loose:C3@20+5`.

    By default a fault affects every channel, starts at once and never ends. Raises HilbciError for
    other syntax, a kind that is not in `kinds`, or a channel that is not in `ch_names`.
    """
    match = _SYNTAX.fullmatch(text)
    if not match:
        raise HilbciError(f"--fault {text}: write it as stall@20+2, or loose:C3@20+5.")
    if match["kind"] not in kinds:
        raise HilbciError(
            f"--fault: unknown kind '{match['kind']}'. {suggest(match['kind'], kinds)}"
        )
    names = [match["channel"]] if match["channel"] else ch_names
    columns = require_channels(names, ch_names, "The emulator", "Correct --fault.")
    start = float(match["at"] or 0)
    duration = float(match["span"] or math.inf)
    return Fault(match["kind"], columns, start, start + duration)


def spoil(eeg: Samples, first: int, sfreq: float, fault: Fault, rng: np.random.Generator) -> None:
    """Apply a fault of the signal, in place, to those samples that fall within its time.

    `eeg` has the shape (samples, channels), in µV, and `first` is the index of its first sample in
    the stream. A fault of the transport, such as "stall", leaves it unchanged.
    """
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
            # Gel has joined each electrode to the one before it.
            neighbours = np.ix_(rows, np.array(fault.columns) - 1)
            eeg[area] = eeg[neighbours] + 0.05 * noise
