"""What holds for every decoder, and what the adaptive ones add."""

from dataclasses import replace

import numpy as np
import pytest

from hilbci.analysis.evaluate.metrics import measure
from hilbci.analysis.replay import replay
from hilbci.decoding.decoder import decode_recording
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.model.file import load_model
from hilbci.decoding.parts import adaptation
from support.recipes import RECIPES, rates_for
from support.sessions import simulate
from support.synthetic import HANDS, RATES, answers, held_out_accuracy, record, save_edf, with_eeg


@pytest.fixture(scope="module")
def person():
    return record(40, flicker=6)


def halves(part, at=20):
    return replace(part, trials=part.trials[:at]), replace(part, trials=part.trials[at:])


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return save_edf(record(20, flicker=6), tmp_path_factory.mktemp("contract") / "person.edf")


@pytest.mark.parametrize("decoder", RECIPES)
def test_decoder_contract(tmp_path, file, decoder):
    """It calibrates in the live loop, decodes, and its saved model repeats every decision."""
    rates = [f"cues.{cue}.frequency={hz}" for cue, hz in rates_for(decoder).items()]
    settings = (f"decoder.name={decoder}", "calibration.trials=12", "channels=C3,Cz,C4,Oz", *rates)
    session = simulate(tmp_path, *settings, device=file)
    assert (session.outcome.status, load_model(session.folder).decoder) == ("completed", decoder)
    # Two power ratios are not made for imagery, and need only be wired right.
    assert session.outcome.accuracy >= (0.5 if decoder.startswith("eye") else 0.75)
    replayed = replay(session.folder, None)
    assert (replayed.mismatches, replayed.accuracy) == (0, session.outcome.accuracy)


@pytest.mark.parametrize("decoder", RECIPES)
def test_shuffled_labels_score_at_chance(person, decoder):
    labels = (
        np.random.default_rng(0).permutation([trial[1].label for trial in person.trials]).tolist()
    )
    trials = [[replace(t[1], label=label)] for t, label in zip(person.trials, labels, strict=True)]
    found = answers(
        *halves(replace(person, trials=trials), 16), decoder, frequencies=rates_for(decoder)
    )
    metrics = measure(found, HANDS)
    assert metrics.accuracy <= metrics.chance_limit < 0.8


def drifting(part):
    """After the first third, one hemisphere's gain slowly rises and the other's falls."""
    ramp = np.clip(np.linspace(-0.5, 1, len(part.recording.eeg)), 0, None)
    return with_eeg(part, part.recording.eeg * 2.5 ** np.outer(ramp, [1, 0, -1, 0, 0, 0]))


@pytest.fixture(scope="module")
def drift():
    training, testing = halves(drifting(record(240, skill=0.8)), 80)
    return with_eeg(training, training.recording.eeg[: testing.epochs[0].start]), testing


@pytest.mark.parametrize("decoder", ["pmean", "pmean-svm", "stacked", "stacked-svm"])
def test_pmean_and_stacked_beat_themselves_frozen_on_a_drifting_signal(drift, decoder, monkeypatch):
    adapting = held_out_accuracy(*drift, decoder)
    monkeypatch.setattr(adaptation.PooledMean, "adapt", lambda self, features: None)
    assert adapting >= held_out_accuracy(*drift, decoder) + 0.25


def test_the_other_adaptive_decoders_beat_csp_on_a_drifting_signal(drift):
    static = held_out_accuracy(*drift, "csp")
    for decoder in ("adaptive-csp", "sequential-em", "riemann"):
        assert held_out_accuracy(*drift, decoder) >= static + 0.05


def test_stacked_fits_one_decoder_to_each_stationary_stretch():
    part = record(130, skill=0.8)
    gain = np.where(np.arange(len(part.recording.eeg)) < part.trials[70][0].start - 64, 1, 1.8)
    model = train(
        [with_eeg(part, part.recording.eeg * gain[:, None])],
        Method("stacked"),
        HANDS,
        validate=False,
    ).model
    assert model.fitted["edges"].tolist() == [0, 70, 130]


def test_the_guard_keeps_pmean_from_cancelling_a_repeated_class(monkeypatch):
    training, same = record(30), record(["left"] * 30)
    # Imagery with no rest between, which is the worst case.
    cued = [same.recording.eeg[t[1].start : t[1].stop] for t in same.trials]
    trials = [
        [replace(same.trials[0][1], start=384 * i, stop=384 * (i + 1))] for i in range(10, 30)
    ]
    training = replace(training, trials=[trial[1:] for trial in training.trials])
    same = replace(
        with_eeg(same, np.vstack(cued * 2)),
        trials=trials
        + [[replace(t[0], start=t[0].start + 11520, stop=t[0].stop + 11520)] for t in trials],
    )
    assert held_out_accuracy(training, same, "pmean") == 1
    monkeypatch.setattr(adaptation, "_SPARED_SHARE", 0.0)
    assert held_out_accuracy(training, same, "pmean") < 0.9


def test_the_trained_ssvep_decoder_knows_looking_at_nothing():
    parts = halves(record(40, skill=0, flicker=4))
    found = answers(*parts, "ssvep", ("rest", *HANDS), frequencies=RATES, length=2)
    assert min(measure(found, ("rest", *HANDS)).window_accuracy.values()) > 0.85


@pytest.mark.parametrize(("skill", "flicker"), [(1, 0), (0, 4)])
def test_the_hybrid_leans_on_whichever_signal_is_there(skill, flicker):
    assert (
        held_out_accuracy(*halves(record(40, skill=skill, flicker=flicker)), frequencies=RATES)
        >= 0.9
    )


def test_re_centring_does_not_take_a_person_who_only_rests_for_one_who_imagines():
    model = train([record(60, skill=0.45)], Method(length=1.5), ("rest", *HANDS)).model
    unguarded = {name: array for name, array in model.arrays.items() if "idle" not in name}
    idle = record(30, skill=0).recording

    def share_sure_of_imagery(model):
        found = [d.probabilities for d in decode_recording(model, idle) if d.probabilities]
        return np.mean([max(p["left"], p["right"]) > p["rest"] * 0.7 / 0.3 for p in found])

    without = share_sure_of_imagery(model.model_copy(update={"arrays": unguarded}))
    assert share_sure_of_imagery(model) < without / 2
