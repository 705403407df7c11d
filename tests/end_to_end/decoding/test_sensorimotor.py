"""The built-in decoder, and what a person's own trials may and may not teach it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import hilbci
from hilbci.analysis.evaluate.folds import Job, run_job
from hilbci.analysis.evaluate.metrics import accuracy, auc
from hilbci.analysis.evaluate.splits import Fold
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.scalp import Region
from hilbci.decoding.fit.training import train
from hilbci.decoding.method import TUNED, Method
from hilbci.decoding.model.file import load_model
from hilbci.decoding.model.source import regions_behind
from hilbci.decoding.sensorimotor.makers import makers_in
from hilbci.decoding.sensorimotor.patterns import SITES, patterns_for, shipped
from hilbci.decoding.task import Focus
from hilbci.devices.simulation.scalp import spread
from hilbci.recording.recording import as_file
from support.sessions import FAST, sets
from support.synthetic import HANDS, SFREQ, record, save_edf, with_eeg

CAP = (*SITES, "PO7", "PO8", "Oz")
CLASSES = (REST, *HANDS)


def untrained(part, classes):
    return run_job(Job(Fold([], [part]), Method("sensorimotor"), classes)).answers


def looking(part, seed=0):
    """A strong rhythm at the back of the head, which halves during every cue."""
    eeg = part.recording.eeg
    sos = signal.butter(2, (9, 12), "bandpass", fs=SFREQ, output="sos")
    alpha = signal.sosfilt(sos, np.random.default_rng(seed).normal(0, 80, len(eeg)))
    for _, cue in part.trials:
        alpha[cue.start - 32 : cue.stop + 64] *= 0.5
    return with_eeg(part, eeg + np.outer(alpha, spread(["POz"], CAP, 1.8)))


@pytest.mark.parametrize(
    "cap", [("C3", "Cz", "C4"), ("FC3", "CP3", "FC4", "CP4"), CAP, ("Fp1", "T7", "C3", "C4", "O1")]
)
def test_it_knows_imagery_and_its_side_on_any_cap_with_no_training(cap):
    assert accuracy(untrained(record(20, channels=cap), HANDS)) >= 0.9
    one_hand = untrained(record(["left"] * 20, channels=cap), (REST, "left"))
    assert accuracy(one_hand) >= 0.85


def test_evaluate_scores_one_file_with_no_training_and_gives_the_auc(cli, tmp_path):
    file = save_edf(record(["right"] * 12), tmp_path / "grasp.edf")
    found = cli("evaluate", file, "--decoder", "sensorimotor", "--events", "right=grasp").json
    assert found["split"] == "none"
    assert found["trials"] == 24
    assert found["auc"] >= 0.95


def test_what_it_cannot_tell_is_refused_with_the_next_step(refusal, tmp_path):
    evaluate = ("evaluate", save_edf(record(6), tmp_path / "a.edf"), "--decoder", "sensorimotor")
    assert "C3 or C4" in refusal(*evaluate, "--events", "left=left", "--channels", "Fz,Pz,Oz")
    assert "--decoder auto" in refusal(*evaluate, "--events", "left=feet,right=tongue")


def test_it_is_blind_to_the_back_of_the_head():
    part = looking(record(["left"] * 60, skill=0, channels=CAP))
    assert auc(untrained(part, (REST, "left")), (REST, "left")) == pytest.approx(0.5, abs=0.15)


@pytest.fixture(scope="module")
def onlooker():
    return looking(record(40, skill=0, channels=CAP))


def test_a_decoder_that_reads_every_electrode_is_said_to_read_the_back_of_the_head(onlooker):
    model = train([onlooker], Method("riemann", length=0.8), CLASSES).model
    assert model.proof.shown
    assert regions_behind(model.source["left"]) == [Region.BACK]
    assert "not from the hand areas" in model.source_lines[0]


def test_own_trials_and_an_older_model_do_not_let_vision_back_in(onlooker):
    older = train([looking(record(40, 1, 0, channels=CAP), 1)], Method("riemann"), CLASSES).model
    method = Method(length=0.8, prior=older, prior_is_own=True)
    model = train([onlooker], method, CLASSES).model
    assert model.decoder == TUNED
    assert not model.proof.shown
    assert not model.source_lines


def test_a_pattern_of_the_person_s_own_is_released_and_said_to_lie_elsewhere():
    part = record(30, skill=0, channels=SITES)
    eeg = part.recording.eeg.copy()
    rng = np.random.default_rng(0)
    for _, cue in part.trials:
        wave = np.sin(2 * np.pi * 15 * np.arange(cue.stop - cue.start) / SFREQ + rng.uniform(0, 6))
        eeg[cue.start : cue.stop, SITES.index("Fz")] += 4 * wave
    model = train([with_eeg(part, eeg)], Method(length=0.8), CLASSES).model
    assert model.proof.shown
    assert regions_behind(model.source["right"])[0] == Region.FRONT


def test_the_weights_are_mirrored_and_put_nothing_on_the_back_s_own_power(model):
    patterns = patterns_for(model.task)
    mirror = [2, 1, 0, 5, 4, 3, 8, 7, 6]
    np.testing.assert_allclose(patterns.imagery[:, mirror][..., mirror], patterns.imagery)
    np.testing.assert_allclose(patterns.side[:, mirror][..., mirror], -patterns.side)
    assert not patterns.imagery[:, 6:, 6:].any()
    one_less = patterns_for(replace(model.task, focus=Focus(left_out=("S001",))))
    assert not np.allclose(one_less.imagery, patterns.imagery)
    assert "Open Data Commons" in shipped()["credit"]


def test_a_recording_that_made_the_weights_is_known_in_another_unit_reference_and_cut(data):
    whole = hilbci.read_recording(data / "physionet/S007/S007R08.edf")
    eeg = 1e-3 * (whole.eeg - whole.eeg.mean(axis=1, keepdims=True))[5000:]
    assert makers_in([as_file(replace(whole, eeg=eeg))]) == ("S007",)
    eyes_closed = hilbci.read_recording(data / "physionet/S001/S001R02.edf")
    assert makers_in([as_file(eyes_closed)]) == ()


def test_a_score_is_held_out_only_if_its_person_is_left_out_of_the_weights(cli, data):
    def play(person, *flags):
        file = data / f"physionet/{person}/{person}R04.edf"
        events = ("--events", "T1=left,T2=right")
        return cli("paradigm", "rehab_hand", "--device", file, *events, *FAST, *flags).json

    first = play("S015", *sets("calibration.trials=10"))
    assert first["score"]["held_out"]
    assert load_model(Path(first["session"])).focus.left_out == ("S015",)
    assert not play("S017", "--model", first["session"])["score"]["held_out"]


def test_one_hemisphere_needs_its_electrode_and_a_decoder_that_can_keep_to_it():
    with pytest.raises(HilbciError, match="at or next to C4"):
        Method(hemisphere="right").check(CLASSES, SFREQ, ("C3", "Cz"), ())
    with pytest.raises(HilbciError, match="cannot keep to one hemisphere"):
        Method("csp", hemisphere="right").recipe(CLASSES)
