"""Fits a model, and cross-validates it on whole trials or whole people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import mannwhitneyu

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST, WATCH
from hilbci.core.signal import MIN_SFREQ, Floats, Ints
from hilbci.decoding.feature_store import take_rows
from hilbci.decoding.fit.examples import Examples, Labelled
from hilbci.decoding.fit.preparation import MIN_TRIALS_PER_CLASS, Prepared, prepare
from hilbci.decoding.fit.release_test import ReleaseTest, TestedPeriod
from hilbci.decoding.fit.validation import CrossValidated, cross_validate, held_out_source
from hilbci.decoding.guard.baseline import fit_baseline
from hilbci.decoding.guard.periods import MeasuredPeriod
from hilbci.decoding.method import Method
from hilbci.decoding.model.model import MAX_CHANNELS, MAX_SFREQ, Model, build_model
from hilbci.decoding.model.rests import RestScores, ScoredPeriod, imagery_scores
from hilbci.decoding.recipe import Recipe
from hilbci.decoding.task import Prior, Task, TrainingSet

_DECODED_RISK = 0.05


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
    return 2 if recipe.long_blocks else MIN_TRIALS_PER_CLASS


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
    return fit_model(prepare(parts, method, scored), validate, test)


def fit_model(
    prepared: Prepared, validate: bool = True, test: ReleaseTest | None = None
) -> Trained:
    """The second half of `train`, for a caller that lets go of the signal in between."""
    method = prepared.method
    task = prepared.task
    examples = prepared.examples
    name, recipe = method.recipe(prepared.scored)
    data, people = training_set(examples, task, method)
    details: dict[str, object] = {}
    tested = cross_validate(recipe, task, data, people, prepared.scored) if validate else None
    if tested:
        validation = tested.validation
        if prepared.prior_knows_someone:
            validation = validation.model_copy(update={"by_person": False})
        details |= {"score_scale": tested.scale, "validation": validation}
    if tested and _is_imagery_against_rest(recipe, task, data):
        test = test or ReleaseTest(only_look=True)
        details |= imagery_findings(examples, recipe, task, data, tested)
        proof = test.look(tested_periods(examples, recipe, task, data.prior))
        if recipe.is_own and not is_decoded(scored_periods(examples, tested.log_odds, task)):
            proof = proof.model_copy(update={"shown": False})
        details["proof"] = proof
    # Other people's signal sizes say nothing of a new person's.
    is_calibrated = recipe.min_trials or (recipe.is_focused and validate)
    levels = examples.levels if is_calibrated and data.one_person else None
    arrays = recipe.fit(task, data)
    model = build_model(name, task, prepared.cleaning, arrays, examples.memory, levels)
    details |= {
        "simulated": prepared.simulated,
        "people": int(people.max()) + 1,
        "origin": prepared.origin,
        "trained_on": prepared.trained_on,
    }
    model = model.with_recipe(recipe).model_copy(update=details)
    return Trained(model, prepared.channel_notes, prepared.warnings, examples)


def training_set(examples: Examples, task: Task, method: Method) -> tuple[TrainingSet, Ints]:
    """The examples as a recipe takes them, and for each of them its person's number from 0."""
    _, people = np.unique(examples.people, return_inverse=True)
    data = TrainingSet(
        examples.features,
        np.array([task.classes.index(label) for label in examples.labels]),
        examples.epochs,
        examples.trials,
        examples.background,
        method.as_prior,
        one_person=not people.any(),
    )
    return data, people


def imagery_findings(
    examples: Examples, recipe: Recipe, task: Task, data: TrainingSet, tested: CrossValidated
) -> dict[str, object]:
    """The fields of a model that its thresholds, its veto and its map come from."""
    return {
        "rests": RestScores.fit(scored_periods(examples, tested.log_odds, task)),
        "cue_against_cue": tested.cue_against_cue,
        "source": held_out_source(recipe, task, data),
    }


def _is_imagery_against_rest(recipe: Recipe, task: Task, data: TrainingSet) -> bool:
    is_imagery = not (recipe.long_blocks or task.frequencies)
    return REST in task.classes and data.one_person and is_imagery


def guarded(model: Model, periods: Sequence[MeasuredPeriod], measured: Sequence[str]) -> Model:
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


def scored_periods(examples: Examples, log_odds: Floats, task: Task) -> list[ScoredPeriod]:
    """`log_odds` has a row for each of the examples, and a column for each class."""
    scores = imagery_scores(log_odds, task.classes.index(REST))
    return [ScoredPeriod(_label(examples, rows[0]), scores[rows]) for rows in _periods(examples)]


def tested_periods(
    examples: Examples, recipe: Recipe, task: Task, prior: Prior | None
) -> list[TestedPeriod]:
    all_rows = _periods(examples)
    each_period = (take_rows(examples.features, rows) for rows in all_rows)
    means = np.array([recipe.period_mean(task, features) for features in each_period])
    periods = []
    comparable = recipe.comparable(task, means)
    scores = recipe.expected_scores(task, prior, means)
    for index, (rows, features) in enumerate(zip(all_rows, comparable, strict=True)):
        first = rows[0]
        trial = int(examples.trials[first])
        start = int(examples.starts[first])
        picture = str(examples.watched[first])
        expected = {cue: float(own[index]) for cue, own in scores.items()}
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
