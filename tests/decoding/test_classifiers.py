"""The classifiers, and the search for the features that they use."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

from hilbci.decoding.parts.classifiers import classifier_scores, fit_classifier
from hilbci.decoding.parts.evolution import DEFS
from hilbci.decoding.parts.ridge import InformedRidge
from hilbci.decoding.recipes.parallel import PocketPerceptron
from support.arrays import noise, two_classes


def test_ridge_without_beliefs_is_scikit_learn_s_and_with_them_keeps_to_them():
    X, y = two_classes(20, 30)
    expected = Ridge(alpha=2 * X.var(axis=0).sum()).fit(X, y)
    np.testing.assert_allclose(InformedRidge().fit(X, y).predict(X), expected.predict(X))
    mirror = np.arange(30)[::-1]
    opposite = InformedRidge(mirror=mirror, symmetry=-1).fit(X, y).coef_
    np.testing.assert_allclose(opposite, -opposite[mirror])


@pytest.mark.parametrize(
    ("kind", "reference"),
    [
        ("knn", KNeighborsClassifier(5)),
        ("bayes", GaussianNB(var_smoothing=1e-3)),
        ("tree", DecisionTreeClassifier(max_depth=6, random_state=0)),
    ],
)
def test_stored_classifiers_answer_as_scikit_learn_does(kind, reference):
    (X, y), unseen = two_classes(), noise(100, 6, seed=1) + 0.5
    ours = classifier_scores(kind, fit_classifier(kind, X, y), unseen).argmax(axis=1)
    assert np.array_equal(ours, reference.fit(X, y).predict(unseen))


def test_the_pocket_never_gets_worse_with_more_updates():
    X, y = two_classes(shifts=(1.5,))
    scores = [PocketPerceptron(updates).fit(X, y).score(X, y) for updates in (2, 5, 20, 100, 400)]
    assert scores == sorted(scores)
    assert scores[-1] > 0.75


def test_evolution_finds_planted_features_without_duplicates():
    X, y = two_classes(400, 60, shifts=(1.2, 1.2, 1.2))
    selector = DEFS(n_features=4, population=60).fit(X, y)
    assert {0, 1, 2} < set(selector.selected_)
    assert selector.transform(X).shape == (400, 4)
