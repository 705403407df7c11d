"""Fits a model, and cross-validates it on whole trials or whole people."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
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
# Strict, because passing releases a robot and cross-validated scores scatter more than a coin's.
_OVERALL_RISK = 0.001
_CLASS_RISK = 0.01
# The lower bound leaves an operator who overrides a chance result some movement.
_SCALE_BOUNDS = (0.25, 8.0)


@dataclass(frozen=True)
class Trained:
    model: Model
    channel_notes: Sequence[str]  # those of the warnings that name a bad channel
    warnings: Sequence[str]


def check_decodable(source: str, sfreq: float, n_channels: int) -> None:
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise HilbciError(
            f"{source} has {sfreq:g} Hz, and decoding needs {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz. "
            "Use another sampling rate."
        )
    if n_channels > MAX_CHANNELS:
        raise HilbciError(f"At most {MAX_CHANNELS} channels are decoded. Choose with --channels.")


def trials_needed(recipe: Recipe) -> int:
    """For each class, to train and to cross-validate."""
    return 2 if recipe.long_blocks else MIN_TRIALS_PER_CLASS


def train(
    parts: Sequence[Labelled], method: Method, scored: Sequence[str], validate: bool = True
) -> Trained:
    """`scored` are the classes that must be learnt. Rest is learnt too where trials have it.

    Validation only measures and rescales the scores: the most likely class is the same without.
    """
    name, recipe = method.recipe(scored)
    steps = method.clean or recipe.default_cleaning
    bad = bad_channels(parts, parts[0].recording.ch_names)
    cleaning, ch_names, warnings = _clean(parts, steps, bad)
    channel_notes = warnings[:1] if bad else []
    task = method.task(recipe, _grid(parts, method, recipe, scored), ch_names, scored)
    examples = collect_examples(parts, recipe, task, cleaning)
    task = replace(task, classes=_learnable_classes(examples, scored, recipe))
    learnt = np.isin(examples.labels, task.classes)
    used = slice(None) if learnt.all() else learnt  # a slice copies nothing
    people = np.unique(np.array(examples.people)[used], return_inverse=True)[1]
    data = TrainingSet(
        examples.features[used],
        np.array([task.classes.index(label) for label in np.array(examples.labels)[used]]),
        examples.epochs[used],
        examples.trials[used],
        examples.background,
        Prior(method.prior.task, method.prior.fitted) if method.prior else None,
        one_person=not people.any(),
    )
    scale, validation = _validate(recipe, task, data, people, scored) if validate else (1.0, None)
    if validation and any(method.prior_knows(part.person) for part in parts):
        validation = validation.model_copy(update={"by_person": False})
    # Other people's signal sizes say nothing of a new person's.
    levels = examples.levels if recipe.min_trials and data.one_person else None
    model = build_model(name, task, cleaning, recipe.fit(task, data), examples.memory, levels)
    provenance = {
        "simulated": any(part.recording.simulated for part in parts),
        "people": int(people.max()) + 1,
        "origin": _origin(parts, method, cleaning.inputs[0]),
        "trained_on": (
            *(fingerprint(p.recording) for p in parts),
            *(method.prior.trained_on if method.prior else ()),
        ),
    }
    total = sum(len(part.epochs) for part in parts)
    if spoiled := total - len(np.unique(examples.epochs)):
        warnings.append(f"{spoiled} of {total} rest and cue periods had no clean signal.")
    return Trained(
        model.model_copy(update={**provenance, "score_scale": scale, "validation": validation}),
        channel_notes,
        warnings,
    )


def _origin(parts: Sequence[Labelled], method: Method, channel: str) -> Origin:
    inherited = method.prior.origin if method.prior else Origin()
    subjects = dict.fromkeys(part.subject for part in parts)
    known = {pair for part in parts for pair in part.recording.movements.items()}
    # A class that was one movement here and another there is neither.
    counts = Counter(label for label, _ in known)
    marks = [
        Marks.of(
            channel,
            pick(part.recording, [channel])[:, 0],
            [trial[-1].start for trial in part.trials if trial],
            part.first_sample,
        )
        for part in parts
    ]
    return Origin(
        subjects=() if "" in subjects else tuple(subjects),
        groups=tuple(sorted({*(part.person for part in parts), *inherited.groups} - {""})),
        movements={label: movement for label, movement in sorted(known) if counts[label] == 1},
        marks=(*marks, *inherited.marks),
    )


def guarded(model: Model, periods: Sequence[Period], measured: Sequence[str]) -> Model:
    """The model, with what the guard makes of its calibration's periods.

    `measured` names the periods' channels. Several people have no baseline in common.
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
    first = parts[0].recording
    listed = ", ".join(f"{name} ({problem})" for name, problem in bad.items())
    if not (good := [name for name in first.ch_names if name not in bad]):
        raise HilbciError(f"No channel is usable: {listed}. Check the electrodes and the ground.")
    shared = [
        n for n in first.other_channels if all(n in p.recording.other_channels for p in parts)
    ]
    # Eye channels differ in size by nature, so only a dead one is bad.
    dead = {name for name, problem in bad_channels(parts, shared).items() if problem != NOISY}
    eyes = [name for name in shared if name not in dead]
    pieces = epoch_signals(parts, [*good, *eyes])
    cleaning, ch_names, notes = fit_cleaning(steps, first.ch_names, good, eyes, pieces, first.sfreq)
    if bad:
        notes.insert(0, f"{'Interpolated' if 'repair' in steps else 'Trained without'} {listed}.")
    return cleaning, ch_names, notes


