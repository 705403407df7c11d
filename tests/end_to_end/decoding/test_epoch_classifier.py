"""Our recipes in scikit-learn."""

import pickle

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from hilbci import EpochClassifier
from support.recipes import RECIPES, rates_for
from support.synthetic import CHANNELS, SFREQ, record

OPTIONS = {"sfreq": SFREQ, "ch_names": CHANNELS}


@pytest.fixture(scope="module")
def epochs():
    part = record(32, flicker=6)
    cued = [trial[-1] for trial in part.trials]
    X = np.array([part.recording.eeg[each.start : each.stop].T for each in cued])
    return X, np.array([each.label for each in cued])


@pytest.mark.parametrize("decoder", RECIPES)
def test_every_recipe_classifies_each_epoch_by_itself(epochs, decoder):
    X, y = epochs
    classifier = clone(EpochClassifier(decoder, frequencies=rates_for(decoder), **OPTIONS))
    fitted = pickle.loads(pickle.dumps(classifier.fit(X[:20], y[:20])))
    # Two power ratios are not made for imagery, and need only be wired right.
    assert fitted.score(X[20:], y[20:]) >= (0.5 if decoder.startswith("eye") else 0.75)
    chances = fitted.predict_proba(X[20:])
    assert np.allclose(fitted.predict_proba(X[:25:-1]), chances[:5:-1])
    assert np.allclose(chances.sum(axis=1), 1)


def test_it_takes_volts_numbers_as_labels_and_mne_s_epochs(epochs):
    X, y = epochs
    in_volts = make_pipeline(FunctionTransformer(lambda X: X * 1e-6), EpochClassifier(**OPTIONS))
    expected = EpochClassifier(**OPTIONS).fit(X, y).predict_proba(X)
    assert np.allclose(in_volts.fit(X, y).predict_proba(X), expected, atol=1e-5)
    info = mne.create_info(list(CHANNELS), SFREQ, "eeg")
    of_mne = mne.EpochsArray(X * 1e-6, info, verbose="error")
    numbers = np.where(y == "left", 7, 3)
    assert cross_val_score(EpochClassifier(), of_mne, numbers, cv=2, scoring="roc_auc").min() > 0.9


def test_shuffled_labels_score_at_chance(epochs):
    X, y = epochs
    shuffled = np.random.default_rng(0).permutation(y)
    assert cross_val_score(EpochClassifier(**OPTIONS), X, shuffled, cv=4).mean() < 0.72


def test_bad_input_is_refused(epochs):
    X, y = epochs
    with pytest.raises(NotFittedError):
        EpochClassifier(**OPTIONS).predict(X)
    for classifier, data, words in (
        (EpochClassifier(), X, "sfreq=250"),
        (EpochClassifier(**OPTIONS), X.swapaxes(1, 2), "ch_names has 6 names"),
        (EpochClassifier(**OPTIONS), X[:, 0], "trials x channels x samples"),
        (EpochClassifier("reimann", **OPTIONS), X, "Did you mean 'riemann'"),
    ):
        with pytest.raises(ValueError, match=words):
            classifier.fit(data, y)
