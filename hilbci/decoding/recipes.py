"""The decoders: from a window's covariances to one score per class."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.csp import FilterBankCSP, log_variances, mutual_information
from hilbci.decoding.filters import Band

Arrays = Mapping[str, Floats]
Scorer = Callable[[Floats], Floats]


class Recipe(Protocol):
    @property
    def bands(self) -> tuple[Band, ...]: ...

    def fit(self, covariances: Floats, labels: Ints) -> Arrays:
        """Plain arrays from windows x bands x channels x channels; labels count from 0."""

    def scorer(self, arrays: Arrays) -> Scorer:
        """The fitted decoder. Its scores are log-odds, up to a common factor."""


@dataclass(frozen=True)
class CspRecipe:
    bands: tuple[Band, ...]
    classifier: Literal["lda", "svm"]
    features_per_class: int | None = None

    def fit(self, covariances: Floats, labels: Ints) -> Arrays:
        n_classes = int(labels.max()) + 1
        csp = FilterBankCSP().fit(covariances, labels)
        features = csp.transform(covariances)
        kept = self._select(features, labels, n_classes)
        scaler = StandardScaler().fit(features[:, kept])
        linear = self._classifier(n_classes).fit(scaler.transform(features[:, kept]), labels)
        weights = linear.coef_ / scaler.scale_
        bias = linear.intercept_ - weights @ scaler.mean_
        if n_classes == 2:
            weights, bias = np.vstack([-weights, weights]) / 2, np.hstack([-bias, bias]) / 2
        return {
            "filters": csp.filters_[kept],
            "filter_bands": csp.bands_[kept].astype(np.float64),
            "weights": weights,
            "bias": bias,
        }

    def scorer(self, arrays: Arrays) -> Scorer:
        bands = arrays["filter_bands"].astype(np.int64)
        filters, weights, bias = arrays["filters"], arrays["weights"].T, arrays["bias"]
        return lambda covariances: log_variances(covariances, bands, filters) @ weights + bias

    def _select(self, features: Floats, labels: Ints, n_classes: int) -> Ints:
        if self.features_per_class is None:
            return np.arange(features.shape[1], dtype=np.int64)
        count = min(self.features_per_class * n_classes, features.shape[1])
        selector = SelectKBest(mutual_information, k=count).fit(features, labels)
        return np.asarray(selector.get_support(indices=True), np.int64)

    def _classifier(self, n_classes: int) -> Any:
        # Rest has twice the trials of either hand, which must not make it the favourite.
        if self.classifier == "svm":
            return LinearSVC(C=0.01, class_weight="balanced", dual=False)
        priors = np.full(n_classes, 1 / n_classes)
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1, priors=priors)


_WHOLE_BAND = ((8.0, 30.0),)
_FILTER_BANK = ((8.0, 12.0), (12.0, 16.0), (16.0, 20.0), (20.0, 24.0), (24.0, 28.0), (28.0, 30.0))

CSP_LDA = CspRecipe(_WHOLE_BAND, "lda")
CSP_SVM = CspRecipe(_WHOLE_BAND, "svm")
FBCSP_LDA = CspRecipe(_FILTER_BANK, "lda", features_per_class=4)
FBCSP_SVM = CspRecipe(_FILTER_BANK, "svm", features_per_class=4)
