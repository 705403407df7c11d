"""Fits a model, and cross-validates it on whole trials or whole people."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.signal import MIN_SFREQ, Floats, Ints
from hilbci.decoding.answers import Separation
from hilbci.decoding.cleaning import Cleaning, fit_cleaning
from hilbci.decoding.electrodes import NOISY
from hilbci.decoding.examples import (
    Examples,
    Labelled,
    bad_channels,
    collect_examples,
    epoch_signals,
)
from hilbci.decoding.guard.baseline import fit_baseline
from hilbci.decoding.guard.periods import Period
from hilbci.decoding.method import Method
from hilbci.decoding.model import MAX_CHANNELS, MAX_SFREQ, Model, Validation, build_model
from hilbci.decoding.origin import Marks, Origin
from hilbci.decoding.recipe import Recipe, balanced_log_loss, held_out_scores
from hilbci.decoding.scores import score
from hilbci.decoding.task import Grid, Prior, Task, TrainingSet
from hilbci.recording.recording import fingerprint, pick

MIN_TRIALS_PER_CLASS = 3
MIN_WINDOW_SECONDS = 0.35

_FOLDS = 8
# How often guessing may pass as control. These are strict, because passing lets a robot move,
# and cross-validated scores scatter more than a coin's.
_OVERALL_RISK = 0.001
_CLASS_RISK = 0.01
# The lower bound leaves an operator who overrides a chance result some movement.
_SCALE_BOUNDS = (0.25, 8.0)


@dataclass(frozen=True)
class Trained:
    """A new model, and the sentences to show to the user about its training."""

    model: Model
    channel_notes: Sequence[str]  # those of the warnings that name a bad channel
    warnings: Sequence[str]


def check_decodable(source: str, sfreq: float, n_channels: int) -> None:
    """Raise HilbciError if the sampling rate, in Hz, or the channel count cannot be decoded."""
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise HilbciError(
            f"{source} has {sfreq:g} Hz, and decoding needs {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz. "
            "Use another sampling rate."
        )
    if n_channels > MAX_CHANNELS:
        raise HilbciError(f"At most {MAX_CHANNELS} channels are decoded. Choose with --channels.")


def trials_needed(recipe: Recipe) -> int:
    """How many trials of each class it takes both to train and to cross-validate."""
    if recipe.long_blocks:
        return 2
    return MIN_TRIALS_PER_CLASS


def train(
    parts: Sequence[Labelled], method: Method, scored: Sequence[str], validate: bool = True
) -> Trained:
    """Fit a model to the trials in `parts`, which must share their channels and sampling rate.

    `scored` are the classes that must be learnt. Rest is learnt too where trials have it.
    Validation only measures and rescales the scores: the most likely class is the same without.

    This takes seconds or more, so keep it off any thread that must answer quickly. Raises
    HilbciError if the method does not fit the data, or too little of the signal is clean.
    """
    name, recipe = method.recipe(scored)
    steps = method.clean or recipe.default_cleaning
    bad = bad_channels(parts, parts[0].recording.ch_names)
    cleaning, ch_names, warnings = _clean(parts, steps, bad)
    channel_notes = []
    if bad:
        channel_notes = warnings[:1]  # `_clean` puts the note on bad channels first
    grid = _grid(parts, method, recipe, scored)
    task = method.task(recipe, grid, ch_names, scored)
    examples = collect_examples(parts, recipe, task, cleaning)
    task = replace(task, classes=_learnable_classes(examples, scored, recipe))
    data, people = _training_set(examples, task, method)
    scale = 1.0
    validation = None
    if validate:
        scale, validation = _validate(recipe, task, data, people, scored)
    if validation and any(method.prior_knows(part.person) for part in parts):
        validation = validation.model_copy(update={"by_person": False})
    # Other people's signal sizes say nothing of a new person's.
    levels = None
    if recipe.min_trials and data.one_person:
        levels = examples.levels
    model = build_model(name, task, cleaning, recipe.fit(task, data), examples.memory, levels)
    trained_on = [fingerprint(part.recording) for part in parts]
    if method.prior:
        trained_on += method.prior.trained_on
    details = {
        "simulated": any(part.recording.simulated for part in parts),
        "people": int(people.max()) + 1,
        "origin": _origin(parts, method, cleaning.inputs[0]),
        "trained_on": tuple(trained_on),
        "score_scale": scale,
        "validation": validation,
    }
    total = sum(len(part.epochs) for part in parts)
    spoiled = total - len(np.unique(examples.epochs))
    if spoiled:
        warnings.append(f"{spoiled} of {total} rest and cue periods had no clean signal.")
    return Trained(model.model_copy(update=details), channel_notes, warnings)


def _training_set(examples: Examples, task: Task, method: Method) -> tuple[TrainingSet, Ints]:
    """The examples of the task's classes, and for each of them its person's number from 0."""
    learnt = np.isin(examples.labels, task.classes)
    used: slice | NDArray[np.bool_] = learnt
    if learnt.all():
        used = slice(None)  # a slice copies nothing
    _, people = np.unique(np.array(examples.people)[used], return_inverse=True)
    labels = [task.classes.index(label) for label in np.array(examples.labels)[used]]
    prior = None
    if method.prior:
        prior = Prior(method.prior.task, method.prior.fitted)
    data = TrainingSet(
        examples.features[used],
        np.array(labels),
        examples.epochs[used],
        examples.trials[used],
        examples.background,
        prior,
        one_person=not people.any(),
    )
    return data, people


def _origin(parts: Sequence[Labelled], method: Method, channel: str) -> Origin:
    inherited = Origin()
    if method.prior:
        inherited = method.prior.origin
    subjects = tuple(dict.fromkeys(part.subject for part in parts))
    if "" in subjects:
        subjects = ()
    groups = {part.person for part in parts} | set(inherited.groups)
    known: set[tuple[str, str]] = set()
    marks = []
    for part in parts:
        known.update(part.recording.movements.items())
        values = pick(part.recording, [channel])[:, 0]
        starts = [trial[-1].start for trial in part.trials if trial]
        marks.append(Marks.of(channel, values, starts, part.first_sample))
    # A class that stands for different movements in different recordings is given none.
    counts = Counter(label for label, _ in known)
    return Origin(
        subjects=subjects,
        groups=tuple(sorted(groups - {""})),
        movements={label: movement for label, movement in sorted(known) if counts[label] == 1},
        marks=(*marks, *inherited.marks),
    )


def guarded(model: Model, periods: Sequence[Period], measured: Sequence[str]) -> Model:
    """Add the electrodes' baseline, and any muscle or eye confounds, to a new model.

    `periods` are those of its calibration, and `measured` names their channels. A model of several
    people is returned as it is, since they have no baseline in common.
    """
    if model.people > 1:
        return model
    findings = {
        "baseline": fit_baseline(periods, measured, model.electrodes),
        "confounds": tuple(model.confounds_in(periods, measured)),
    }
    return model.model_copy(update=findings)


def _clean(
    parts: Sequence[Labelled], steps: Sequence[str], bad: Mapping[str, str]
) -> tuple[Cleaning, tuple[str, ...], list[str]]:
    """The cleaning, its output channels and its notes. `bad` maps channels to problems."""
    first = parts[0].recording
    listed = ", ".join(f"{name} ({problem})" for name, problem in bad.items())
    good = [name for name in first.ch_names if name not in bad]
    if not good:
        raise HilbciError(f"No channel is usable: {listed}. Check the electrodes and the ground.")
    shared = []
    for name in first.other_channels:
        if all(name in part.recording.other_channels for part in parts):
            shared.append(name)
    # Eye channels differ in size by nature, so only a dead one is bad.
    dead = {name for name, problem in bad_channels(parts, shared).items() if problem != NOISY}
    eyes = [name for name in shared if name not in dead]
    pieces = epoch_signals(parts, [*good, *eyes])
    cleaning, ch_names, notes = fit_cleaning(steps, first.ch_names, good, eyes, pieces, first.sfreq)
    if bad:
        action = "Trained without"
        if "repair" in steps:
            action = "Interpolated"
        notes.insert(0, f"{action} {listed}.")
    return cleaning, ch_names, notes


def _grid(parts: Sequence[Labelled], method: Method, recipe: Recipe, scored: Sequence[str]) -> Grid:
    sfreq = parts[0].recording.sfreq
    spans = []
    for part in parts:
        spans += [epoch.stop - epoch.start for epoch in part.epochs if epoch.label in scored]
    if not spans:
        raise HilbciError("There are no trials to train on. Record some, or check --events.")
    if method.length:
        return Grid.of(sfreq, method.length)
    # The window must fit into nine in ten of the epochs.
    short_span = int(np.quantile(spans, 0.1, method="lower"))
    grid = Grid.of(sfreq, recipe.longest_window, short_span)
    if grid.length < MIN_WINDOW_SECONDS * sfreq:
        raise HilbciError("The cues follow each other too closely to decode. Check --events.")
    return grid


def _learnable_classes(
    examples: Examples, scored: Sequence[str], recipe: Recipe
) -> tuple[str, ...]:
    trials = Counter(label for label, _ in set(zip(examples.labels, examples.trials, strict=True)))
    for label in scored:
        if trials[label] < recipe.min_trials:
            raise HilbciError(
                f"Only {trials[label]} '{label}' trial(s) have clean signal, and training needs "
                f"{recipe.min_trials}. Check the electrodes, and record more trials."
            )
    classes = list(scored)
    if trials[REST] >= MIN_TRIALS_PER_CLASS:
        classes.insert(0, REST)
    return tuple(dict.fromkeys(classes))


def _validate(
    recipe: Recipe, task: Task, data: TrainingSet, people: Ints, scored: Sequence[str]
) -> tuple[float, Validation | None]:
    """Cross-validate, and return the factor for the model's scores and the accuracies.

    The factor is the one with which the held-out probabilities best match how often they are right.
    With fewer than two trials of some class, it is 1 and there is no validation.
    """
    n_classes = len(task.classes)
    trial_counts = [len(np.unique(data.trials[data.labels == k])) for k in range(n_classes)]
    if min(trial_counts) < 2:
        return 1.0, None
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
        evidence = dict(zip(task.classes, scores, strict=True))
        results.append((task.classes[truth], evidence))
    overall = score(results, scored, _OVERALL_RISK)
    against_rest = {}
    if REST in task.classes:
        cued = [label for label in task.classes if label != REST]
        against_rest = {label: score(results, (label, REST), _CLASS_RISK) for label in cued}
    separation = None
    if data.one_person:
        separation = _separation(task, data, best_scale * held_out)
    return best_scale, Validation(
        by_person=by_person, overall=overall, against_rest=against_rest, separation=separation
    )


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
        evidence = dict(zip(task.classes, scores.tolist(), strict=True))
        periods.append((task.classes[label], evidence))
    cued = np.array(task.classes)[data.labels] != REST
    _, windows_per_epoch = np.unique(data.epochs[cued], return_counts=True)
    usual_windows = float(np.median(windows_per_epoch))
    usual_samples = task.grid.length + (usual_windows - 1) * task.grid.stride
    return Separation.fit(periods, usual_samples / task.grid.sfreq)
