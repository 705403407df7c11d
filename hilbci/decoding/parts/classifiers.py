"""Classifiers by name: fitted by scikit-learn, stored and run as plain arrays."""

from typing import Literal

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import DecisionTreeClassifier

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.linear import LinearKind, fit_linear, linear_scores
from hilbci.decoding.task import Arrays

ClassifierKind = LinearKind | Literal["knn", "bayes", "tree"]

_NEIGHBOURS = 5
_TREE_DEPTH = 6
_SMOOTHING = 0.05  # keeps the log of a unanimous vote finite


def fit_classifier(kind: ClassifierKind, features: Floats, labels: Ints) -> Arrays:
    """Fit to windows x features, with labels that count from 0."""
    n_classes = int(labels.max()) + 1
    if kind == "knn":
        votes = np.eye(n_classes)[labels] / np.bincount(labels)
        return {"points": features, "votes": votes}
    if kind == "bayes":
        bayes = GaussianNB(var_smoothing=1e-3).fit(features, labels)
        return {"means": bayes.theta_, "variances": bayes.var_}
    if kind == "tree":
        grown = DecisionTreeClassifier(
            max_depth=_TREE_DEPTH, class_weight="balanced", random_state=0
        )
        tree = grown.fit(features, labels).tree_
        nodes = [tree.children_left, tree.children_right, tree.feature, tree.threshold]
        return {"nodes": np.column_stack(nodes), "shares": tree.value[:, 0]}
    return fit_linear(kind, features, labels)


def classifier_scores(kind: ClassifierKind, arrays: Arrays, features: Floats) -> Floats:
    """From (...) x features to (...) x classes, with the arrays from `fit_classifier`."""
    rows = np.atleast_2d(features)
    if kind == "knn":
        nearest = np.argsort(cdist(rows, arrays["points"]), axis=1, kind="stable")[:, :_NEIGHBOURS]
        scores = _log_shares(arrays["votes"][nearest].sum(axis=1))
    elif kind == "bayes":
        means = arrays["means"]
        variances = arrays["variances"]
        scores = -((rows[:, None] - means) ** 2 / variances + np.log(variances)).sum(axis=2) / 2
    elif kind == "tree":
        scores = _log_shares(arrays["shares"][_leaves(arrays["nodes"], rows)])
    else:
        scores = linear_scores(arrays, rows)
    return scores.reshape(*features.shape[:-1], -1)


def _log_shares(votes: Floats) -> Floats:
    return np.asarray(np.log(votes / votes.sum(axis=1, keepdims=True) + _SMOOTHING))


def _leaves(nodes: Floats, rows: Floats) -> Ints:
    """Walk down the tree, and return the index of the leaf at which each row ends."""
    at = np.zeros(len(rows), np.int64)
    for _ in range(_TREE_DEPTH):
        left, right, feature, threshold = nodes[at].T
        value = rows[np.arange(len(rows)), np.maximum(feature, 0).astype(np.int64)]
        at = np.where(left < 0, at, np.where(value <= threshold, left, right)).astype(np.int64)
    return at