def _grid(parts: Sequence[Labelled], method: Method, recipe: Recipe, scored: Sequence[str]) -> Grid:
    sfreq = parts[0].recording.sfreq
    spans = [e.stop - e.start for part in parts for e in part.epochs if e.label in scored]
    if not spans:
        raise HilbciError("There are no trials to train on. Record some, or check --events.")
    if method.length:
        return Grid.of(sfreq, method.length)
    grid = Grid.of(sfreq, recipe.longest_window, int(np.quantile(spans, 0.1, method="lower")))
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
    has_rest = trials[REST] >= MIN_TRIALS_PER_CLASS
    return tuple(dict.fromkeys([*([REST] if has_rest else []), *scored]))


def _validate(
    recipe: Recipe, task: Task, data: TrainingSet, people: Ints, scored: Sequence[str]
) -> tuple[float, Validation | None]:
    """The factor that makes held-out probabilities as sure as they are right, and the scores."""
    n_classes = len(task.classes)
    if min(len(np.unique(data.trials[data.labels == k])) for k in range(n_classes)) < 2:
        return 1.0, None
    complete = all(len(np.unique(data.labels[people == p])) == n_classes for p in np.unique(people))
    by_person = bool(people.any()) and complete
    held_out = held_out_scores(
        recipe, task, data, people % _FOLDS if by_person else data.folds(_FOLDS)
    )
    fit = minimize_scalar(
        lambda scale: balanced_log_loss(scale * held_out, data.labels),
        bounds=_SCALE_BOUNDS,
        method="bounded",
    )
    results = [
        (task.classes[label], dict(zip(task.classes, scores, strict=True)))
        for scores, label in zip(*_scored_units(recipe, task, data, held_out), strict=True)
    ]
    cued = [label for label in task.classes if label != REST] if REST in task.classes else []
    return float(fit.x), Validation(
        by_person=by_person,
        overall=score(results, scored, _OVERALL_RISK),
        against_rest={label: score(results, (label, REST), _CLASS_RISK) for label in cued},
        separation=_separation(task, data, float(fit.x) * held_out) if data.one_person else None,
    )


def _scored_units(
    recipe: Recipe, task: Task, data: TrainingSet, held_out: Floats
) -> tuple[Floats, Ints]:
    """Whole periods or, where those are few and long, their windows that do not overlap."""
    if not recipe.long_blocks:
        return data.epoch_means(held_out)
    apart = math.ceil(task.grid.length / task.grid.stride)
    rows = np.hstack(
        [np.flatnonzero(data.epochs == epoch)[::apart] for epoch in np.unique(data.epochs)]
    )
    return held_out[rows], data.labels[rows]


def _separation(task: Task, data: TrainingSet, held_out: Floats) -> Separation | None:
    periods = [
        (task.classes[label], dict(zip(task.classes, scores.tolist(), strict=True)))
        for scores, label in zip(*data.epoch_means(held_out), strict=True)
    ]
    cued = np.array(task.classes)[data.labels] != REST
    windows = float(np.median(np.unique(data.epochs[cued], return_counts=True)[1]))
    return Separation.fit(
        periods, (task.grid.length + (windows - 1) * task.grid.stride) / task.grid.sfreq
    )
