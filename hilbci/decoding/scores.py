"""Accuracy, and what guessing could have reached."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np
from pydantic import Field
from scipy.stats import binom

from hilbci.config.settings import Settings
from hilbci.core.decision import Decision
from hilbci.core.events import REST, Epoch
from hilbci.core.signal import Floats

Evidence = Mapping[str, float]

_LEAST = 1e-300


class Score(Settings):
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
    return round(float(binom.isf(risk, trials, 1 / n_classes)) / trials, 6)


def share(flags: Sequence[bool]) -> float | None:
    return round(sum(flags) / len(flags), 6) if flags else None


def score(results: Sequence[tuple[str, Evidence]], classes: Sequence[str], risk: float) -> Score:
    """Balanced accuracy among `classes`, from each epoch's true label and evidence."""
    hits = [
        [most_likely(evidence, classes) == label for truth, evidence in results if truth == label]
        for label in classes
    ]
    counts = [len(class_hits) for class_hits in hits]
    return Score(
        classes=tuple(classes),
        accuracy=round(float(np.mean([np.mean(class_hits) for class_hits in hits])), 6),
        chance_limit=chance_limit(counts, risk),
        epochs=sum(counts),
    )


def most_likely(evidence: Evidence, classes: Sequence[str]) -> str | None:
    return max(classes, key=evidence.__getitem__) if evidence else None


def rivals(cued: Sequence[str]) -> tuple[str, ...]:
    """The classes that a trial is judged among. A lone cue would always win, so rest joins it."""
    return tuple(cued) if len(cued) > 1 else (*cued, REST)


def clean_inside(decisions: Sequence[Decision], epoch: Epoch, window_length: int) -> list[Evidence]:
    """The probabilities of the clean windows that lie wholly inside the epoch."""
    bounds = (epoch.start + window_length, epoch.stop + 1)
    first, last = (bisect_left(decisions, bound, key=lambda d: d.sample) for bound in bounds)
    return [decision.probabilities for decision in decisions[first:last] if decision.probabilities]


def epoch_evidence(decisions: Sequence[Decision], epoch: Epoch, window_length: int) -> Evidence:
    """Mean log-probabilities of the clean windows inside the epoch; empty if there is none."""
    inside = clean_inside(decisions, epoch, window_length)
    labels = inside[0] if inside else ()
    return {label: fmean(math.log(window[label] + _LEAST) for window in inside) for label in labels}


def kappa(confusion: Floats) -> float:
    """Cohen's kappa. Columns beyond the classes, such as undecided trials, count as wrong."""
    total, n = confusion.sum(), len(confusion)
    expected = confusion.sum(axis=1) @ confusion.sum(axis=0)[:n] / total**2 if total else 1.0
    return float((np.trace(confusion) / total - expected) / (1 - expected)) if expected < 1 else 0.0
