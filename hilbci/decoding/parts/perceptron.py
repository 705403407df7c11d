"""The pocket perceptron, and the Fisher score."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.task import class_means


class PocketPerceptron(ClassifierMixin, BaseEstimator):
    """Corrects one random mistake at a time, and keeps the weights that made the fewest.

    X is samples x features, or samples x groups x features for one perceptron per group.
    """

    def __init__(self, max_updates: int = 100, random_state: int = 0) -> None:
        self.max_updates = max_updates
        self.random_state = random_state

    def fit(self, X: Floats, y: Ints) -> Self:
        self.classes_, y = np.unique(y, return_inverse=True)
        grouped = X.reshape(len(X), -1, X.shape[-1]).swapaxes(0, 1)
        mean = grouped.mean(axis=1, keepdims=True)
        scale = grouped.std(axis=1, keepdims=True) + 1e-12
        inputs = np.concatenate(
            [(grouped - mean) / scale, np.ones((*grouped.shape[:2], 1))], axis=2
        )
        pocket = self._train(inputs, y)
        weights = pocket[..., :-1] / scale
        shape = (*X.shape[1:-1], len(self.classes_))
        self.coef_: Floats = weights.reshape(*shape, -1)
        self.intercept_: Floats = (pocket[..., -1] - (weights * mean).sum(axis=2)).reshape(shape)
        return self

    def decision_function(self, X: Floats) -> Floats:
        return np.asarray((X[..., None, :] * self.coef_).sum(axis=-1) + self.intercept_)

    def predict(self, X: Floats) -> Ints:
        return np.asarray(self.classes_[self.decision_function(X).argmax(axis=-1)])

    def _train(self, inputs: Floats, y: Ints) -> Floats:
        rng = np.random.default_rng(self.random_state)
        cost = 1 / np.bincount(y)[y]
        groups = np.arange(len(inputs))
        weights = np.zeros((len(inputs), len(self.classes_), inputs.shape[2]))
        pocket = weights.copy()
        fewest = np.full(len(inputs), np.inf)
        for _ in range(self.max_updates):
            guesses = (inputs @ weights.swapaxes(1, 2)).argmax(axis=2)
            wrong = guesses != y
            errors = wrong @ cost
            better = errors < fewest
            pocket[better] = weights[better]
            fewest[better] = errors[better]
            if not fewest.any():
                break
            # Where a group has no mistake, the two updates cancel.
            chosen = np.where(wrong, rng.random(len(y)), 0.0).argmax(axis=1)
            weights[groups, y[chosen]] += inputs[groups, chosen]
            weights[groups, guesses[groups, chosen]] -= inputs[groups, chosen]
        return np.asarray(pocket / (np.linalg.norm(pocket, axis=(1, 2), keepdims=True) + 1e-12))


def fisher_score(X: Floats, y: Ints) -> Floats:
    """Variance between the classes over that within them, per feature."""
    within = np.mean([X[y == label].var(axis=0) for label in np.unique(y)], axis=0)
    return np.asarray(class_means(X, y).var(axis=0) / (within + 1e-12))
