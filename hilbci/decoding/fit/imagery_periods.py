"""Training windows, gathered into the periods that the thresholds and the release test take."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import mannwhitneyu

from hilbci.core.events import REST, WATCH
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.feature_store import take_rows
from hilbci.decoding.fit.examples import Examples
from hilbci.decoding.fit.release_test import TestedPeriod
from hilbci.decoding.model.rests import ScoredPeriod, imagery_scores
from hilbci.decoding.recipe import Recipe
from hilbci.decoding.task import Task

_DECODED_RISK = 0.05


def scored_periods(examples: Examples, log_odds: Floats, task: Task) -> list[ScoredPeriod]:
    """`log_odds` has a row for each of the examples, and a column for each class."""
    scores = imagery_scores(log_odds, task.classes.index(REST))
    return [ScoredPeriod(_label(examples, rows[0]), scores[rows]) for rows in _periods(examples)]


def tested_periods(
    examples: Examples, recipe: Recipe, task: Task, expected_change: Floats | None
) -> list[TestedPeriod]:
    """`expected_change` is from `Method.expected_change`."""
    all_rows = _periods(examples)
    each_period = (take_rows(examples.features, rows) for rows in all_rows)
    means = np.array([recipe.period_mean(task, features) for features in each_period])
    periods = []
    for rows, features in zip(all_rows, recipe.comparable(means), strict=True):
        first = rows[0]
        trial = int(examples.trials[first])
        start = int(examples.starts[first])
        picture = str(examples.watched[first])
        expected = float(features @ expected_change) if expected_change is not None else 0.0
        label = _label(examples, first)
        periods.append(TestedPeriod(label, trial, start, features, picture, expected))
    return periods


def is_decoded(periods: Sequence[ScoredPeriod]) -> bool:
    """Whether a classifier scores attempts above the other periods, at a risk of 5 %.

    The release test shows only that the signal differs. A researcher's classifier may not see that.
    """
    attempts = [each.scores.mean() for each in periods if each.label not in (REST, WATCH)]
    others = [each.scores.mean() for each in periods if each.label in (REST, WATCH)]
    if not (attempts and others):
        return False
    return bool(mannwhitneyu(attempts, others, alternative="greater").pvalue < _DECODED_RISK)


def _periods(examples: Examples) -> list[Ints]:
    """The rows of each epoch, in order of time."""
    return [np.flatnonzero(examples.epochs == epoch) for epoch in np.unique(examples.epochs)]


def _label(examples: Examples, row: int) -> str:
    return WATCH if examples.watched[row] else examples.labels[row]
