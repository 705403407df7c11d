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


def as_epochs(X, names=CHANNELS, kinds="eeg", sfreq=SFREQ, **more):
    info = mne.create_info(list(names), sfreq, kinds)
    return mne.EpochsArray(X, info, verbose="error", **more)


def test_a_channel_that_is_no_eeg_cannot_give_the_answer_away():
    y = np.arange(60) % 2
    X = np.random.default_rng(0).normal(size=(60, 4, round(SFREQ)))
    X[:, 3] *= 1 + 9 * y[:, None]
    names = ["C3", "Cz", "C4"]
    marked_bad = as_epochs(X, [*names, "Pz"])
    marked_bad.info["bads"] = ["Pz"]
    pulsed = X.copy()
    pulsed[:, 3] = 0
    pulsed[:, 3, 100:105] = 1 + 9 * y[:, None]
    for classifier, data in (
        (EpochClassifier(), as_epochs(X, [*names, "A7"], ["eeg"] * 3 + ["stim"])),
        (EpochClassifier(), marked_bad),
        (EpochClassifier(sfreq=SFREQ, ch_names=[*names, "EMG1"]), X),
        (EpochClassifier(sfreq=SFREQ), pulsed),
    ):
        assert classifier.fit(data[:30], y[:30]).score(data[30:], y[30:]) < 0.75
        assert len(classifier.task_.ch_names) == 3


def test_epochs_are_decoded_by_name_and_at_the_fitted_rate(epochs):
    X, y = epochs
    for fitted in (EpochClassifier().fit(as_epochs(X), y), EpochClassifier(**OPTIONS).fit(X, y)):
        reordered = as_epochs(X[:, ::-1], CHANNELS[::-1])
        assert np.allclose(fitted.predict_proba(reordered), fitted.predict_proba(X))
        with pytest.raises(ValueError, match=f"lack the channel {CHANNELS[0]}"):
            fitted.predict(as_epochs(X[:, 1:], CHANNELS[1:]))
        with pytest.raises(ValueError, match="Resample"):
            fitted.predict(as_epochs(X, sfreq=2 * SFREQ))


def test_numbered_labels_get_their_names_back(epochs):
    X, y = epochs
    numbers = (y == "right").astype(int)
    hands = {"left_hand": 5, "right_hand": 2}
    events = np.column_stack([np.arange(len(y)), 0 * numbers, np.where(numbers, 2, 5)])
    expected = EpochClassifier(**OPTIONS).fit(X, y).task_
    assert EpochClassifier(class_names=list(hands), **OPTIONS).fit(X, numbers).task_ == expected
    named = as_epochs(X, events=events, event_id=hands)
    assert EpochClassifier().fit(named, numbers).task_ == expected


def test_flicker_rates_follow_moabb_s_numbers(epochs):
    X, y = epochs
    rates = rates_for("fbcca")
    numbers = (y == "right").astype(int)
    classifier = EpochClassifier("fbcca", frequencies=dict(reversed(rates.items())), **OPTIONS)
    events = np.column_stack([np.arange(len(y)), 0 * numbers, 2 - numbers])
    for data in (X, as_epochs(X, events=events)):
        assert classifier.fit(data, numbers).score(data, numbers) >= 0.75


@pytest.mark.parametrize(
    ("decoder", "labels"),
    [
        ("evoked", ["other", "target"]),
        ("auto", ["NonTarget", "Target"]),
        ("evoked", [0, 1]),
        ("evoked", [2, 1]),
    ],
)
@pytest.mark.parametrize("seconds", [0.8, 2])
def test_responses_to_single_stimuli(decoder, labels, seconds):
    is_target = np.arange(240) % 6 == 0
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    X = np.random.default_rng(0).normal(0, 10, (len(is_target), len(CHANNELS), len(times)))
    X[is_target, :3] += 8 * np.exp(-(((times - 0.35) / 0.06) ** 2))
    y = np.array(labels)[is_target.astype(int)]
    fitted = EpochClassifier(decoder, **OPTIONS).fit(X[:150], y[:150])
    assert fitted.decoder_ == "evoked"
    assert fitted.score(X[150:], y[150:]) > 0.9
