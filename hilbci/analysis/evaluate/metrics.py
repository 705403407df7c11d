"""The figures of one evaluated condition."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy
from scipy.stats import binom

from hilbci.analysis.evaluate.folds import Prediction
from hilbci.core.signal import Floats
from hilbci.decoding.scores import kappa

UNDECIDED = "undecided"

_RISK = 0.01


@dataclass(frozen=True)
class Metrics:
    """The fields are JSON keys of `hilbci evaluate`."""

    accuracy: float
    kappa: float
    trials: int
    undecided: int
    chance_limit: float
    confusion: dict[str, dict[str, int]]
    window_accuracy: dict[str, float | None]
    bits_per_trial: float
    bits_per_minute: float | None
    kappa_over_time: dict[str, list[float]]
    max_kappa: float | None
    subjects: dict[str, float]
    auc: float | None


def measure(
    answers: Sequence[Prediction],
    classes: Sequence[str],
    times: Sequence[float] = (),
    trial_seconds: float | None = None,
) -> Metrics:
    """Work out the figures for one or more predictions.

    `times` are the seconds after the cue to which each prediction's `over_time` belongs.
    `trial_seconds` is the time from one cue to the next, for the bits per minute.
    """
    truths = [answer.truth for answer in answers]
    counts = confusion(truths, [answer.guess for answer in answers], classes)
    undecided = int(counts[:, -1].sum())
    columns = [*classes, UNDECIDED] if undecided else classes
    bits = bits_per_trial(accuracy(answers), len(classes))
    bits_per_minute = round(60 * bits / trial_seconds, 3) if trial_seconds else None
    curve = []
    for moment in range(len(times)):
        guesses = [answer.over_time[moment] for answer in answers]
        curve.append(round(kappa(confusion(truths, guesses, classes)), 4))
    subjects = {}
    for person in dict.fromkeys(answer.person for answer in answers):
        subjects[person] = accuracy([answer for answer in answers if answer.person == person])
    # The best guess is always to name the largest class.
    lucky_hits = float(binom.isf(_RISK, len(answers), counts.sum(axis=1).max() / len(answers)))
    return Metrics(
        accuracy=accuracy(answers),
        kappa=round(kappa(counts), 6),
        trials=len(answers),
        undecided=undecided,
        chance_limit=round(lucky_hits / len(answers), 6),
        confusion={
            label: dict(zip(columns, map(int, row), strict=False))
            for label, row in zip(classes, counts, strict=True)
        },
        window_accuracy={label: _window_accuracy(answers, label) for label in classes},
        bits_per_trial=round(bits, 4),
        bits_per_minute=bits_per_minute,
        kappa_over_time={"seconds": [round(time, 4) for time in times], "kappa": curve},
        max_kappa=max(curve, default=None),
        subjects=subjects,
        auc=auc(answers, classes),
    )


def auc(answers: Sequence[Prediction], classes: Sequence[str]) -> float | None:
    """How often one class's trial outscores the other's, as the mean over people.

    It is None unless there are two classes. An undecided trial ties with every other.
    """
    if len(classes) != 2:
        return None
    first, second = classes
    areas = []
    for person in dict.fromkeys(answer.person for answer in answers):
        leads: dict[str, list[float]] = {first: [], second: []}
        for answer in answers:
            if answer.person == person:
                chances = answer.log_chances
                leads[answer.truth].append(chances[first] - chances[second] if chances else np.nan)
        if leads[first] and leads[second]:
            higher = np.sign(np.subtract.outer(leads[first], leads[second]))
            areas.append((1 + np.nan_to_num(higher).mean()) / 2)
    return round(float(np.mean(areas)), 6) if areas else None


def accuracy(answers: Sequence[Prediction]) -> float:
    """The share of the predictions that are right. An undecided one counts as wrong."""
    return round(sum(answer.guess == answer.truth for answer in answers) / len(answers), 6)


def confusion(
    truths: Sequence[str], guesses: Sequence[str | None], classes: Sequence[str]
) -> Floats:
    """True class by guess; the last column is undecided."""
    index = {label: i for i, label in enumerate([*classes, None])}
    counts = np.zeros((len(classes), len(classes) + 1))
    np.add.at(counts, ([index[t] for t in truths], [index[g] for g in guesses]), 1)
    return counts


def bits_per_trial(hit_rate: float, n_classes: int) -> float:
    """Wolpaw's information transfer rate; none at or below chance."""
    if hit_rate <= 1 / n_classes:
        return 0.0
    miss = 1 - hit_rate
    nats = math.log(n_classes) + xlogy(hit_rate, hit_rate) + xlogy(miss, miss / (n_classes - 1))
    return float(nats / math.log(2))


def _window_accuracy(answers: Sequence[Prediction], label: str) -> float | None:
    own = [answer for answer in answers if answer.truth == label]
    total = sum(answer.windows for answer in own)
    if not total:
        return None
    return round(sum(answer.windows_right for answer in own) / total, 6)
