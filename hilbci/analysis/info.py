"""What a recording holds."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from hilbci.recording.recording import RecordingFile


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


def contents(file: RecordingFile) -> Contents:
    """Describe a recording. It is read block by block, so it need not fit in memory."""
    warnings = list(file.warnings)
    spreads, missing = _spreads(file)
    flat = [name for name, spread in spreads.items() if spread == 0]
    if flat:
        warnings.append(f"Constant throughout: {', '.join(flat)}.")
    if missing:
        warnings.append(f"{missing} samples have a missing value.")
    return Contents(
        channels=list(file.listed),
        eeg_channels=list(file.ch_names),
        sfreq=file.sfreq,
        n_samples=file.n_samples,
        events=dict(Counter(event.name for event in file.events)),
        std_uv=spreads,
        warnings=warnings,
    )


def _spreads(file: RecordingFile) -> tuple[dict[str, float | None], int]:
    """Each channel's standard deviation, merged block by block, and the rows that lack a value."""
    count, mean, squares = np.zeros((3, len(file.ch_names)))
    missing = 0
    for block, _ in file.blocks():
        eeg = block[:, : len(file.ch_names)]
        finite = np.isfinite(eeg)
        missing += int((~finite).any(axis=1).sum())
        values = np.where(finite, eeg, 0).astype(np.float64)
        added = finite.sum(axis=0)
        own_mean = values.sum(axis=0) / np.maximum(added, 1)
        total = np.maximum(count + added, 1)
        squares += (finite * (values - own_mean) ** 2).sum(axis=0)  # masks the missing values
        squares += (own_mean - mean) ** 2 * count * added / total
        mean += (own_mean - mean) * (added / total)
        count += added
    spreads: dict[str, float | None] = {}
    for name, sum_of_squares, n_values in zip(file.ch_names, squares, count, strict=True):
        spreads[name] = None
        if n_values:
            deviation = (sum_of_squares / n_values) ** 0.5
            spreads[name] = float(f"{deviation:.6g}")
    return spreads, missing
