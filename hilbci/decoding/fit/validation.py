"""Cross-validation on whole trials or whole people, and what a model keeps of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from hilbci.core.events import REST
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.model.model import Validation
from hilbci.decoding.model.separation import Separation
from hilbci.decoding.recipe import Recipe, balanced_log_loss, held_out_scores
from hilbci.decoding.scores import Score, score
from hilbci.decoding.task import Task, TrainingSet

_FOLDS = 8
_SOURCE_FOLDS = 4
# How often guessing may pass as control. These are strict, because passing lets a robot move,
# and cross-validated scores scatter more than a coin's.
_OVERALL_RISK = 0.001
_CLASS_RISK = 0.01
# The lower bound leaves an operator who overrides a chance result some movement.
_SCALE_BOUNDS = (0.25, 8.0)


@dataclass(frozen=True, eq=False)
class CrossValidated:
    """How a recipe did on windows that it was not fitted to.

    `scale` is the factor for its scores with which the probabilities best match how often they are
    right. `log_odds` is windows x classes, and already has that factor.
    """

    scale: float
    log_odds: Floats
    validation: Validation
    cue_against_cue: Score | None  # None with a single cue


def cross_validate(
    recipe: Recipe, task: Task, data: TrainingSet, people: Ints, scored: Sequence[str]
) -> CrossValidated | None:
    """`people` has each window's person. None if some class has fewer than two trials."""
    n_classes = len(task.classes)
    trial_counts = [len(np.unique(data.trials[data.labels == k])) for k in range(n_classes)]
    if min(trial_counts) < 2:
        return None
    # Whole people are held out if there are several, and each of them has every class.
    class_counts = [len(np.unique(data.labels[people == person])) for person in np.unique(people)]
    by_person = bool(people.any()) and all(count == n_classes for count in class_counts)
    folds = people % _FOLDS if by_person else data.folds(_FOLDS)
    held_out = held_out_scores(recipe, task, data, folds)
    fit = minimize_scalar(
        lambda scale: balanced_log_loss(scale * held_out, data.labels),
        bounds=_SCALE_BOUNDS,
        method="bounded",
    )
    best_scale = float(fit.x)
    unit_scores, unit_labels = _scored_units(recipe, task, data, held_out)
    results = []
    for scores, truth in zip(unit_scores, unit_labels, strict=True):
        log_chances = dict(zip(task.classes, scores, strict=True))
        results.append((task.classes[truth], log_chances))
    cued = [label for label in task.classes if label != REST]
    against_rest = {}
    if REST in task.classes:
        against_rest = {label: score(results, (label, REST), _CLASS_RISK) for label in cued}
    cue_against_cue = score(results, cued, _CLASS_RISK) if len(cued) > 1 else None
    log_odds = best_scale * held_out
    separation = _separation(task, data, log_odds) if data.one_person else None
    validation = Validation(
        by_person=by_person,
        overall=score(results, scored, _OVERALL_RISK),
        against_rest=against_rest,
        separation=separation,
    )
    return CrossValidated(best_scale, log_odds, validation, cue_against_cue)


def _scored_units(
    recipe: Recipe, task: Task, data: TrainingSet, held_out: Floats
) -> tuple[Floats, Ints]:
    """The scores and labels of what counts as one test each.

    That is a whole epoch or, where epochs are few and long, each window that overlaps no other.
    """
    if not recipe.long_blocks:
        return data.epoch_means(held_out)
    apart = math.ceil(task.grid.length / task.grid.stride)
    rows = np.hstack(
        [np.flatnonzero(data.epochs == epoch)[::apart] for epoch in np.unique(data.epochs)]
    )
    return held_out[rows], data.labels[rows]


def _separation(task: Task, data: TrainingSet, held_out: Floats) -> Separation | None:
    means, labels = data.epoch_means(held_out)
    periods = []
    for scores, label in zip(means, labels, strict=True):
        log_chances = dict(zip(task.classes, scores.tolist(), strict=True))
        periods.append((task.classes[label], log_chances))
    cued = np.array(task.classes)[data.labels] != REST
    _, windows_per_epoch = np.unique(data.epochs[cued], return_counts=True)
    usual_windows = float(np.median(windows_per_epoch))
    usual_samples = task.grid.length + (usual_windows - 1) * task.grid.stride
    return Separation.fit(periods, usual_samples / task.grid.sfreq)


def held_out_source(recipe: Recipe, task: Task, data: TrainingSet) -> dict[str, dict[str, float]]:
    """A model's `source`, from fits that never saw the periods. Empty if the recipe cannot say.

    Its unit is the standard deviation of a whole period's score, among those of one class.
    """
    if not recipe.names_electrodes:
        return {}
    periods, _ = data.by_epoch()
    folds = periods.folds(_SOURCE_FOLDS)
    added = np.empty((len(folds), len(task.classes), len(task.ch_names)))
    for fold in np.unique(folds):
        training = periods.where(folds != fold)
        if len(np.unique(training.labels)) < len(task.classes):
            return {}
        arrays = recipe.fit(task, training)
        added[folds == fold] = recipe.contributions(task, arrays, periods.features[folds == fold])
    rest = task.classes.index(REST)
    source = {}
    for index, cue in enumerate(task.classes):
        if index != rest:
            lead = added[:, index] - added[:, rest]
            attempts, rests = (lead[periods.labels == label] for label in (index, rest))
            spread = math.sqrt((attempts.sum(axis=1).var() + rests.sum(axis=1).var()) / 2)
            gains = (attempts.mean(axis=0) - rests.mean(axis=0)) / max(spread, 1e-9)
            source[cue] = dict(zip(task.ch_names, gains.round(3).tolist(), strict=True))
    return source
