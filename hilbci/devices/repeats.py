"""Finds samples that a stuck device sends again."""

import math

import numpy as np
from numpy.typing import NDArray

from hilbci.core.signal import Floats, Samples

# So many values in a row do not recur in EEG by chance, even from a coarse converter.
_VALUES_TO_MATCH = 32
_MEMORY_SECONDS = 2.0


class RepeatDetector:
    """Remembers up to two seconds of samples, and finds runs of them that come again exactly."""

    def __init__(self, sfreq: float, n_channels: int, counter_period: int = 0) -> None:
        """`counter_period` is the number of samples after which the device's counter wraps.

        If it is given, a sample is a repeat only if its count repeats too, so a flat signal is new.
        """
        self._run_length = math.ceil(_VALUES_TO_MATCH / n_channels)
        self._capacity = round(_MEMORY_SECONDS * sfreq)
        self._counted = bool(counter_period)
        n_columns = n_channels
        if self._counted:
            self._run_length = 1
            self._capacity = min(self._capacity, counter_period // 2)
            n_columns += 1
        self._tail = np.empty((0, n_columns), np.float32)  # the rows that a run may start in
        self._seen: dict[bytes, None] = {}  # used as a set that keeps its order

    def fresh(self, eeg: Samples, counts: Floats | None = None) -> NDArray[np.bool_]:
        """Take the next samples x channels, and return for each sample whether it is new."""
        if self._counted and counts is not None:
            eeg = np.column_stack([eeg, counts])
        rows = np.vstack([self._tail, eeg])
        fresh = np.ones(len(rows), bool)
        # NaN is how a working sender marks missing samples, so it is no repeat.
        for end in range(max(self._run_length, len(self._tail) + 1), len(rows) + 1):
            run = rows[end - self._run_length : end]
            key = run.tobytes()
            if key in self._seen and np.isfinite(run).any():
                fresh[end - self._run_length : end] = False
            self._seen[key] = None
            if len(self._seen) > self._capacity:
                del self._seen[next(iter(self._seen))]
        self._tail = rows[max(0, len(rows) - self._run_length + 1) :]
        return fresh[len(rows) - len(eeg) :]
