"""Common spatial patterns (CSP), in one band or in a bank of them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from sklearn.feature_selection import SelectKBest

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.csp import FilterBankCSP, floored_log, log_variances, mutual_information
from hilbci.decoding.parts.linear import LinearKind, fit_linear, linear_scores
from hilbci.decoding.recipe import Classifier, Extractor, Recipe
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet

WHOLE_BAND = ((8.0, 30.0),)
RHYTHM_BANK = ((8.0, 12.0), (12.0, 16.0), (16.0, 20.0), (20.0, 24.0), (24.0, 28.0), (28.0, 30.0))
WIDE_BANK = ((1.0, 4.0), *((low, low + 4.0) for low in map(float, range(4, 40, 4))))


@dataclass(frozen=True)
class CspRecipe(Recipe):
    """Classifies the log variances of CSP filters with a linear classifier of some `kind`.

    Each band of the `bank` gets `pairs` pairs of filters. If `features_per_class` is set, only that
    many filters are kept for each class: those that say most about the label.
    """

    bank: tuple[Band, ...]
    kind: LinearKind = "lda"
    pairs: int = 2
    features_per_class: int | None = None

    def bands(self, task: Task) -> tuple[Band, ...]:
        return self.bank

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        filters, features = self.fit_filters(data)
        return {**filters, **fit_linear(self.kind, features, data.labels)}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        return Classifier(
            lambda covariances: linear_scores(arrays, csp_features(arrays, covariances))
        )

    def fit_filters(self, data: TrainingSet) -> tuple[Arrays, Floats]:
        """The spatial filters that are kept, and the training windows' features."""
        csp = FilterBankCSP(self.pairs).fit(data.features, data.labels)
        features = csp.transform(data.features)
        kept = self._select(features, data.labels)
        arrays = {"filters": csp.filters_[kept], "filter_bands": csp.bands_[kept].astype(float)}
        return arrays, features[:, kept]

    def _select(self, features: Floats, labels: Ints) -> Ints:
        if self.features_per_class is None:
            return np.arange(features.shape[1], dtype=np.int64)
        count = min(self.features_per_class * (int(labels.max()) + 1), features.shape[1])
        selector = SelectKBest(mutual_information, k=count).fit(features, labels)
        return np.asarray(selector.get_support(indices=True), np.int64)


class FixedCspRecipe(CspRecipe):
    """CSP whose filters never adapt, which allows a quicker way through a running signal."""

    def streaming(self, task: Task, arrays: Arrays) -> tuple[Extractor, Classifier]:
        return _RunningLogVariances(task, arrays), Classifier(partial(linear_scores, arrays))


class _RunningLogVariances(Extractor):
    """Filters that never change can be applied to each hop once, with no covariance at all."""

    by_hop = True

    def __init__(self, task: Task, arrays: Arrays) -> None:
        bands = arrays["filter_bands"].astype(np.int64)
        # Each band's filters side by side, and where each feature is among their outputs.
        places = np.array([np.count_nonzero(bands[:i] == band) for i, band in enumerate(bands)])
        self._filters = np.zeros((len(task.bands), len(task.ch_names), places.max() + 1))
        self._filters[bands, :, places] = arrays["filters"] / np.sqrt(task.grid.length)
        self._picked = bands * self._filters.shape[2] + places
        self._powers = np.zeros((task.grid.length // task.grid.hop, self._filters[:, 0].size))
        self._ones = np.ones(len(self._powers))
        self._hop_ones = np.ones(task.grid.hop)
        self._oldest = 0

    def advance(self, window: Floats, leaving: Floats | None) -> None:
        projected = window @ self._filters
        projected *= projected
        self._powers[self._oldest] = (self._hop_ones @ projected).ravel()
        self._oldest = (self._oldest + 1) % len(self._powers)

    def features(self, window: Floats) -> Floats:
        return floored_log((self._ones @ self._powers)[self._picked])


def csp_features(arrays: Arrays, covariances: Floats) -> Floats:
    """From (...) x bands x channels x channels to the log variance of each fitted filter."""
    return log_variances(covariances, arrays["filter_bands"].astype(np.int64), arrays["filters"])


CSP_LDA = FixedCspRecipe(WHOLE_BAND)
CSP_SVM = FixedCspRecipe(WHOLE_BAND, "svm")
FBCSP_LDA = FixedCspRecipe(RHYTHM_BANK, features_per_class=4)
FBCSP_SVM = FixedCspRecipe(RHYTHM_BANK, "svm", features_per_class=4)
