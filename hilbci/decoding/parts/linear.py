"""Linear classifiers, reduced to one row of weights and a bias per class."""

from typing import Any, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.task import Arrays

LinearKind = Literal["lda", "svm", "regression"]

_SHRINKAGE = 0.2
_SVM_BUDGET = 10.0  # C times the number of windows, so that overlap does not weaken the penalty


def fit_linear(kind: LinearKind, features: Floats, labels: Ints) -> Arrays:
    """Fit to windows x features. Returns "weights" (classes x features) and "bias" (classes)."""
    scaler = StandardScaler().fit(features)
    fitted = _estimator(kind, labels).fit(scaler.transform(features), labels)
    weights, bias = _rows(fitted)
    weights = weights / scaler.scale_
    return {"weights": weights, "bias": bias - weights @ scaler.mean_}


def fit_probable(kind: LinearKind, features: Floats, labels: Ints, folds: Ints) -> Arrays:
    """A linear classifier whose scores are log-odds; for an SVM, by Platt scaling."""
    fitted = fit_linear(kind, features, labels)
    if kind == "lda":
        return fitted
    held_out = linear_scores(fitted, features)
    for fold in np.unique(folds):
        test = folds == fold
        if len(np.unique(labels[~test])) == held_out.shape[1]:
            without_fold = fit_linear(kind, features[~test], labels[~test])
            held_out[test] = linear_scores(without_fold, features[test])
    slope, offset = _rows(LogisticRegression(class_weight="balanced").fit(held_out, labels))
    return {"weights": slope @ fitted["weights"], "bias": slope @ fitted["bias"] + offset}


def linear_scores(arrays: Arrays, features: Floats) -> Floats:
    """From (...) x features to (...) x classes."""
    return features @ arrays["weights"].T + arrays["bias"]


def _estimator(kind: LinearKind, labels: Ints) -> Any:
    # Rest has twice the trials of either hand, which must not make it the favourite.
    if kind == "svm":
        return LinearSVC(C=_SVM_BUDGET / len(labels), class_weight="balanced", dual=False)
    if kind == "regression":
        return RidgeClassifier(alpha=1e-6, class_weight="balanced")
    n_classes = int(labels.max()) + 1
    priors = np.full(n_classes, 1 / n_classes)
    return LinearDiscriminantAnalysis("lsqr", priors=priors, covariance_estimator=TowardsDiagonal())


def _rows(fitted: Any) -> tuple[Floats, Floats]:
    """Weights and a bias for each class. For two classes, scikit-learn gives only one row."""
    weights = np.atleast_2d(fitted.coef_)
    bias = np.atleast_1d(fitted.intercept_)
    if len(weights) > 1:
        return weights, bias
    return np.vstack([-weights, weights]) / 2, np.hstack([-bias, bias]) / 2


class TowardsDiagonal(BaseEstimator):
    """Estimates a covariance S, and shrinks it to (1 - shrinkage) S + shrinkage diag(S)."""

    def __init__(self, shrinkage: float = _SHRINKAGE) -> None:
        self.shrinkage = shrinkage

    def fit(self, X: Floats, y: None = None) -> Self:
        centred = X - X.mean(axis=0)
        self.covariance_ = self.shrink(centred.T @ centred / len(X))
        return self

    def shrink(self, sample: Floats) -> Floats:
        return (1 - self.shrinkage) * sample + self.shrinkage * np.diag(np.diag(sample) + 1e-9)
