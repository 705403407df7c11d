"""Common spatial patterns over a filter bank, and the choice among their features."""

from typing import Self

import numpy as np
from scipy.special import softmax, xlogy
from sklearn.base import BaseEstimator, TransformerMixin

from hilbci.core.signal import Floats, Ints

_RANK_TOLERANCE = 1e-8
_TINY = np.finfo(float).tiny


def csp_filters(target: Floats, others: Floats, pairs: int, shrinkage: float) -> Floats:
    """Rows that make the variance ratio of two covariances largest and smallest."""
    total = target + others
    values, vectors = np.linalg.eigh(total)
    # A duplicated channel or an average reference leaves directions with no signal.
    rank = values > _RANK_TOLERANCE * values[-1]
    ridge = shrinkage * values.mean()
    whitening = vectors[:, rank] / np.sqrt(values[rank] + ridge)
    _, rotation = np.linalg.eigh(whitening.T @ (target - others) @ whitening)
    filters: Floats = (whitening @ rotation).T
    return filters if len(filters) <= 2 * pairs else np.vstack([filters[:pairs], filters[-pairs:]])


def log_variances(covariances: Floats, bands: Ints, filters: Floats) -> Floats:
    """One feature per filter, from (...) x bands x channels x channels."""
    projected = filters @ covariances
    own_band = projected[..., bands, np.arange(len(bands)), :]
    return floored_log((own_band * filters).sum(axis=-1))


def floored_log(variances: Floats) -> Floats:
    """The logarithm, kept finite where a variance is zero."""
    return np.asarray(np.log(np.maximum(variances, _TINY)))


class FilterBankCSP(TransformerMixin, BaseEstimator):
    """Log variances of CSP filters per band; one-versus-rest above two classes."""

    def __init__(self, pairs: int = 2, shrinkage: float = 0.01) -> None:
        self.pairs = pairs
        self.shrinkage = shrinkage

    def fit(self, X: Floats, y: Ints) -> Self:
        means = np.stack([X[y == label].mean(axis=0) for label in np.unique(y)])
        filters: list[Floats] = []
        bands: list[int] = []
        n_targets = 1  # with two classes, the second would give the same filters again
        if len(means) > 2:
            n_targets = len(means)
        for target in range(n_targets):
            others = np.delete(means, target, axis=0).mean(axis=0)
            for band, other in enumerate(others):
                filters.append(csp_filters(means[target, band], other, self.pairs, self.shrinkage))
                bands += [band] * len(filters[-1])
        self.filters_ = np.vstack(filters)
        self.bands_ = np.array(bands, dtype=np.int64)
        return self

    def transform(self, X: Floats) -> Floats:
        features = np.empty((len(X), len(self.bands_)))
        for band in np.unique(self.bands_):
            own = self.bands_ == band
            only_band = np.zeros(own.sum(), np.int64)
            features[:, own] = log_variances(X[:, [band]], only_band, self.filters_[own])
        return features


def mutual_information(X: Floats, y: Ints) -> Floats:
    """Of each feature with the class, in nats, for equally likely Gaussian classes."""
    labels = np.unique(y)
    means = np.stack([X[y == label].mean(axis=0) for label in labels])
    variance = np.mean([X[y == label].var(axis=0) for label in labels], axis=0) + 1e-12
    posterior = softmax(-((X[:, None] - means) ** 2) / (2 * variance), axis=1)
    entropy = -xlogy(posterior, posterior).sum(axis=1)
    left: Floats = np.mean([entropy[y == label].mean(axis=0) for label in labels], axis=0)
    return float(np.log(len(labels))) - left
