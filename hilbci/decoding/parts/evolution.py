"""DEFS: feature selection by differential evolution (Khushaba et al., 2011)."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.task import class_means

_CROSSOVER = 0.5
_STEP = 0.5
_FOLDS = 5


class DEFS(SelectorMixin, BaseEstimator):
    """A subset's fitness is the cross-validated error of a nearest-mean classifier on it."""

    def __init__(
        self,
        n_features: int = 80,
        population: int = 150,
        generations: int = 1000,
        patience: int = 30,
        random_state: int = 0,
    ) -> None:
        self.n_features = n_features
        self.population = population
        self.generations = generations
        self.patience = patience
        self.random_state = random_state

    def fit(self, X: Floats, y: Ints, folds: Ints | None = None) -> Self:
        total = X.shape[1]
        self.n_features_in_ = total
        rng = np.random.default_rng(self.random_state)
        if folds is None:
            folds = np.arange(len(X)) % _FOLDS
        distances = _held_out_distances(X, y, folds)
        size = min(self.n_features, total)
        members = np.array([rng.choice(total, size, replace=False) for _ in range(self.population)])
        errors = _errors(distances, y, members)
        stale = 0
        for _ in range(self.generations):
            if errors.min() == 0 or stale >= self.patience:
                break
            mutants = _mutate(members, total, rng)
            trials = _repair(mutants, _roulette(members, errors, total), rng)
            trial_errors = _errors(distances, y, trials)
            stale += 1
            if trial_errors.min() < errors.min():
                stale = 0
            better = trial_errors <= errors
            members[better] = trials[better]
            errors[better] = trial_errors[better]
        self.selected_ = np.sort(members[errors.argmin()])
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(self.n_features_in_), self.selected_)


def _held_out_distances(X: Floats, y: Ints, folds: Ints) -> NDArray[np.float32]:
    """Features x samples x classes. They add up over features, so a subset costs one sum."""
    X = X / (X.std(axis=0) + 1e-12)
    distances = np.zeros((X.shape[1], len(X), y.max() + 1), np.float32)
    for fold in np.unique(folds):
        test = folds == fold
        if len(np.unique(y[~test])) == distances.shape[2]:
            means = class_means(X[~test], y[~test])
            distances[:, test] = (X[test].T[:, :, None] - means.T[:, None]) ** 2
    return distances


def _errors(distances: NDArray[np.float32], y: Ints, members: Ints) -> Floats:
    wrong = distances[members].sum(axis=1).argmin(axis=2) != y
    return np.asarray(wrong @ (1 / np.bincount(y)[y]))


def _mutate(members: Ints, total: int, rng: np.random.Generator) -> Ints:
    base, plus, minus = (members[rng.permutation(len(members))] for _ in range(3))
    mutants = np.rint(base + _STEP * (plus - minus)).astype(np.int64) % total
    return np.where(rng.random(members.shape) < _CROSSOVER, mutants, members)


def _roulette(members: Ints, errors: Floats, total: int) -> Floats:
    """Each feature's chance, higher the more of its uses are in better-than-average subsets."""
    good = np.bincount(members[errors <= errors.mean()].ravel(), minlength=total)
    share = (good + 0.1) / (np.bincount(members.ravel(), minlength=total) + 1)
    return np.asarray(share / share.sum())


def _repair(members: Ints, chances: Floats, rng: np.random.Generator) -> Ints:
    """Spin the roulette for every duplicate, until each subset has none."""
    rows = np.arange(len(members))[:, None]
    while True:
        order = members.argsort(axis=1)
        row, column = np.nonzero(np.diff(members[rows, order], axis=1) == 0)
        if not len(row):
            return members
        members[row, order[row, column]] = rng.choice(len(chances), len(row), p=chances)
