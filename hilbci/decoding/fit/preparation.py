"""The first half of training: from recordings to clean, labelled windows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST, STIMULUS
from hilbci.decoding.fit.examples import (
    Examples,
    Labelled,
    bad_channels,
    collect_examples,
    epoch_signals,
)
from hilbci.decoding.method import Method
from hilbci.decoding.model.origin import Marks, Origin
from hilbci.decoding.recipe import Recipe
from hilbci.decoding.stream.bad_electrodes import NOISY
from hilbci.decoding.stream.cleaning import Cleaning, fit_cleaning
from hilbci.decoding.task import Grid, Task
from hilbci.recording.recording import fingerprint, pick

MIN_TRIALS_PER_CLASS = 3
MIN_WINDOW_SECONDS = 0.35

_USUALLY_SPOILED = 0.2  # of the stimuli, by blinks


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """All that training takes from its recordings, which need not stay in memory after this."""

    method: Method
    scored: Sequence[str]
    task: Task
    cleaning: Cleaning
    examples: Examples
    origin: Origin
    trained_on: tuple[str, ...]
    simulated: bool
    prior_knows_someone: bool
    channel_notes: Sequence[str]
    warnings: Sequence[str]


def prepare(parts: Sequence[Labelled], method: Method, scored: Sequence[str]) -> Prepared:
    """The arguments and the errors are those of `training.train`."""
    method = replace(method, movements=method.movements or _movements(parts))
    _, recipe = method.recipe(scored)
    steps = method.clean or recipe.default_cleaning
    periods = [_only(part, stimuli=False) for part in parts]
    if any(epoch.task == STIMULUS for part in parts for epoch in part.epochs):
        parts = [_only(part, stimuli=True) for part in parts]
    bad = bad_channels(periods, parts[0].recording.ch_names)
    cleaning, ch_names, warnings = _clean(periods, steps, bad)
    channel_notes = warnings[:1] if bad else []  # `_clean` puts the note on bad channels first
    grid = _grid(parts, method, recipe, scored)
    task = method.task(recipe, grid, ch_names, scored)
    examples = collect_examples(parts, recipe, task, cleaning)
    task = replace(task, classes=_learnable_classes(examples, scored, recipe))
    total = sum(len(part.epochs) for part in parts)
    spoiled = total - len(np.unique(examples.epochs))
    if recipe.follows_stimuli and spoiled > _USUALLY_SPOILED * total:
        warnings.append(f"{spoiled} of {total} stimuli had no clean signal.")
    elif spoiled and not recipe.follows_stimuli:
        warnings.append(f"{spoiled} of {total} rest and cue periods had no clean signal.")
    trained_on = [fingerprint(part.recording) for part in parts]
    if method.prior:
        trained_on += method.prior.trained_on
    return Prepared(
        method=method,
        scored=scored,
        task=task,
        cleaning=cleaning,
        examples=examples.where(np.isin(examples.labels, task.classes)),
        origin=_origin(parts, method, cleaning.inputs[0]),
        trained_on=tuple(trained_on),
        simulated=any(part.recording.simulated for part in parts),
        prior_knows_someone=any(method.prior_knows(part.person) for part in parts),
        channel_notes=channel_notes,
        warnings=warnings,
    )


def _only(part: Labelled, stimuli: bool) -> Labelled:
    """A trial with a stream has an epoch for each stimulus, and one for the whole stream."""
    trials = [[each for each in own if (each.task == STIMULUS) == stimuli] for own in part.trials]
    return replace(part, trials=trials)


def marks_of(part: Labelled, channel: str) -> Marks:
    """What a model keeps of these trials, to know them again."""
    values = pick(part.recording, [channel])[:, 0]
    starts = [trial[-1].start for trial in part.trials if trial]
    return Marks.of(channel, values, starts, part.first_sample)


def _origin(parts: Sequence[Labelled], method: Method, channel: str) -> Origin:
    inherited = method.prior.origin if method.prior else Origin()
    subjects = tuple(dict.fromkeys(part.subject for part in parts))
    if "" in subjects:
        subjects = ()
    groups = {part.person for part in parts} | set(inherited.groups)
    marks = [marks_of(part, channel) for part in parts]
    return Origin(
        subjects=subjects,
        groups=tuple(sorted(groups - {""})),
        movements=_movements(parts),
        marks=(*marks, *inherited.marks),
    )


def _movements(parts: Sequence[Labelled]) -> dict[str, str]:
    """A class that stands for different movements in different recordings is given none."""
    known = {pair for part in parts for pair in part.recording.movements.items()}
    counts = Counter(label for label, _ in known)
    return {label: movement for label, movement in sorted(known) if counts[label] == 1}


def _clean(
    parts: Sequence[Labelled], steps: Sequence[str], bad: Mapping[str, str]
) -> tuple[Cleaning, tuple[str, ...], list[str]]:
    """The cleaning, its output channels and its notes. `bad` maps channels to problems."""
    first = parts[0].recording
    listed = ", ".join(f"{name} ({problem})" for name, problem in bad.items())
    good = [name for name in first.ch_names if name not in bad]
    if not good:
        raise HilbciError(f"No channel is usable: {listed}. Check the electrodes and the ground.")
    shared = [
        name
        for name in first.other_channels
        if all(name in part.recording.other_channels for part in parts)
    ]
    # Eye channels differ in size by nature, so only a dead one is bad.
    dead = {name for name, problem in bad_channels(parts, shared).items() if problem != NOISY}
    eyes = [name for name in shared if name not in dead]
    pieces = epoch_signals(parts, [*good, *eyes])
    cleaning, ch_names, notes = fit_cleaning(steps, first.ch_names, good, eyes, pieces, first.sfreq)
    if bad:
        action = "Interpolated" if "repair" in steps else "Trained without"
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
    if recipe.follows_stimuli:
        grid = Grid.of(sfreq, min(recipe.longest_window, short_span / sfreq))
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
