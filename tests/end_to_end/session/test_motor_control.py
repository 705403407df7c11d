"""Whose activity moves the robot: feedback from the first trial, a lesion, and just watching."""

from pathlib import Path

import numpy as np
import pytest

from hilbci.core.scene import Action
from hilbci.decoding.model.file import load_model
from support.sessions import (
    FAST,
    NO_WAITS,
    Therapist,
    bystander,
    sets,
    simulate,
    stored_entries,
)

pytestmark = pytest.mark.usefixtures("no_pictures")

SMALL = ("device.channels=F3,Fz,F4,C3,Cz,C4,P3,Pz,P4", "device.sfreq=125", *NO_WAITS)
SMALL += ("runs.break_duration=1",)
ONLY_REACTS = ("device.skill=0", "device.visual=1")
STROKE = ("side=left", "device.lesion=right", "calibration.trials=20", "feedback.trials=6")


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    therapist = Therapist()
    out = tmp_path_factory.mktemp("calibrated")
    session = simulate(out, *SMALL, "feedback.trials=0", therapist=therapist)
    session.scenes = therapist.scenes
    return session


def test_the_screen_gives_graded_feedback_from_the_first_trial_and_nothing_moves(calibrated):
    cued = [scene for scene in calibrated.scenes if scene.cue]
    first = [scene.evidence for scene in cued if scene.caption.startswith("Calibration 1 ")]
    assert len(set(first)) > 3
    watching = np.mean([scene.evidence for scene in cued if scene.just_watch])
    assert np.mean([scene.evidence for scene in cued if not scene.just_watch]) > 2 * watching
    assert not stored_entries(calibrated.stored, "command")
    assert len(stored_entries(calibrated.stored, "model")) == 1


def test_the_operator_and_the_report_are_told_where_control_comes_from(calibrated, cli):
    line = "For left, control comes from the hand area on the right of the head, opposite the arm."
    assert line in calibrated.told
    report = cli("report", calibrated.folder).json
    assert any(each.startswith(f"Source: {line}") for each in report["summary"])
    assert "Where control comes from" in Path(report["report"]).read_text("utf-8")


def test_after_a_stroke_the_healthy_half_moves_the_robot_unless_only_the_damaged_counts(tmp_path):
    both = simulate(tmp_path, *SMALL, *STROKE)
    assert both.outcome.trials_moved >= 4
    assert "on the arm's own side" in load_model(both.folder).source_lines[0]
    damaged = simulate(tmp_path, *SMALL, *STROKE, "decoder.hemisphere=damaged")
    assert damaged.outcome.why_still == {"no_control": 6}
    spared = simulate(tmp_path, *SMALL, *STROKE, "decoder.hemisphere=damaged", "device.spared=0.8")
    assert spared.outcome.trials_moved >= 4
    weights = load_model(spared.folder).fitted["weights"]
    assert not weights[..., [0, 1, 3, 4, 6, 7], :].any()


def test_only_the_damaged_half_needs_a_side_and_a_model_that_keeps_to_it(refusal, calibrated):
    command = ("paradigm", "rehab_hand", "--device", "simulated", *FAST)
    command += (*sets(*SMALL, "decoder.hemisphere=damaged"),)
    assert "--set side=left" in refusal(*command)
    message = refusal(*command, *sets("side=left"), "--model", calibrated.folder)
    assert "does not keep to the right hemisphere" in message


@pytest.fixture
def drowsy(monkeypatch):
    """Any picture rouses the person, which halves all their rhythms."""
    monkeypatch.setattr(
        "hilbci.devices.simulation.rhythms.Rhythm.change_on_seeing", lambda *_: -0.5
    )


@pytest.mark.parametrize("is_drowsy", [False, True])
def test_a_person_who_only_reacts_to_the_cue_is_held(tmp_path, calibrated, request, cli, is_drowsy):
    if is_drowsy:
        request.getfixturevalue("drowsy")
    settings = (*SMALL, *ONLY_REACTS, "feedback.trials=40")
    session = simulate(tmp_path, *settings, model=calibrated.folder)
    outcome = session.outcome
    assert outcome.trials_moved <= 10
    assert outcome.why_still["watching"] >= 20
    assert outcome.watch_trials > 2 * 40 / 5
    assert any("Just watching has often had enough" in text for text in outcome.warnings)
    assert outcome.verdict.startswith("Control was not shown: just watching did as well")
    assert f"Control: {outcome.verdict}" in cli("report", session.folder).json["summary"]


def test_that_hold_outlives_a_stop_and_ends_once_attempts_differ(tmp_path, calibrated, cli):
    therapist = bystander((lambda scene: scene.held, Action.STOP))
    settings = (*SMALL, *ONLY_REACTS, "feedback.trials=50")
    first = simulate(tmp_path, *settings, model=calibrated.folder, therapist=therapist)
    outcome = cli("resume", first.folder, *FAST, *sets("device.skill=1", "device.visual=0")).json
    assert any("Before the interruption, just watching" in text for text in outcome["warnings"])
    assert 3 <= outcome["why_still"]["watching"] <= 15
    assert outcome["trials_moved"] >= 15
