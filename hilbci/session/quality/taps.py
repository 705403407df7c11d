"""Finds the electrode that someone is tapping, so that its name can be confirmed."""

import math
from collections import deque

import numpy as np

from hilbci.core.signal import Floats, Samples, SignalInfo

_STEP_SECONDS = 0.1
_HISTORY_STEPS = 50
_SETTLING_STEPS = 5
_MARKED_SECONDS = 2.0
# Swings, as multiples of the channel's usual one.
_TAP_RATIO = 5.0
_DISTURBED_RATIO = 2.0
# A blink or a nod shows on several electrodes alike, and a tap mostly on one.
_LEAD_RATIO = 2.0


class TapDetector:
    """Judges every tenth of a second, by ratios alone, so the unit does not matter."""

    def __init__(self, info: SignalInfo) -> None:
        self.seconds_since_tap = math.inf
        self._names = info.ch_names
        self._step = max(2, round(_STEP_SECONDS * info.sfreq))
        self._waiting = np.empty((0, len(info.ch_names)))
        self._history: deque[Floats] = deque(maxlen=_HISTORY_STEPS)
        self._last_tapped: str | None = None

    @property
    def tapped(self) -> str | None:
        """The electrode that was tapped last, for two seconds after the tap."""
        return self._last_tapped if self.seconds_since_tap < _MARKED_SECONDS else None

    def add(self, eeg: Samples) -> None:
        """Take the next samples x channels, in blocks of any size."""
        self._waiting = np.vstack([self._waiting, np.where(np.isfinite(eeg), eeg, np.nan)])
        while len(self._waiting) > self._step:
            # Steps share a sample, so that a jump between two of them is not missed.
            swing = np.nan_to_num(np.ptp(self._waiting[: self._step + 1], axis=0))
            self._waiting = self._waiting[self._step :]
            self.seconds_since_tap += _STEP_SECONDS
            if (column := self._tapped_column(swing)) is not None:
                self._last_tapped = self._names[column]
                self.seconds_since_tap = 0.0
            self._history.append(swing)

    def _tapped_column(self, swing: Floats) -> int | None:
        if len(self._history) < _SETTLING_STEPS:
            return None
        # The lower quartile stays put while someone taps again and again.
        usual = np.sort(self._history, axis=0)[len(self._history) // 4]
        usual = np.maximum(usual, np.median(usual))
        excess = np.where(swing > _DISTURBED_RATIO * usual, swing - usual, 0.0)
        column = int(excess.argmax())
        runner_up = np.delete(excess, column).max(initial=0.0)
        if swing[column] > _TAP_RATIO * usual[column] and excess[column] > _LEAD_RATIO * runner_up:
            return column
        return None
