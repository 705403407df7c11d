"""Real EEG of a person who only watches: a rest, with the back of the head from an attempt."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from hilbci.core.scalp import Region, region_of
from hilbci.core.signal import Floats, Samples

_SMOOTHING_HZ = 2.0
_FLOOR = 1e-6  # of the largest eigenvalue, for caps whose channels are not independent


class BackOfHead:
    """Divides a signal, frequency by frequency, into uncorrelated parts, one for each electrode.

    Parts that are uncorrelated can come from different stretches without changing the signal's
    usual covariance. So a decoder cannot know a just-watch period by its having been put together.
    """

    def __init__(self, stretches: Sequence[Samples], ch_names: Sequence[str], sfreq: float) -> None:
        spectra = fft.rfft(np.array(stretches, float), axis=1).transpose(1, 2, 0)
        shared = (spectra @ spectra.conj().swapaxes(1, 2)).real
        width = max(1, round(_SMOOTHING_HZ * len(stretches[0]) / sfreq))
        values, vectors = np.linalg.eigh(uniform_filter1d(shared, width, axis=0))
        sizes = np.sqrt(np.maximum(values, _FLOOR * values[:, -1:] + np.finfo(float).tiny))
        colouring = (vectors * sizes[:, None]) @ vectors.swapaxes(1, 2)
        whitening = (vectors / sizes[:, None]) @ vectors.swapaxes(1, 2)
        is_behind = np.array([region_of(name) == Region.BACK for name in ch_names])
        self._projection: Floats = colouring[:, :, is_behind] @ whitening[:, is_behind]

    def exchanged(self, rest: Samples, attempt: Samples) -> Samples:
        """On a cap with no electrode at the back, this is the rest as it was."""
        difference = fft.rfft(attempt.astype(float) - rest, axis=0)
        behind = np.einsum("fij,fj->fi", self._projection, difference)
        return np.asarray(rest + fft.irfft(behind, len(rest), axis=0), np.float32)
