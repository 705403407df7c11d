"""Do conditions differ? Paired tests and repeated-measures ANOVA."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from hilbci.analysis.evaluate.folds import Prediction
from hilbci.analysis.evaluate.metrics import accuracy
from hilbci.core.signal import Floats

MIN_PEOPLE = 3


@dataclass(frozen=True)
class Comparison:
    """A paired test of two conditions. `difference` is the first's accuracy less the second's.

    `p_bonferroni` is `p` corrected for the number of pairs that were compared.
    """

    first: str
    second: str
    difference: float
    test: str
    p: float
    p_bonferroni: float


@dataclass(frozen=True)
class Anova:
    """Whether one factor, such as the decoder, matters. `unit` is "subjects" or "folds".

    `f` is None where the accuracies have no residual scatter to compare with.
    """

    factor: str
    unit: str
    f: float | None
    df: tuple[int, int]
    p: float


def compare(conditions: Mapping[str, Sequence[Prediction]]) -> list[Comparison]:
    """Every pair, on the same trials. People are the unit where there are enough of them."""
    pairs = list(combinations(conditions, 2))
    result = []
    for first, second in pairs:
        a = conditions[first]
        b = conditions[second]
        if len({answer.person for answer in a}) >= MIN_PEOPLE:
            test = "paired t over subjects"
            p = repeated_measures(np.array([by_person(a), by_person(b)]))[2]
        else:
            test = "McNemar over trials"
            p = _mcnemar(a, b)
        difference = round(accuracy(a) - accuracy(b), 6)
        result.append(Comparison(first, second, difference, test, p, min(1.0, p * len(pairs))))
    return result


def by_person(answers: Sequence[Prediction]) -> list[float]:
    """Each person's accuracy, in the order in which they first appear."""
    people = dict.fromkeys(answer.person for answer in answers)
    return [accuracy([answer for answer in answers if answer.person == name]) for name in people]


def repeated_measures(table: Floats) -> tuple[float | None, tuple[int, int], float]:
    """F, its degrees of freedom and p, for levels x units. With two levels it is the paired t."""
    levels, units = table.shape
    df = (levels - 1, (levels - 1) * (units - 1))
    effects = table.mean(axis=1, keepdims=True) - table.mean()
    between = units * float((effects**2).sum())
    residual = float(((table - table.mean(axis=0) - effects) ** 2).sum())
    if residual < 1e-18:
        return None, df, float(between < 1e-18)
    f = between / df[0] / (residual / df[1])
    return f, df, float(stats.f.sf(f, *df))


def _mcnemar(a: Sequence[Prediction], b: Sequence[Prediction]) -> float:
    # For each trial that just one of the two got right, whether that was the first.
    differing = []
    for first, second in zip(a, b, strict=True):
        first_is_right = first.guess == first.truth
        second_is_right = second.guess == second.truth
        if first_is_right != second_is_right:
            differing.append(first_is_right)
    return float(stats.binomtest(sum(differing), len(differing)).pvalue) if differing else 1.0
