import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hilbci.analysis.dataset import narrow
from hilbci.core.decision import Quality
from hilbci.core.errors import HilbciError
from hilbci.core.events import Epoch
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.electrodes import electrode_problems
from hilbci.decoding.examples import Labelled
from hilbci.decoding.method import Method
from hilbci.decoding.model_file import load_model
from hilbci.decoding.scores import chance_limit, score
from hilbci.decoding.training import train
from hilbci.emulators.faults import parse_fault, spoil
from hilbci.emulators.gnautilus import NautilusEmulator
from synthetic import with_eeg

CLASSES = ("rest", "left", "right")


@pytest.fixture(scope="module")
def model(visit):
    return load_model(visit.folder)


@pytest.fixture(scope="module")
def labelled(visit, model):
    recording = visit.stored.file.load()
    trials = [
        [Epoch(e["label"], e["start"], e["stop"]) for e in t["epochs"]]
        for t in visit.stored.entries("trial")
    ]
    return narrow(Labelled(recording, trials), model.channels)


def decode(model, eeg):
    return Decoder(model, range(eeg.shape[1]), continued=True).push(eeg)


@settings(max_examples=60)
@given(
    st.lists(st.integers(0, 3000), max_size=60),
    st.integers(0, 3000),
    st.integers(0, 2999),
    st.integers(0, 25),
)
def test_decisions_are_identical_for_any_chunking(model, labelled, cuts, gap, missing, start):
    eeg = labelled.recording.eeg[:3000].copy()
    eeg[missing, 2] = np.nan

    def decisions(edges):
        decoder = Decoder(model, range(9), start)
        edges = sorted({0, gap, *edges, len(eeg)})
        return [d for a, b in pairwise(edges) for d in decoder.push(eeg[a:b], a == gap)]

    whole = decisions([])
    assert any(decision.probabilities for decision in whole)
    assert decisions(cuts) == whole


def test_no_decision_sees_the_future(model, labelled):
    eeg = labelled.recording.eeg[:2000].copy()
    before = decode(model, eeg)
    eeg[1000:] *= 1.5
    after = decode(model, eeg)
    assert after[:100] == before[:100]
    assert after[100] != before[100]


def test_an_electrode_offset_changes_no_decision(model, labelled):
    eeg = labelled.recording.eeg[:3000]
    for plain, offset in zip(decode(model, eeg), decode(model, eeg - 160_000), strict=True):
        assert offset.quality == plain.quality
        assert offset.probabilities == pytest.approx(plain.probabilities, abs=0.01)


@pytest.mark.parametrize("fault", ["nan:C3", "nan", "rail:C4", "flat:Cz", "loose:C3", "clench"])
def test_spoiled_windows_give_no_decision_and_the_filters_recover(model, labelled, fault):
    clean = labelled.recording.eeg[:5000] + np.float32(5000)
    eeg = clean.copy()
    spoil(
        eeg,
        0,
        250,
        parse_fault(f"{fault}@6+2", model.channels, NautilusEmulator.fault_kinds),
        np.random.default_rng(0),
    )
    for spoiled, plain in zip(decode(model, eeg), decode(model, clean), strict=True):
        if 1510 <= spoiled.sample < 2000 + model.window - 10:
            assert not spoiled.probabilities
        elif spoiled.sample > 3000:
            assert spoiled.probabilities == pytest.approx(plain.probabilities, abs=0.05)


def test_a_signal_in_another_unit_gives_no_decision(model, labelled):
    for factor in (1e-3, 1e3):
        qualities = {d.quality for d in decode(model, labelled.recording.eeg[:2000] * factor)}
        assert qualities == {Quality.SETTLING, Quality.ARTIFACT}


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


def test_a_hand_without_control_is_held_although_the_other_has_it(labelled):
    # Half of the rest periods pose as left-hand imagery.
    trials = [
        [rest, cue] if cue.label == "right" else [replace(rest, label="left")]
        for rest, cue in labelled.trials
    ]
    trained = train([replace(labelled, trials=trials)], Method("csp", 1.5), CLASSES).model
    assert trained.validation.overall.above_chance
    assert (trained.has_control("left"), trained.has_control("right")) == (False, True)


def test_too_few_trials_are_refused(labelled):
    with pytest.raises(HilbciError, match="training needs 3"):
        train([replace(labelled, trials=labelled.trials[:3])], Method("csp", 1.5), CLASSES)


def test_the_chance_limit_is_binomial():
    assert chance_limit([10, 10], 0.05) == 0.7
    assert stats.binomtest(15, 20, alternative="greater").pvalue < 0.05
    assert stats.binomtest(14, 20, alternative="greater").pvalue > 0.05


def test_always_answering_the_larger_class_scores_chance():
    results = [(label, {"rest": 0.9, "left": 0.1}) for label in ["rest"] * 90 + ["left"] * 10]
    assert score(results, ("rest", "left"), 0.05).accuracy == 0.5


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


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"format": 99}, "Upgrade hilbci"),
        ({"kind": "other"}, "not a whole hilbci model"),
        ({"decoder": "os:system"}, "Unknown decoder"),
        ({"window": 10**12}, "do not fit"),
        ({"channels": ["C3"]}, "do not fit"),
        ({"classes": ["rest", "left"]}, "arrays do not fit"),
        ({"arrays": {}}, "arrays do not fit"),
        (
            {"arrays": {"weights": {"shape": [10**9, 10**9], "values": [1.0]}}},
            "do not fit its shape",
        ),
        ({"score_scale": float("nan")}, "score_scale"),
    ],
)
def test_a_forged_model_is_refused(model, change, expected):
    Path("model.json").write_text(json.dumps({**model.model_dump(), **change}))
    with pytest.raises(HilbciError, match=expected):
        load_model(Path("model.json"))
