"""`evoked`: was a stimulus the one that the person waited for? From the response to it alone."""

import numpy as np
from scipy import linalg

from hilbci.core.errors import HilbciError
from hilbci.core.events import OTHER, TARGET
from hilbci.core.signal import Floats
from hilbci.decoding.parts.tangent import inverse_root, regularised
from hilbci.decoding.recipe import Classifier, Extractor, Recipe, Stateless
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet

RESPONSE_SECONDS = 0.8
BAND = (0.2, 20.0)

_BIN_SECONDS = 0.024
_MAD_TO_SPREAD = 1.48
_STATIONARY_SHARE = 0.7
_RIDGE = 0.1
# A response takes this share of the window to begin, and the second to die away.
_RISE = 0.2
_FALL = 0.4


class EvokedRecipe(Recipe):
    """A linear discriminant of the waveform, made to do with a few minutes of training.

    Its features are moments x channels. A window that is louder than usual counts for less.
    """

    longest_window = 1.5
    follows_stimuli = True
    reads_band_power = False
    guard_tolerance = 1.75

    def bands(self, task: Task) -> tuple[Band, ...]:
        return (BAND,)

    def extractor(self, task: Task) -> Extractor:
        if set(task.classes) != {TARGET, OTHER}:
            raise HilbciError(
                f"The decoder 'evoked' tells {TARGET} from {OTHER}, and not "
                f"{' from '.join(task.classes)}. Name the classes as in --events "
                f"2={TARGET},1={OTHER}."
            )
        length = task.grid.length
        n_bins = round(length / task.grid.sfreq / _BIN_SECONDS)
        inside = np.arange(length) * n_bins // length == np.arange(n_bins)[:, None]
        averaging = inside / inside.sum(axis=1, keepdims=True)
        return Stateless(lambda window: averaging @ window[0])

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        sizes = _MAD_TO_SPREAD * np.median(np.abs(data.features), axis=(0, 1)) + 1e-30
        waves = data.features / sizes
        trust = _trust(waves)
        is_target = data.labels == task.classes.index(TARGET)
        target, other = (np.average(waves[own], 0, trust[own]) for own in (is_target, ~is_target))
        noise = waves - np.where(is_target[:, None, None], target, other)
        noise *= np.sqrt(trust / trust.mean())[:, None, None]
        response = _denoised(target - other, noise)
        weights = linalg.solve(_covariance(noise), response.ravel(), assume_a="pos")
        return {
            "sizes": sizes,
            "middle": (target + other) / 2,
            "weights": weights.reshape(response.shape),
        }

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        halves = np.where(np.array(task.classes) == TARGET, 0.5, -0.5)

        def scores(features: Floats) -> Floats:
            waves = features / arrays["sizes"]
            lead = ((waves - arrays["middle"]) * arrays["weights"]).sum(axis=(-2, -1))
            return np.asarray(np.multiply.outer(lead * _trust(waves), halves))

        return Classifier(scores)


def _trust(waves: Floats) -> Floats:
    return np.asarray(1 / np.maximum((waves**2).mean(axis=(-2, -1)), 1))


def _denoised(response: Floats, noise: Floats) -> Floats:
    """A true response has few sources, and is small at the window's ends."""
    samples = noise.reshape(-1, noise.shape[-1])
    whitening = inverse_root(regularised(samples.T @ samples / len(samples)))
    courses, sizes, patterns = np.linalg.svd(response @ whitening, full_matrices=False)
    kept = sizes * np.sqrt(sizes / (sizes[0] + 1e-30))
    shares = (np.arange(len(response)) + 0.5) / len(response)
    taper = np.minimum(1, np.minimum(shares / _RISE, (1 - shares) / _FALL))
    return np.asarray(taper[:, None] * (courses * kept) @ patterns @ np.linalg.inv(whitening))


def _covariance(noise: Floats) -> Floats:
    """The background is much the same at every moment, so pairs that are equally far apart are
    averaged (a block-Toeplitz matrix, after Sosulski and Tangermann, 2022)."""
    count, n_bins, n_channels = noise.shape
    rows = noise.reshape(count, -1)
    sample = rows.T @ rows / count
    blocks = sample.reshape(n_bins, n_channels, n_bins, n_channels).swapaxes(1, 2)
    by_lag = np.array([np.trace(blocks, lag) for lag in range(1 - n_bins, n_bins)]) / n_bins
    lags = np.arange(n_bins) - np.arange(n_bins)[:, None]
    stationary = by_lag[lags + n_bins - 1].swapaxes(1, 2).reshape(sample.shape)
    mixed = _STATIONARY_SHARE * stationary + (1 - _STATIONARY_SHARE) * sample
    return np.asarray(mixed + _RIDGE * np.eye(len(mixed)) * (mixed.diagonal().mean() + 1e-30))


EVOKED = EvokedRecipe()
