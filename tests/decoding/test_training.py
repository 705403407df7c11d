"""Training a model, and what it refuses or leaves out."""

from dataclasses import replace

import numpy as np
import pytest

from hilbci.core.errors import HilbciError
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.stream.bad_electrodes import electrode_problems
from hilbci.emulators.faults import parse_fault, spoil
from hilbci.emulators.gnautilus import NautilusEmulator
from hilbci.engine.paradigm import load_paradigm
from hilbci.evidence.windows import WindowRule
from support.environment import REHAB_HAND
from support.synthetic import with_eeg

CLASSES = ("rest", "left", "right")


def test_training_does_not_depend_on_the_unit(labelled):
    plain, tiny = (
        train(
            [with_eeg(labelled, labelled.recording.eeg * np.float32(factor))],
            Method("csp", 1.5),
            CLASSES,
        ).model
        for factor in (1, 2**-20)
    )
    assert tiny.validation == plain.validation
    assert tiny.score_scale == pytest.approx(plain.score_scale, rel=1e-3)


def test_a_large_training_in_single_precision_gives_the_same_model(labelled, monkeypatch):
    exact = train([labelled], Method(length=0.8), CLASSES)
    monkeypatch.setattr("hilbci.decoding.feature_store._LARGE_STORE_BYTES", 0)
    rounded = train([labelled], Method(length=0.8), CLASSES)
    assert 2 * rounded.examples.features.nbytes == exact.examples.features.nbytes
    assert rounded.model.validation.overall == exact.model.validation.overall
    assert rounded.model.proof == exact.model.proof
    for name, array in exact.model.fitted.items():
        assert np.abs(rounded.model.fitted[name] - array).max() < 1e-4 * np.abs(array).max()


def test_a_hand_without_control_is_held_although_the_other_has_it(labelled):
    # Half of the rest periods pose as left-hand imagery.
    trials = [
        [rest, cue] if cue.label == "right" else [replace(rest, label="left")]
        for rest, cue in labelled.trials
    ]
    trained = train([replace(labelled, trials=trials)], Method("csp", 1.5), CLASSES).model
    assert trained.validation.overall.above_chance
    assert WindowRule(load_paradigm(REHAB_HAND)).qualification(trained).weak == ("left",)


def test_too_few_trials_are_refused(labelled):
    with pytest.raises(HilbciError, match="training needs 3"):
        train([replace(labelled, trials=labelled.trials[:3])], Method("csp", 1.5), CLASSES)


@pytest.mark.parametrize(
    ("fault", "problem"),
    [("flat", "flat"), ("rail", "flat"), ("nan", "no signal"), ("loose", "noisy")],
)
def test_a_bad_electrode_is_told_from_good_ones(model, labelled, fault, problem):
    eeg = labelled.recording.eeg[:500].copy()
    spoil(
        eeg,
        0,
        250,
        parse_fault(f"{fault}:C3", model.channels, NautilusEmulator.fault_kinds),
        np.random.default_rng(0),
    )
    assert electrode_problems(eeg, 250) == ["", "", "", problem, "", "", "", "", ""]
