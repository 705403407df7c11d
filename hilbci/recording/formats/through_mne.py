"""What the formats that MNE reads have in common."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel


@contextmanager
def explained(problem: str, remedy: str) -> Iterator[None]:
    """Silence MNE's warnings, and turn any error into a HilbciError with these two texts."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:  # MNE raises many kinds for a damaged file
        cause = str(error).strip().split("\n")[0][:200].rstrip(".")
        raise HilbciError(f"{problem} ({cause}). {remedy}") from None


def content_of(raw: Any, units: Sequence[str], scales: Sequence[float]) -> Content:
    """Describe an MNE `Raw`. Each channel's values times its `scales` entry are in its `units`."""
    sfreq = float(raw.info["sfreq"])
    factors = np.array(scales)
    channels = [
        FileChannel(name, unit, sfreq, int(raw.n_times), kind.upper())
        for name, unit, kind in zip(raw.ch_names, units, raw.get_channel_types(), strict=True)
    ]

    def read(start: int, stop: int, indices: Sequence[int]) -> Floats:
        with explained(f"{raw.filenames[0]} is cut short or damaged", "Copy it again."):
            values = raw.get_data(list(indices), start, stop, verbose="error")
        return np.asarray(values.T * factors[list(indices)])

    notes = [(str(n["description"]), float(n["onset"]) - raw.first_time) for n in raw.annotations]
    return Content(channels, read, notes)
