"""Following a drifting signal without labels."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.linear import TowardsDiagonal, linear_scores
from hilbci.decoding.task import Arrays

_PMEAN_SECONDS = 40.0
_BALANCE_SECONDS = 15.0
_SLOWEST = 0.1
_EM_SECONDS = 240.0


def class_means(features: Floats, labels: Ints) -> Floats:
    return np.stack([features[labels == label].mean(axis=0) for label in np.unique(labels)])


class PooledMean:
    """pmean: m <- (1 - r) m + r x, and x - m is classified.

    Plain pmean takes a long run of one class for drift, and cancels it. The guard slows r
    while one of the `rivals` dominates. It never stops r, because drift can look the same.
    """

    def __init__(self, arrays: Arrays, stride_seconds: float, rivals: Sequence[int]) -> None:
        self._arrays, self._stride_seconds, self._rivals = arrays, stride_seconds, list(rivals)
        self._mean = arrays["mean"]
        self._seen = np.full(len(rivals), 1 / len(arrays["bias"]))

    @staticmethod
    def start(linear: Arrays, background: Floats) -> Arrays:
        """The arrays for a classifier that was fitted to features as they are."""
        # The signal between trials moves m too, so m starts at the whole recording's mean.
        mean = background.mean(axis=0)
        return {"weights": linear["weights"], "bias": linear_scores(linear, mean), "mean": mean}

    def scores(self, features: Floats) -> Floats:
        return linear_scores(self._arrays, features - self._mean)

    def adapt(self, features: Floats) -> None:
        posterior = softmax(self.scores(features))[self._rivals]
        self._seen += self._stride_seconds / _BALANCE_SECONDS * (posterior - self._seen)
        balance = (self._seen.min() + 1e-9) / (self._seen.mean() + 1e-9)
        rate = self._stride_seconds / _PMEAN_SECONDS * max(balance**2, _SLOWEST)
        self._mean = self._mean + rate * (features - self._mean)


class SequentialEM:
    """LDA whose means and covariance follow each window, weighted by its own posterior."""

    def __init__(self, arrays: Arrays, stride_seconds: float) -> None:
        self._means, self._covariance = arrays["means"], arrays["covariance"]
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
