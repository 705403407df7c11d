"""What a recording holds."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hilbci.core.signal import Samples
from hilbci.recording.recording import Recording


@dataclass(frozen=True)
class Contents:
    """The fields are the JSON keys of `hilbci info`."""

    channels: list[str]
    eeg_channels: list[str]
    sfreq: float
    n_samples: int
    events: dict[str, int]
    std_uv: dict[str, float | None]
    warnings: list[str]


def contents(recording: Recording) -> Contents:
    names = recording.ch_names
    warnings = list(recording.warnings)
    spreads = {name: _spread(values) for name, values in zip(names, recording.eeg.T, strict=True)}
    if flat := [name for name, spread in spreads.items() if spread == 0]:
        warnings.append(f"Constant throughout: {', '.join(flat)}.")
    if missing := int((~np.isfinite(recording.eeg)).any(axis=1).sum()):
        warnings.append(f"{missing} samples have a missing value.")
    return Contents(
        channels=[*names, *recording.other_channels],
        eeg_channels=list(names),
        sfreq=recording.sfreq,
        n_samples=len(recording.eeg),
        events=dict(Counter(event.name for event in recording.events)),
        std_uv=spreads,
        warnings=warnings,
    )


def _spread(values: Samples) -> float | None:
    finite = values[np.isfinite(values)]
    return float(f"{finite.std(dtype=np.float64):.6g}") if finite.size else None
