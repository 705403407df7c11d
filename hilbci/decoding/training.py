"""Fits a model, and cross-validates it on whole trials or whole people."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.signal import MIN_SFREQ, Ints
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
from hilbci.decoding.imagery.periods import is_decoded, scored_periods, tested_periods
from hilbci.decoding.imagery.proof import ReleaseTest
from hilbci.decoding.imagery.rests import RestScores
from hilbci.decoding.method import Method
from hilbci.decoding.model import MAX_CHANNELS, MAX_SFREQ, Model, build_model
from hilbci.decoding.origin import Marks, Origin
from hilbci.decoding.recipe import Recipe
from hilbci.decoding.task import Grid, Prior, Task, TrainingSet
from hilbci.decoding.validation import CrossValidated, cross_validate
from hilbci.recording.recording import fingerprint, pick

MIN_TRIALS_PER_CLASS = 3
MIN_WINDOW_SECONDS = 0.35


@dataclass(frozen=True)
class Trained:
    """A new model, and the sentences to show to the user about its training."""

    model: Model
    channel_notes: Sequence[str]  # those of the warnings that name a bad channel
    warnings: Sequence[str]
    examples: Examples  # what it learnt from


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
    parts: Sequence[Labelled],
    method: Method,
    scored: Sequence[str],
    validate: bool = True,
    test: ReleaseTest | None = None,
) -> Trained:
    """Fit a model to the trials in `parts`, which must share their channels and sampling rate.

    `scored` are the classes that must be learnt. Rest is learnt too where trials have it.
    Validation only measures and rescales the scores: the most likely class is the same without.
    It includes a look with the visit's release `test`, or else with a test of its own.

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
    n_clean_epochs = len(np.unique(examples.epochs))
    examples = examples.where(np.isin(examples.labels, task.classes))
    data, people = training_set(examples, task, method)
    details: dict[str, object] = {}
    tested = None
    if validate:
        tested = cross_validate(recipe, task, data, people, scored)
    if tested:
        validation = tested.validation
        if any(method.prior_knows(part.person) for part in parts):
            validation = validation.model_copy(update={"by_person": False})
        details |= {"score_scale": tested.scale, "validation": validation}
    if tested and _is_imagery_against_rest(recipe, task, data):
        test = test or ReleaseTest(only_look=True)
        details |= imagery_findings(examples, task, tested)
        expected = method.expected_change(recipe, task)
        proof = test.look(tested_periods(examples, recipe, task, expected))
        if recipe.is_own and not is_decoded(scored_periods(examples, tested.log_odds, task)):
            proof = proof.model_copy(update={"shown": False})
        details["proof"] = proof
    # Other people's signal sizes say nothing of a new person's.
    levels = None
    if recipe.min_trials and data.one_person:
        levels = examples.levels
    model = build_model(name, task, cleaning, recipe.fit(task, data), examples.memory, levels)
    trained_on = [fingerprint(part.recording) for part in parts]
    if method.prior:
        trained_on += method.prior.trained_on
    details |= {
        "simulated": any(part.recording.simulated for part in parts),
        "people": int(people.max()) + 1,
        "origin": _origin(parts, method, cleaning.inputs[0]),
        "trained_on": tuple(trained_on),
    }
    total = sum(len(part.epochs) for part in parts)
    spoiled = total - n_clean_epochs
    if spoiled:
        warnings.append(f"{spoiled} of {total} rest and cue periods had no clean signal.")
    return Trained(
        model.with_recipe(recipe).model_copy(update=details), channel_notes, warnings, examples
    )


def training_set(examples: Examples, task: Task, method: Method) -> tuple[TrainingSet, Ints]:
    """The examples as a recipe takes them, and for each of them its person's number from 0."""
    _, people = np.unique(examples.people, return_inverse=True)
    prior = None
    if method.prior:
        prior = Prior(method.prior.task, method.prior.fitted)
    data = TrainingSet(
        examples.features,
        np.array([task.classes.index(label) for label in examples.labels]),
        examples.epochs,
        examples.trials,
        examples.background,
        prior,
        one_person=not people.any(),
    )
    return data, people


def imagery_findings(examples: Examples, task: Task, tested: CrossValidated) -> dict[str, object]:
    """The fields of a model that its thresholds and its veto come from."""
    periods = scored_periods(examples, tested.log_odds, task)
    return {
        "rests": RestScores.fit(periods),
        "cue_against_cue": tested.cue_against_cue,
    }


def _is_imagery_against_rest(recipe: Recipe, task: Task, data: TrainingSet) -> bool:
    has_short_trials = bool(recipe.min_trials) and not recipe.long_blocks
    return REST in task.classes and data.one_person and has_short_trials and not task.frequencies


def marks_of(part: Labelled, channel: str) -> Marks:
    """What a model keeps of these trials, to know them again."""
    values = pick(part.recording, [channel])[:, 0]
    starts = [trial[-1].start for trial in part.trials if trial]
    return Marks.of(channel, values, starts, part.first_sample)


def _origin(parts: Sequence[Labelled], method: Method, channel: str) -> Origin:
    inherited = Origin()
    if method.prior:
        inherited = method.prior.origin
    subjects = tuple(dict.fromkeys(part.subject for part in parts))
    if "" in subjects:
        subjects = ()
    groups = {part.person for part in parts} | set(inherited.groups)
    known: set[tuple[str, str]] = set()
    for part in parts:
        known.update(part.recording.movements.items())
    marks = [marks_of(part, channel) for part in parts]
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
