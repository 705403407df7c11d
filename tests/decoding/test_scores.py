"""Accuracy, and the limit below which it may be chance."""

from scipy import stats

from hilbci.decoding.scores import chance_limit, score


def test_the_chance_limit_is_binomial():
    assert chance_limit([10, 10], 0.05) == 0.7
    assert stats.binomtest(15, 20, alternative="greater").pvalue < 0.05
    assert stats.binomtest(14, 20, alternative="greater").pvalue > 0.05


def test_always_answering_the_larger_class_scores_chance():
    results = [(label, {"rest": 0.9, "left": 0.1}) for label in ["rest"] * 90 + ["left"] * 10]
    assert score(results, ("rest", "left"), 0.05).accuracy == 0.5
