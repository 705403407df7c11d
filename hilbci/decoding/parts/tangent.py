"""Covariances as points in the tangent space at their running mean."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from hilbci.core.signal import Floats
from hilbci.decoding.recipe import Extractor, covariances
from hilbci.decoding.task import Arrays

_TINY = np.finfo(float).tiny
_RIDGE = 3e-3
_MEMORY_SECONDS = 300.0
_OUTLIER_POWER = 4.0
_YOUNG = 1.5


def matrix_function(matrices: Floats, function: Callable[[Floats], Floats]) -> Floats:
    """Apply a function to the eigenvalues of symmetric, positive matrices."""
    values, vectors = np.linalg.eigh(matrices)
    values = function(np.maximum(values, _TINY))
    return np.asarray((vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2))


def inverse_root(matrices: Floats) -> Floats:
    """Each matrix to the power of -1/2, which whitens a signal that has this covariance."""
    return matrix_function(matrices, lambda values: values**-0.5)


def regularised(matrices: Floats) -> Floats:
    """Positive definite even with duplicated channels or an average reference."""
    n = matrices.shape[-1]
    result = matrices.copy()
    diagonals = result.reshape(-1, n * n)[:, :: n + 1]
    diagonals += np.add.reduce(diagonals, axis=1, keepdims=True) * (_RIDGE / n)
    return result


def tangent(matrices: Floats, whitening: Floats) -> Floats:
    """Symmetric matrices whose Frobenius product is the Riemannian one at the whitened point."""
    return matrix_function(whitening @ matrices @ whitening, np.log)


class RecentredTangent(Extractor):
    """Features are 2 x bands x channels x channels: the window's tangent, and the mean itself.

    The mean forgets slowly, so that a break or a run of one class barely shifts it.
    """

    def __init__(self, stride_seconds: float) -> None:
        self._max_count = _MEMORY_SECONDS / stride_seconds
        self._mean: Floats | None = None
        self._count = 0.0
        self._whitening: Floats | None = None

    def learn(self, window: Floats) -> None:
        current = regularised(covariances(window))
        self._whitening = None
        if self._mean is None:
            self._mean = current
            self._count = 1.0
            return
        # The further a window's power is above the usual, the less it counts.
        excess = (np.einsum("bii->bi", current) / np.einsum("bii->bi", self._mean)).max()
        weight = min(1.0, _OUTLIER_POWER / float(excess)) ** 2
        self._count = min(self._count + weight, self._max_count)
        self._mean = self._mean + weight / self._count * (current - self._mean)

    def features(self, window: Floats) -> Floats:
        current = regularised(covariances(window))
        if self._mean is None:
            return np.stack([np.zeros_like(current), current])
        return np.array([tangent(current, self._whitened_by(self._mean)), self._mean])

    def sketch(self, window: Floats) -> tuple[Floats, Floats | None]:
        return covariances(window), self._mean

    def finish(self, sketches: Sequence[tuple[Floats, Floats | None]]) -> Floats:
        current = regularised(np.array([each for each, _ in sketches]))
        features = np.zeros((len(current), 2, *current.shape[1:]))
        # Only the very first windows come before there is a mean, and each mean serves several.
        first = sum(mean is None for _, mean in sketches)
        features[:first, 1] = current[:first]
        if first < len(current):
            groups = [list(same) for _, same in groupby((mean for _, mean in sketches[first:]), id)]
            means = np.array([same[0] for same in groups])
            own = np.repeat(np.arange(len(groups)), list(map(len, groups)))
            features[first:, 0] = tangent(current[first:], inverse_root(means)[own])
            features[first:, 1] = means[own]
        return features

    def _whitened_by(self, mean: Floats) -> Floats:
        if self._whitening is None:
            self._whitening = inverse_root(mean)
        return self._whitening

    def memory(self) -> Arrays:
        return {} if self._mean is None else {"mean": self._mean, "count": np.array([self._count])}

    def recall(self, memory: Arrays) -> None:
        if memory:
            self._mean = memory["mean"]
            self._count = float(memory["count"][0])


class CentredTangent(RecentredTangent):
    """The same, less the tangents' own running mean.

    A short window's logarithm lies below that of the mean. Training would take that out with a
    bias, and a decoder that has no training does it here.
    """

    def __init__(self, stride_seconds: float) -> None:
        super().__init__(stride_seconds)
        self._centre: Floats = np.zeros(())

    def learn(self, window: Floats) -> None:
        before = self._count
        super().learn(window)
        if before:
            # While the mean is young, each window is most of it, and its tangent is too small.
            rate = _YOUNG / (self._count + _YOUNG)
            self._centre = self._centre + rate * (super().features(window)[0] - self._centre)

    def features(self, window: Floats) -> Floats:
        features = super().features(window)
        features[0] -= self._centre
        return features

    def sketch(self, window: Floats) -> Any:
        return super().sketch(window), self._centre

    def finish(self, sketches: Sequence[Any]) -> Floats:
        features = super().finish([own for own, _ in sketches])
        for row, (_, centre) in zip(features, sketches, strict=True):
            row[0] -= centre
        return features

    def memory(self) -> Arrays:
        remembered = super().memory()
        return {**remembered, "centre": self._centre} if remembered else {}

    def recall(self, memory: Arrays) -> None:
        super().recall(memory)
        self._centre = memory.get("centre", self._centre)
