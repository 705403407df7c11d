"""Causal filters for blocks of one fixed size."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from hilbci.core.signal import Floats, Samples

Band = tuple[float, float]

_SECTIONS = 4


def band_pass(band: Band, sfreq: float) -> Floats:
    """A Butterworth filter; a band that reaches the Nyquist frequency makes a high-pass."""
    if band[1] >= sfreq / 2:
        return signal.butter(2 * _SECTIONS, band[0], "highpass", fs=sfreq, output="sos")
    return signal.butter(_SECTIONS, band, "bandpass", fs=sfreq, output="sos")


class FilterBank:
    """Gives what `sosfilt` gives, for all bands in one matrix product per block."""

    def __init__(self, bands: Sequence[Band], sfreq: float, block: int, n_channels: int) -> None:
        self._order = 2 * _SECTIONS
        self._step = np.stack([_block_matrix(band_pass(band, sfreq), block) for band in bands])
        self._state_and_input = np.zeros((len(bands), self._order + block, n_channels))
        self._level: Floats | None = None

    def reset(self) -> None:
        self._level = None

    def __call__(self, block: Samples) -> Floats:
        """Samples x channels in, bands x samples x channels out."""
        if self._level is None:
            # Starting from the signal's own level keeps an electrode offset from ringing.
            self._level = block[0].astype(np.float64)
            self._state_and_input[:] = 0.0
        self._state_and_input[:, self._order :] = block - self._level
        result = self._step @ self._state_and_input
        self._state_and_input[:, : self._order] = result[:, : self._order]
        return result[:, self._order :]


def _block_matrix(sos: Floats, block: int) -> Floats:
    """The linear map from (state, input block) to (next state, output block)."""
    order = 2 * len(sos)
    basis = np.eye(order + block)
    start = basis[:order].reshape(len(sos), 2, -1)
    output, state = signal.sosfilt(sos, basis[order:], axis=0, zi=start)
    return np.vstack([state.reshape(order, -1), output])
