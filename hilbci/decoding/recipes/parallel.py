"""Parallel CSP: each 1 s part of the window has spatial filters of its own."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.feature_selection import SelectKBest

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.csp import FilterBankCSP
from hilbci.decoding.recipe import Classifier, Extractor, Recipe, Stateless, covariances
from hilbci.decoding.scores import kappa
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Grid, Task, TrainingSet, class_means

_PART_SECONDS = 1.0
_FINEST_STEP = 0.1
_STEPS = range(1, 11)  # in units of the finest
_PAIRS = (1, 2, 3)
_FOLDS = 10
_TIE_BREAK = 0.01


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


@dataclass(frozen=True)
class ParallelCspRecipe(Recipe):
    """Classifies the parts' log variances with perceptrons.

    `combine` is "all" for one perceptron over every part, "fisher" for one over the better half of
    the features, and "vote" for one perceptron for each part.
    """

    combine: Literal["all", "vote", "fisher"]

    def bands(self, task: Task) -> tuple[Band, ...]:
        return ((7.0, 30.0),)

    def extractor(self, task: Task) -> Extractor:
        return Stateless(partial(_part_covariances, task.grid))

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        step, pairs = self._choose(task, data)
        parts = np.arange(0, data.features.shape[1], step)
        filters = _filters(data.features[:, parts], data.labels, pairs)
        linear = self._fit_perceptron(_log_variances(filters, data.features[:, parts]), data.labels)
        return {"parts": parts.astype(float), "filters": filters, **linear}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        parts = arrays["parts"].astype(np.int64)
        filters = arrays["filters"]
        return Classifier(
            lambda x: self._scores(arrays, _log_variances(filters, x[..., parts, :, :]))
        )

    def _choose(self, task: Task, data: TrainingSet) -> tuple[int, int]:
        """Choose the step between parts and the pairs of filters by cross-validation.

        The merit rewards kappa, and penalises a long step and many filters for each channel.
        """
        n_channels = len(task.ch_names)
        counts = [pairs for pairs in _PAIRS if 2 * pairs <= max(n_channels, 2)]
        steps = [step for step in _STEPS if step < max(data.features.shape[1], 2)]
        confusions = {key: np.zeros((len(task.classes),) * 2) for key in product(steps, counts)}
        folds = data.folds(_FOLDS)
        for fold, pairs in product(np.unique(folds), counts):
            test = folds == fold
            labels = data.labels[folds != fold]
            if len(np.unique(labels)) < len(task.classes):
                continue
            features = _log_variances(_filters(data.features[~test], labels, pairs), data.features)
            for step in steps:
                linear = self._fit_perceptron(features[~test, ::step], labels)
                guesses = self._scores(linear, features[test, ::step]).argmax(axis=1)
                np.add.at(confusions[step, pairs], (data.labels[test], guesses), 1)

        def merit(key: tuple[int, int]) -> float:
            seconds = key[0] * _FINEST_STEP
            share = 2 * key[1] / n_channels
            return (0.6 * kappa(confusions[key]) - 0.2 * seconds**2 - 0.1 * share**2) / 0.9

        return max(confusions, key=merit)

    def _fit_perceptron(self, features: Floats, labels: Ints) -> Arrays:
        """Weights are parts x classes x filters, however the parts are combined."""
        if self.combine == "vote":
            voters = PocketPerceptron().fit(features, labels)
            return {"weights": voters.coef_, "bias": voters.intercept_}
        flat = features.reshape(len(features), -1)
        kept = np.ones(flat.shape[1], bool)
        if self.combine == "fisher":
            selector = SelectKBest(fisher_score, k=max(1, len(kept) // 2))
            kept = selector.fit(flat, labels).get_support()
        single = PocketPerceptron().fit(flat[:, kept], labels)
        weights = np.zeros((len(single.classes_), len(kept)))
        weights[:, kept] = single.coef_
        by_part = weights.reshape(len(weights), *features.shape[1:]).swapaxes(0, 1)
        return {
            "weights": by_part,
            "bias": np.tile(single.intercept_ / len(by_part), (len(by_part), 1)),
        }

    def _scores(self, linear: Arrays, features: Floats) -> Floats:
        scores = (features[..., None, :] * linear["weights"]).sum(axis=-1) + linear["bias"]
        if self.combine == "vote":
            votes = scores == scores.max(axis=-1, keepdims=True)
            scores = votes.astype(float) + _TIE_BREAK * np.tanh(scores)
        return np.asarray(scores.sum(axis=-2))


def _part_covariances(grid: Grid, window: Floats) -> Floats:
    length = min(round(_PART_SECONDS * grid.sfreq), grid.length)
    starts = np.arange(0, grid.length - length + 1, _FINEST_STEP * grid.sfreq).astype(int)
    return covariances(np.stack([window[0, start : start + length] for start in starts]))


def _filters(parts: Floats, labels: Ints, pairs: int) -> Floats:
    """Parts x filters x channels. To CSP, the parts are as the bands of a filter bank."""
    csp = FilterBankCSP(pairs).fit(parts, labels)
    by_part = [csp.filters_[csp.bands_ == part] for part in range(parts.shape[1])]
    return np.stack([filters[: min(map(len, by_part))] for filters in by_part])


def _log_variances(filters: Floats, parts: Floats) -> Floats:
    return np.asarray(np.log(((filters @ parts) * filters).sum(axis=-1) + np.finfo(float).tiny))


PCSP = ParallelCspRecipe("all")
PCSP_VOTE = ParallelCspRecipe("vote")
PCSP_FISHER = ParallelCspRecipe("fisher")
