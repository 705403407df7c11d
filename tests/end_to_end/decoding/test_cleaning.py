"""The cleaning steps, as evaluations and sessions use them."""

from dataclasses import replace

import numpy as np
import pytest

from hilbci.analysis.evaluate.dataset import narrow
from hilbci.analysis.replay import replay
from hilbci.decoding.model.file import load_model
from support.sessions import FAST, sets, simulate
from support.synthetic import held_out_accuracy, record, with_eeg


def test_eog_regression_takes_away_a_decoder_that_rests_on_the_eyes():
    def with_cued_eyes(seed):
        part = record(80, seed, skill=0)
        eog = np.random.default_rng(seed).normal(0, 30, len(part.recording.eeg))
        for event in part.recording.events:
            eog[event.sample : event.sample + 512] *= 3 if event.name == "left" else 1
        part = with_eeg(part, part.recording.eeg + np.outer(eog, [0.1, 0.1, 0, 0.3, 0, 0]))
        recording = replace(part.recording, other_channels={"EOG": eog.astype(np.float32)})
        return narrow(replace(part, recording=recording), recording.ch_names)

    parts = with_cued_eyes(0), with_cued_eyes(1)
    assert held_out_accuracy(*parts, "csp") > 0.95
    assert held_out_accuracy(*parts, "csp", clean=["eog"]) < 0.65


def test_every_step_runs_in_the_live_loop(tmp_path):
    settings = ("device.skill=1", "calibration.trials=12", "feedback.trials=4", "decoder.band=8:26")
    session = simulate(tmp_path, *settings, "decoder.clean=notch50,repair,eog,car,ica")
    model = load_model(session.folder)
    assert (model.channels[-2:], model.notches, model.bands[-1]) == (
        ("FP1", "FP2"),
        (50,),
        (24, 26),
    )
    assert session.outcome.accuracy == 1
    assert replay(session.folder, None).mismatches == 0


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (("decoder.clean=eog", "device.channels=C3,Cz,C4"), "needs a working EOG channel"),
        (("decoder.clean=car", "channels=C3,C4"), "needs 3 channels"),
        (("decoder.clean=notch",), "Did you mean 'notch"),
        (("decoder.band=30:8",), "Widen it"),
        (("decoder.name=fbcca",), "needs each target's flicker rate"),
        (("cues.left.frequency=13", "cues.right.frequency=17"), 'show = "targets" flickers'),
    ],
)
def test_what_training_could_not_do_is_refused_before_calibration(refusal, settings, expected):
    assert expected in refusal(
        "paradigm", "rehab_hand", "--device", "simulated", *FAST, *sets(*settings)
    )
