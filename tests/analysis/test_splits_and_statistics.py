"""The folds, metrics and statistical tests of an evaluation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import cohen_kappa_score

from hilbci.analysis.evaluate.metrics import bits_per_trial, confusion
from hilbci.analysis.evaluate.splits import split
from hilbci.analysis.evaluate.statistics import repeated_measures
from hilbci.decoding.scores import kappa
from support.synthetic import record

PARTS = [replace(record(6, seed), person=f"P{seed // 2}") for seed in range(4)]


@given(st.sampled_from(["file", "kfold", "subject"]), st.integers(2, 12))
def test_every_trial_is_tested_once_and_never_trained_on(how, n_folds):
    def trials(parts):
        return [(part.recording.source, trial[-1]) for part in parts for trial in part.trials]

    folds = split(PARTS, how, n_folds)
    assert sorted(map(str, (t for fold in folds for t in trials(fold.test)))) == sorted(
        map(str, trials(PARTS))
    )
    for fold in folds:
        assert not set(trials(fold.train)) & set(trials(fold.test))
        shared = {part.person for part in fold.train} & {part.person for part in fold.test}
        assert bool(shared) == (how != "subject")


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from(["a", "b", "c", None])), min_size=1)
)
def test_kappa_is_scikit_learn_s(pairs):
    truths, guesses = zip(("a", "a"), ("b", "b"), *pairs, strict=True)
    assert kappa(confusion(truths, guesses, "abc")) == pytest.approx(
        cohen_kappa_score(truths, [*map(str, guesses)])
    )


def test_the_information_transfer_rate():
    assert bits_per_trial(1, 4) == pytest.approx(2)
    assert bits_per_trial(0.9, 2) == pytest.approx(1 - stats.entropy([0.9, 0.1], base=2))
    assert bits_per_trial(0.2, 2) == 0


def test_the_anova_is_mne_s_and_for_two_levels_the_paired_t():
    from mne.stats import f_mway_rm

    table = np.random.default_rng(0).normal(size=(3, 8))
    f, _, p = repeated_measures(table)
    np.testing.assert_allclose([f, p], np.ravel(f_mway_rm(table.T, [3], "A")))
    assert repeated_measures(table[:2])[2] == pytest.approx(stats.ttest_rel(*table[:2]).pvalue)
