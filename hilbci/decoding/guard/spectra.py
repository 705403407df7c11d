"""What the guard measures: twice a second, the last second of every electrode, band by band.

Sizes are natural logarithms of amplitudes, so a change of gain adds the same to every band.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from hilbci.core.signal import Floats, Samples

# In Hz, both ends included. They reach well beyond the rhythms that imagery changes.
BANDS = ((2, 3), (4, 7), (8, 12), (13, 17), (18, 24), (25, 33), (34, 44))
SLOW_ROWS = [0, 1]
# Above the rhythms and clear of the mains. The second is used where the sampling rate allows.
_MUSCLE_BANDS = ((32, 45), (65, 95))
_USABLE_SHARE = 0.47  # of the sampling rate
_AT_ONCE = 20  # snapshots that are measured as one array
_TINY = 1e-30
# A band is empty if it lies this far below the one from 18 to 24 Hz, which every recording has.
# In unfiltered EEG the slowest band lies above that one, and the fastest up to about 1 below.
_EMPTY_BELOW = {0: 2.0, 6: 4.0}
_BETA_ROW = 4


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One second of signal, from sample `start` up to `stop`."""

    start: int
    stop: int
    levels: Floats  # bands x electrodes
    distances: Floats  # electrodes x electrodes: the size of their difference, over all bands
    slow_distances: Floats  # the same in the two slowest bands, where the eyes show
    muscle: Floats  # muscle bands x electrodes
    offsets: Floats  # each electrode's mean, in microvolts
    alive: np.typing.NDArray[np.bool_]  # for each electrode: no value is missing, and it varies


class Spectra:
    """Cuts a running signal into snapshots. They do not depend on how the signal is chunked."""

    def __init__(self, sfreq: float, n_channels: int, first_sample: int = 0) -> None:
        self._length = round(sfreq)
        self._hop = self._length // 2
        self._start = first_sample
        self._pieces = [np.empty((0, n_channels), np.float32)]
        self._n_waiting = 0
        self._taper = signal.windows.hann(self._length, sym=False) / self._length
        ramp = np.linspace(-1, 1, self._length)
        self._ramp = ramp / np.linalg.norm(ramp)
        top = int(_USABLE_SHARE * sfreq)
        self._muscle_bands = [(low, min(high, top)) for low, high in _MUSCLE_BANDS if low + 5 < top]

    def push(self, eeg: Samples, after_gap: bool = False) -> list[Snapshot]:
        """Take the next samples x electrodes, and return the snapshots that they complete.

        `after_gap` says that samples were lost just before these. No snapshot spans a gap.
        """
        if after_gap:
            self._start += self._n_waiting
            self._pieces = []
            self._n_waiting = 0
        self._pieces.append(eeg)
        self._n_waiting += len(eeg)
        if self._n_waiting < self._length:
            return []
        waiting = np.vstack(self._pieces)
        count = (len(waiting) - self._length) // self._hop + 1
        seconds = sliding_window_view(waiting, self._length, axis=0)[:: self._hop]
        snapshots = []
        for first in range(0, count, _AT_ONCE):
            snapshots += self._measure(seconds[first : first + _AT_ONCE])
        self._pieces = [waiting[count * self._hop :]]
        self._n_waiting = len(self._pieces[0])
        return snapshots

    def _measure(self, eeg: Samples) -> list[Snapshot]:
        """`eeg` is the next snapshots x electrodes x samples."""
        values = eeg.astype(np.float64, order="C")
        alive = np.isfinite(values).all(axis=-1) & (values != values[..., :1]).any(axis=-1)
        values[~alive] = 0
        offsets = values.mean(axis=-1)
        values -= offsets[..., None] + (values @ self._ramp)[..., None] * self._ramp
        values *= self._taper
        # A second of signal puts each frequency in the column of its own number.
        spectrum = fft.rfft(values)
        # Each frequency's real and imaginary part side by side, so that the products are real.
        parts = [spectrum.view(float)[..., 2 * low : 2 * high + 2] for low, high in BANDS]
        products = np.stack([part @ part.swapaxes(1, 2) for part in parts], axis=1)
        powers = np.einsum("sbii->sbi", products)
        distances = _log_amplitude(powers[..., None] + powers[..., None, :] - 2 * products)
        # Muscle is broad. The median passes over the narrow peaks of flicker and mains.
        fast = [np.abs(spectrum[..., low : high + 1]) ** 2 for low, high in self._muscle_bands]
        muscle = np.stack([median(band, axis=-1) for band in fast], axis=1)
        starts = range(self._start, self._start + len(eeg) * self._hop, self._hop)
        self._start = starts.stop
        measures = zip(
            _log_amplitude(powers),
            distances.mean(axis=1),
            distances[:, SLOW_ROWS].mean(axis=1),
            _log_amplitude(muscle),
            offsets,
            alive,
            strict=True,
        )
        return [
            Snapshot(start, start + self._length, *own)
            for start, own in zip(starts, measures, strict=True)
        ]


class Breadth(NamedTuple):
    """Whether a signal has the waves in which the eyes show, and those in which muscle does."""

    slow: bool
    fast: bool


def breadth_of(levels: Floats) -> Breadth:
    """From bands x electrodes. A filter leaves only the rhythms' leakage in the other bands."""
    densities = np.median(levels, axis=1) - np.log([high - low + 1 for low, high in BANDS]) / 2
    depths = densities[_BETA_ROW] - densities
    return Breadth(*(bool(depths[row] < limit) for row, limit in _EMPTY_BELOW.items()))


def median(values: Floats, axis: int = 0) -> Floats:
    """For arrays this small, sorting is much quicker than np.median."""
    ordered = np.sort(values, axis=axis)
    count = values.shape[axis]
    return np.asarray((ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2)


def _log_amplitude(powers: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(powers, _TINY)) / 2)
