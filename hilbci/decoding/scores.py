"""Accuracy, and what guessing could have reached."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np
from pydantic import Field
from scipy.stats import binom, hypergeom

from hilbci.config.settings import Settings
from hilbci.core.decision import Decision
from hilbci.core.events import REST, Epoch
from hilbci.core.signal import Floats

# For each class a number that is higher the likelier it is, such as a log-probability.
LogChances = Mapping[str, float]

_LEAST = 1e-300


class Score(Settings):
    """The balanced accuracy among `classes` over `epochs` tests, and what guessing can reach.

    Both are shares from 0 to 1. Balanced accuracy is the mean of each class's own accuracy.
    """

    classes: tuple[str, ...]
    accuracy: float = Field(ge=0, le=1)
    chance_limit: float = Field(ge=0, le=1)
    epochs: int

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit


def chance_limit(counts: Sequence[int], risk: float) -> float:
    """The balanced accuracy that guessing exceeds with probability `risk` at most."""
    # Unequal classes vary as much as this many trials in equal ones.
    trials = max(1, int(len(counts) ** 2 / sum(1 / count for count in counts) + 1e-9))
    return guessing_limit(trials, len(counts), risk)


def guessing_limit(trials: int, n_classes: int, risk: float) -> float:
    """The accuracy that guessing among equal classes exceeds with probability `risk` at most."""
    return round(float(binom.isf(risk, trials, 1 / n_classes)) / trials, 6)


def passes_more_often(first: tuple[int, int], second: tuple[int, int], risk: float) -> bool:
    """Fisher's one-sided test of two counts, each as how many passed and of how many."""
    (passed, total), (others_passed, others) = first, second
    if not (total and others):
        return False
    return bool(hypergeom.sf(passed - 1, total + others, passed + others_passed, total) <= risk)


def share(flags: Sequence[bool]) -> float | None:
    """The share of the flags that are true, or None if there are none."""
    return round(sum(flags) / len(flags), 6) if flags else None


def score(results: Sequence[tuple[str, LogChances]], classes: Sequence[str], risk: float) -> Score:
    """Balanced accuracy among `classes`, from each epoch's true label and scores."""
    hits = []
    for label in classes:
        own = [log_chances for truth, log_chances in results if truth == label]
        hits.append([most_likely(log_chances, classes) == label for log_chances in own])
    counts = [len(class_hits) for class_hits in hits]
    return Score(
        classes=tuple(classes),
        accuracy=round(float(np.mean([np.mean(class_hits) for class_hits in hits])), 6),
        chance_limit=chance_limit(counts, risk),
        epochs=sum(counts),
    )


def most_likely(log_chances: LogChances, classes: Sequence[str]) -> str | None:
    """The one of `classes` with the highest score, or None if there are no scores."""
    return max(classes, key=log_chances.__getitem__) if log_chances else None


def rivals(cued: Sequence[str]) -> tuple[str, ...]:
    """The classes that a trial is judged among. A lone cue would always win, so rest joins it."""
    return tuple(cued) if len(cued) > 1 else (*cued, REST)


def clean_inside(
    decisions: Sequence[Decision], epoch: Epoch, window_length: int
) -> list[LogChances]:
    """The probabilities of the clean windows that lie wholly inside the epoch.

    `decisions` must be in order of time, and `window_length` is in samples.
    """
    first = bisect_left(decisions, epoch.start + window_length, key=lambda each: each.sample)
    last = bisect_left(decisions, epoch.stop + 1, key=lambda each: each.sample)
    return [decision.probabilities for decision in decisions[first:last] if decision.probabilities]


def mean_log_chances(decisions: Sequence[Decision], epoch: Epoch, window_length: int) -> LogChances:
    """Mean log-probabilities of the clean windows inside the epoch; empty if there is none."""
    inside = clean_inside(decisions, epoch, window_length)
    if not inside:
        return {}
    return {label: fmean(math.log(each[label] + _LEAST) for each in inside) for label in inside[0]}


def kappa(confusion: Floats) -> float:
    """Cohen's kappa of a table of true class x guess: 0 for guessing, and 1 for no mistakes.

    Columns beyond the classes, such as undecided trials, count as wrong.
    """
    total = confusion.sum()
    if not total:
        return 0.0
    n_classes = len(confusion)
    expected = confusion.sum(axis=1) @ confusion.sum(axis=0)[:n_classes] / total**2
    if expected < 1:
        observed = np.trace(confusion) / total
        return float((observed - expected) / (1 - expected))
    return 0.0
