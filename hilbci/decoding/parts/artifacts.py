"""Spatial ways to remove artifacts. Signals are samples x channels."""

import warnings
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import signal, stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from hilbci.core.channels import channel_key
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats

_MAX_COMPONENTS = 24
_EYE_CORRELATION = 0.7
_SPIKY_KURTOSIS = 8.0
_MUSCLE_RATIO = 1.5  # of power density at 30-45 Hz to that at 7-13 Hz
_MIN_SPLINE_CHANNELS = 4


class EogRegression(BaseEstimator):
    """How much of each eye channel reaches each EEG channel."""

    def fit(self, X: Floats, eog: Floats) -> Self:
        self.weights_ = np.linalg.lstsq(eog - eog.mean(axis=0), X, rcond=1e-6)[0].T
        return self

    def transform(self, X: Floats, eog: Floats) -> Floats:
        return np.asarray(X - eog @ self.weights_.T)


class ArtifactICA(TransformerMixin, BaseEstimator):
    """Removes independent components that follow the eyes, spike, or look like muscle."""

    def __init__(self, sfreq: float, max_share: float = 1 / 3) -> None:
        self.sfreq = sfreq
        self.max_share = max_share

    def fit(self, X: Floats, eog: Floats | None = None) -> Self:
        X = X / X.std()
        spectrum = np.linalg.eigvalsh(X.T @ X)
        self.n_components_ = min(int((spectrum > 1e-8 * spectrum[-1]).sum()), _MAX_COMPONENTS)
        ica = FastICA(self.n_components_, random_state=0, tol=1e-3)
        with warnings.catch_warnings():
            # Gaussian background never converges; the artifacts, which are not Gaussian, do.
            warnings.simplefilter("ignore", ConvergenceWarning)
            sources = ica.fit_transform(X)
        suspicion = self._suspicion(sources, eog)
        worst = np.argsort(-suspicion)[: int(self.max_share * self.n_components_)]
        self.rejected_ = worst[suspicion[worst] > 1]
        removed = ica.mixing_[:, self.rejected_] @ ica.components_[self.rejected_]
        self.projection_: Floats = np.eye(X.shape[1]) - removed
        return self

    def transform(self, X: Floats) -> Floats:
        return X @ self.projection_.T

    def _suspicion(self, sources: Floats, eog: Floats | None) -> Floats:
        """Above 1 for an artifact."""
        hz, density = signal.welch(sources, self.sfreq, nperseg=round(self.sfreq / 2), axis=0)
        fast = density[(hz >= 30) & (hz <= 45)].mean(axis=0)
        alpha = density[(hz >= 7) & (hz <= 13)].mean(axis=0)
        # A rhythm that waxes and wanes has heavy tails too, but its power is not in slow waves.
        slow = density[hz < 7].sum(axis=0) > density[hz >= 7].sum(axis=0)
        spiky = slow * stats.kurtosis(sources) / _SPIKY_KURTOSIS  # 0 where `slow` is False
        signs = [spiky, fast / alpha / _MUSCLE_RATIO]
        if eog is not None and eog.size:
            n = sources.shape[1]
            correlations = np.corrcoef(sources.T, eog.T)[:n, n:]
            signs.append(np.abs(correlations).max(axis=1) / _EYE_CORRELATION)
        return np.asarray(np.max(signs, axis=0))


def spline_matrix(wanted: Sequence[str], good: Sequence[str]) -> Floats:
    """Wanted x good channels: the good stay, and spherical splines give the others."""
    import mne

    montage = mne.channels.make_standard_montage("spherical_1005")
    standard = {channel_key(name): name for name in montage.ch_names}
    unknown = [name for name in wanted if channel_key(name) not in standard]
    if unknown or len(good) < _MIN_SPLINE_CHANNELS:
        cause = f"{', '.join(unknown)} has no known position" if unknown else "too few are good"
        raise HilbciError(f"A bad channel cannot be repaired: {cause}. Leave out 'repair'.")
    info = mne.create_info([standard[channel_key(name)] for name in wanted], 1.0, "eeg")
    info["bads"] = [standard[channel_key(name)] for name in wanted if name not in good]
    # Interpolation is linear, so interpolating unit impulses gives its matrix.
    impulses = np.zeros((len(wanted), len(good)))
    for row, name in enumerate(wanted):
        impulses[row] = [name == other for other in good]
    raw = mne.io.RawArray(impulses, info.set_montage(montage), verbose="error")
    return np.asarray(raw.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data())
