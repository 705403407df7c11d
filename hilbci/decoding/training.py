"""Fits a model, and cross-validates it on whole trials."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax

from hilbci.core.catalog import load_plugin
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.signal import MIN_SFREQ, Floats, Ints
from hilbci.decoding.examples import Examples, Labelled, collect_examples, drop_bad_channels
from hilbci.decoding.model import MAX_CHANNELS, MAX_SFREQ, Model, Validation
from hilbci.decoding.recipes import Recipe
from hilbci.decoding.scores import score
from hilbci.decoding.windows import Grid

MIN_TRIALS_PER_CLASS = 3

_FOLDS = 8
# Strict, because passing releases a robot and cross-validated scores scatter more than a coin's.
_OVERALL_RISK = 0.001
_CLASS_RISK = 0.01
# The lower bound leaves an operator who overrides a chance result some movement.
_SCALE_BOUNDS = (0.25, 8.0)


@dataclass(frozen=True)
class Trained:
    model: Model
    warnings: Sequence[str]


def check_decodable(source: str, sfreq: float, n_channels: int) -> None:
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise HilbciError(
            f"{source} has {sfreq:g} Hz, and decoding needs {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz. "
            "Use another sampling rate."
        )
    if n_channels > MAX_CHANNELS:
        raise HilbciError(f"At most {MAX_CHANNELS} channels are decoded. Choose with --channels.")


def train(
    parts: Sequence[Labelled],
    decoder: str,
    window_seconds: float,
    scored: Sequence[str],
) -> Trained:
    """`scored` are the classes that must be learnt. Rest is learnt too where trials have it."""
    recipe: Recipe = load_plugin("decoders", decoder)
    parts, warnings = drop_bad_channels(parts)
    signal = parts[0].recording
    grid = Grid.of(signal.sfreq, window_seconds)
    examples = collect_examples(parts, grid, recipe.bands)
    classes = _learnable_classes(examples, scored)
    labels = np.array([examples.epoch_labels[epoch] for epoch in examples.epoch_of_window])
    used = np.isin(labels, classes)
    covariances, epochs = examples.covariances[used], examples.epoch_of_window[used]
    targets = np.array([classes.index(label) for label in labels[used]], np.int64)

    held_out = _held_out_scores(recipe, covariances, targets, _folds(examples)[epochs])
    scale = _honest_scale(held_out, targets)
    model = Model(
        kind="hilbci model",
        format=1,
        decoder=decoder,
        simulated=any(part.recording.simulated for part in parts),
        channels=signal.ch_names,
        sfreq=signal.sfreq,
        classes=classes,
        validation=_validation(softmax(scale * held_out, axis=1), targets, epochs, classes, scored),
        hop=grid.hop,
        window=grid.length,
        bands=recipe.bands,
        gate_floor=examples.gate.floor.tolist(),
        gate_ceiling=examples.gate.ceiling.tolist(),
        score_scale=scale,
        arrays={name: array.tolist() for name, array in recipe.fit(covariances, targets).items()},
    )
    total = len(examples.epoch_labels)
    if spoiled := total - len(set(examples.epoch_of_window.tolist())):
        warnings.append(f"{spoiled} of {total} rest and cue periods had no clean signal.")
    return Trained(model, warnings)


def _learnable_classes(examples: Examples, scored: Sequence[str]) -> tuple[str, ...]:
    clean = np.unique(examples.epoch_of_window)
    pairs = {(examples.epoch_labels[epoch], examples.epoch_trials[epoch]) for epoch in clean}
    trials = Counter(label for label, _ in pairs)
    for label in scored:
        if trials[label] < MIN_TRIALS_PER_CLASS:
            raise HilbciError(
                f"Only {trials[label]} '{label}' trial(s) have clean signal, and training needs "
                f"{MIN_TRIALS_PER_CLASS}. Check the electrodes, and record more trials."
            )
    rest = [REST] if trials[REST] >= MIN_TRIALS_PER_CLASS else []
    return tuple(dict.fromkeys([*rest, *scored]))


def _folds(examples: Examples) -> Ints:
    """Each epoch's fold. Trials stay whole, and each cue is dealt evenly over the folds."""
    cues: dict[int, str] = {}
    for epoch in np.unique(examples.epoch_of_window):
        trial = examples.epoch_trials[epoch]
        if cues.get(trial, REST) == REST:
            cues[trial] = examples.epoch_labels[epoch]
    dealt: Counter[str] = Counter()
    fold_of_trial = {}
    for trial, cue in cues.items():
        fold_of_trial[trial] = dealt[cue] % _FOLDS
        dealt[cue] += 1
    return np.array([fold_of_trial.get(trial, 0) for trial in examples.epoch_trials], np.int64)


def _held_out_scores(recipe: Recipe, covariances: Floats, targets: Ints, folds: Ints) -> Floats:
    n_classes = int(targets.max()) + 1
    scores = np.empty((len(targets), n_classes))
    for fold in np.unique(folds):
        test = folds == fold
        if len(np.unique(targets[~test])) < n_classes:
            raise HilbciError("Too few trials have clean signal to test on. Record more trials.")
        scorer = recipe.scorer(recipe.fit(covariances[~test], targets[~test]))
        scores[test] = scorer(covariances[test])
    return scores


def _honest_scale(scores: Floats, targets: Ints) -> float:
    """The factor on the scores that makes held-out probabilities match how often they are right."""
    weights = 1 / np.bincount(targets)[targets]

    def loss(scale: float) -> float:
        truth = log_softmax(scale * scores, axis=1)[np.arange(len(targets)), targets]
        return -float(weights @ truth)

    return float(minimize_scalar(loss, bounds=_SCALE_BOUNDS, method="bounded").x)


def _validation(
    probabilities: Floats,
    targets: Ints,
    epochs: Ints,
    classes: Sequence[str],
    scored: Sequence[str],
) -> Validation:
    results = []
    for epoch in np.unique(epochs):
        own = epochs == epoch
        evidence = dict(zip(classes, probabilities[own].mean(axis=0), strict=True))
        results.append((classes[targets[own][0]], evidence))
    cued = [label for label in classes if label != REST] if REST in classes else []
    return Validation(
        overall=score(results, scored, _OVERALL_RISK),
        against_rest={label: score(results, (label, REST), _CLASS_RISK) for label in cued},
    )
