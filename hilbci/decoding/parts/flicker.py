"""How strongly a window follows a flickering target."""

from collections.abc import Sequence

import numpy as np

from hilbci.core.signal import Floats
from hilbci.decoding.task import Grid

HARMONICS = (1, 2)

_RANK_TOLERANCE = 1e-9
_NEIGHBOURHOOD_HZ = 5.0


class CanonicalCorrelation:
    """The largest squared canonical correlation with sines and cosines of each frequency."""

    def __init__(self, frequencies: Sequence[float], grid: Grid) -> None:
        seconds = np.arange(grid.length) / grid.sfreq
        self._references = np.zeros((len(frequencies), 2 * len(HARMONICS), grid.length))
        for index, hz in enumerate(frequencies):
            rows = []
            for harmonic in HARMONICS:
                if harmonic * hz < grid.sfreq / 2:
                    angle = 2 * np.pi * harmonic * hz * seconds
                    rows += [np.sin(angle), np.cos(angle)]
            waves = np.array(rows)
            centred = waves - waves.mean(axis=1, keepdims=True)
            basis = np.linalg.qr(centred.T)[0].T
            self._references[index, : len(basis)] = basis

    def __call__(self, window: Floats) -> Floats:
        """Bands x samples x channels in, bands x frequencies out."""
        centred = window - window.mean(axis=1, keepdims=True)
        values, vectors = np.linalg.eigh(centred.swapaxes(1, 2) @ centred)
        values = np.where(values > _RANK_TOLERANCE * values[:, -1:], values, np.inf)
        overlap = self._references @ (centred @ (vectors / np.sqrt(values)[:, None]))[:, None]
        return np.asarray(np.linalg.eigvalsh(overlap @ overlap.swapaxes(2, 3))[..., -1])


class PeakAndNeighbours:
    """Cross-spectra at each harmonic of each frequency, and their mean at the bins around it."""

    def __init__(self, frequencies: Sequence[float], grid: Grid) -> None:
        resolution = grid.sfreq / grid.length
        # The bins next to the peak still hold some of it.
        steps = np.arange(2, max(4, int(_NEIGHBOURHOOD_HZ / resolution)) + 1) * resolution
        hz = np.outer(frequencies, HARMONICS)[..., None] + np.r_[0, steps, -steps]
        waves = np.exp(-2j * np.pi * hz[..., None] * np.arange(grid.length) / grid.sfreq)
        self._waves = np.stack([waves.real, waves.imag], axis=3).reshape(
            *hz.shape[:2], -1, grid.length
        )

    def __call__(self, signals: Floats) -> Floats:
        """Samples x channels in; frequencies x harmonics x (peak, around) x channels² out."""
        parts = self._waves @ signals
        peak = parts[:, :, :2]
        around = parts[:, :, 2:]
        return np.stack([p.swapaxes(2, 3) @ p / p.shape[2] for p in (peak, around)], axis=2)
