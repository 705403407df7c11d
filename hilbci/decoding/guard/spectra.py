"""What the guard measures: twice a second, the last second of every electrode, band by band.

Sizes are natural logarithms of amplitudes, so a change of gain adds the same to every band.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from hilbci.core.signal import Floats, Samples

# In Hz, both ends included. They reach well beyond the rhythms that imagery changes.
BANDS = ((2, 3), (4, 7), (8, 12), (13, 17), (18, 24), (25, 33), (34, 44))
SLOW_ROWS = [0, 1]
# Above the rhythms and clear of the mains. The second is used where the sampling rate allows.
_MUSCLE_BANDS = ((32, 45), (65, 95))
_USABLE_SHARE = 0.47  # of the sampling rate
_TINY = 1e-30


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
        self._taper = signal.windows.hann(self._length, sym=False)[:, None]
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
        snapshots = []
        while len(waiting) >= self._length:
            snapshots.append(self._measure(waiting[: self._length]))
            waiting = waiting[self._hop :]
            self._start += self._hop
        self._pieces = [waiting]
        self._n_waiting = len(waiting)
        return snapshots

    def _measure(self, eeg: Samples) -> Snapshot:
        alive = np.isfinite(eeg).all(axis=0) & (eeg != eeg[0]).any(axis=0)
        values = np.where(alive, eeg, 0).astype(np.float64)
        offsets = values.mean(axis=0)
        values -= offsets
        values -= np.outer(self._ramp, self._ramp @ values)
        # A second of signal puts each frequency in the row of its own number.
        spectrum = np.fft.rfft(values * self._taper, axis=0) / self._length
        parts = [spectrum[low : high + 1] for low, high in BANDS]
        products = np.array([(part.conj().T @ part).real for part in parts])
        powers = np.einsum("bii->bi", products)
        differences = powers[:, :, None] + powers[:, None, :] - 2 * products
        distances = _log_amplitude(differences)
        # Muscle is broad. The median passes over the narrow peaks of flicker and mains.
        muscle = [median(np.abs(spectrum[low : high + 1]) ** 2) for low, high in self._muscle_bands]
        return Snapshot(
            self._start,
            self._start + self._length,
            _log_amplitude(powers),
            distances.mean(axis=0),
            distances[SLOW_ROWS].mean(axis=0),
            _log_amplitude(np.array(muscle)),
            offsets,
            alive,
        )


def median(values: Floats) -> Floats:
    """Along the first axis. For arrays this small, sorting is much quicker than np.median."""
    ordered = np.sort(values, axis=0)
    count = len(ordered)
    return np.asarray((ordered[(count - 1) // 2] + ordered[count // 2]) / 2)


def _log_amplitude(powers: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(powers, _TINY)) / 2)
