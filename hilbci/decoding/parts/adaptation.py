"""Following a drifting signal without labels."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.linear import TowardsDiagonal, linear_scores
from hilbci.decoding.task import Arrays, class_means

_PMEAN_SECONDS = 40.0
_BALANCE_SECONDS = 15.0
_SPARED_SHARE = 0.7
_EM_SECONDS = 240.0


class PooledMean:
    """Follows drift by classifying features less their running mean, a method known as pmean.

    Plain pmean takes a long run of one class for drift, and cancels it. So while one of the
    `rivals` (indices of classes) dominates, most of the shift that this class alone would cause is
    kept out of the mean. Some of it is still let in, because real drift can look the same.
    """

    def __init__(self, arrays: Arrays, stride_seconds: float, rivals: Sequence[int]) -> None:
        self._arrays = arrays
        self._stride_seconds = stride_seconds
        self._rivals = list(rivals)
        self._mean = arrays["mean"]
        self._offset = np.zeros_like(arrays["mean"])
        self._seen = np.full(len(rivals), 1 / len(arrays["bias"]))

    @staticmethod
    def start(linear: Arrays, means: Floats, background: Floats) -> Arrays:
        """The arrays for a classifier that was fitted to features as they are."""
        # The signal between trials moves m too, so m starts at the whole recording's mean.
        mean = background.mean(axis=0)
        bias = linear_scores(linear, mean)
        return {"weights": linear["weights"], "bias": bias, "mean": mean, "class_means": means}

    def scores(self, features: Floats) -> Floats:
        return linear_scores(self._arrays, features - self._mean)

    def adapt(self, features: Floats) -> None:
        """Move the mean towards one window's features."""
        posterior = softmax(self.scores(features))[self._rivals]
        away = features - self._mean
        rate = self._stride_seconds / _BALANCE_SECONDS
        self._seen += rate * (posterior - self._seen)
        self._offset += rate * (away - self._offset)
        self._mean = self._mean + self._stride_seconds / _PMEAN_SECONDS * (away - self._spared())

    def _spared(self) -> Floats:
        """The part of the recent offset that a run of one class accounts for."""
        excess = self._seen - self._seen.mean()
        shift = excess @ self._arrays["class_means"][self._rivals]
        direction = excess @ self._arrays["weights"][self._rivals]
        share = self._offset @ direction / max(shift @ direction, 1e-12)
        return np.asarray(np.clip(share, 0, _SPARED_SHARE) * shift)


class SequentialEM:
    """LDA whose means and covariance follow each window, weighted by its own posterior."""

    def __init__(self, arrays: Arrays, stride_seconds: float) -> None:
        self._means = arrays["means"]
        self._covariance = arrays["covariance"]
        self._rate = stride_seconds / _EM_SECONDS
        self._solve()

    @staticmethod
    def start(features: Floats, labels: Ints) -> Arrays:
        means = class_means(features, labels)
        return {
            "means": means,
            "covariance": TowardsDiagonal().fit(features - means[labels]).covariance_,
        }

    def scores(self, features: Floats) -> Floats:
        return linear_scores(self._linear, features)

    def adapt(self, features: Floats) -> None:
        posterior = softmax(self.scores(features))[:, None]
        away = features - self._means
        self._means = self._means + self._rate * len(away) * posterior * away
        scatter = TowardsDiagonal().shrink((posterior * away).T @ away)
        self._covariance = self._covariance + self._rate * (scatter - self._covariance)
        self._solve()

    def _solve(self) -> None:
        weights = np.linalg.solve(self._covariance, self._means.T).T
        self._linear = {"weights": weights, "bias": -(weights * self._means).sum(axis=1) / 2}
