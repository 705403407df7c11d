"""Whole sessions with the simulated person. Their scores prove the plumbing, not accuracy."""

import json
import logging

import numpy as np
import pytest
import pyxdf

from hilbci.analysis.replay import replay
from hilbci.core.decision import Quality
from hilbci.core.scene import Action
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.model.rests import imagery_score
from support.environment import REHAB_HAND
from support.sessions import (
    FAST,
    Therapist,
    bystander,
    heading,
    marker_samples,
    sets,
    simulate,
    stored_entries,
    trial_rows,
)

SHORT = ("device.skill=1", "calibration.trials=10", "feedback.trials=4")


def test_a_visit_is_calibrated_and_moves_the_robot(visit):
    outcome = visit.outcome
    assert (outcome.status, outcome.trials, outcome.feedback_trials) == ("completed", 30, 10)
    assert outcome.calibration.above_chance
    assert outcome.accuracy >= 0.9
    assert outcome.commands == len(stored_entries(visit.stored, "command")) > 0
    assert replay(visit.folder, None).mismatches == 0


def test_the_folder_describes_the_session(visit):
    names = {path.name for path in visit.folder.iterdir()}
    assert {"session.xdf", "session.json", "trials.csv", "model.json"} <= names
    described = json.loads((visit.folder / "session.json").read_text("utf-8"))
    assert (described["format"], described["seed"], described["simulated"]) == (1, 100, True)
    assert described["settings"]["device"]["skill"] == 1
    assert described["outcome"]["accuracy"] == visit.outcome.accuracy
    rows = trial_rows(visit.folder)
    assert [int(row["cue_sample"]) for row in rows] == marker_samples(
        visit.stored, "769", "770"
    ).tolist()


def test_plain_pyxdf_finds_the_protocol_in_the_recording(visit, caplog):
    with caplog.at_level(logging.WARNING):
        streams, _ = pyxdf.load_xdf(visit.folder / "session.xdf")
    assert not caplog.records
    eeg, markers = (
        next(s for s in streams if s["info"]["type"] == [kind]) for kind in ("EEG", "Markers")
    )
    channel = eeg["info"]["desc"][0]["channels"][0]["channel"][6]
    assert (channel["label"], channel["type"], channel["unit"]) == (["C3"], ["EEG"], ["microvolts"])
    assert eeg["info"]["effective_srate"] == pytest.approx(250)
    names = np.ravel(markers["time_series"])
    starts = markers["time_stamps"][names == "768"]
    cues = markers["time_stamps"][np.isin(names, ["769", "770"])]
    np.testing.assert_allclose(cues - starts, 3)
    np.testing.assert_allclose(
        eeg["time_stamps"][marker_samples(visit.stored, "769", "770")], cues, atol=0.002
    )


def test_the_hand_moves_only_while_its_cued_imagery_is_decoded(visit, model):
    decided = {decision.sample: decision for decision in visit.stored.decisions()}
    trials = [
        trial for trial in stored_entries(visit.stored, "trial") if trial["stage"] == "feedback"
    ]
    for command in stored_entries(visit.stored, "command"):
        (trial,) = [t for t in trials if 62 <= command["sample"] - t["cue_sample"] <= 1000]
        assert list(command["targets"]) == [f"{trial['cue']}_hand"]
        recent = [decided[command["sample"] - 10 * hop].probabilities for hop in range(6)]
        assert all(imagery_score(chances) > model.rests.level for chances in recent)
    moves = [
        entry for entry in stored_entries(visit.stored) if entry["kind"] in ("command", "halt")
    ]
    for trial in trials:
        assert [m for m in moves if m["sample"] <= trial["cue_sample"] + 1000][-1]["kind"] == "halt"


def test_a_seed_repeats_the_session_at_any_speed_and_chunking(tmp_path):
    first = simulate(tmp_path, *SHORT)
    again = simulate(tmp_path, *SHORT, speed=200)
    assert first.folder != again.folder
    assert np.array_equal(first.stored.file.load().eeg, again.stored.file.load().eeg)
    assert list(first.stored.decisions()) == list(again.stored.decisions())
    assert stored_entries(first.stored, "command") == stored_entries(again.stored, "command")
    by_block = [
        simulate(
            tmp_path, "feedback.trials=2", f"device.block_interval={block}", model=first.folder
        )
        for block in (0.012, 0.1)
    ]
    assert list(by_block[0].stored.decisions())[:600] == list(by_block[1].stored.decisions())[:600]


@pytest.mark.parametrize("seed", range(3))
def test_without_skill_calibration_is_chance_and_the_robot_stays_still(tmp_path, seed):
    # One session shows every frame, and the others the first of each phase.
    therapist = bystander() if seed else Therapist()
    session = simulate(
        tmp_path,
        "device.skill=0",
        "runs.break_duration=1",
        "calibration.trials=20",
        "feedback.trials=6",
        seed=seed,
        therapist=therapist,
    )
    assert (session.outcome.status, session.outcome.commands) == ("completed", 0)
    assert not session.outcome.calibration.above_chance
    assert any("did not differ clearly from just watching" in text for text in session.told)
    assert any("not clear yet" in line for scene in therapist.scenes for line in scene.lines)
    assert not any(
        any(s.hands.values()) for s in therapist.scenes if s.caption.startswith("Feedback")
    )


def test_a_chance_model_stays_held_until_the_operator_overrides(tmp_path):
    model = simulate(
        tmp_path, "device.skill=0", "calibration.trials=10", "feedback.trials=0"
    ).folder
    # A model at chance moves the robot only as often as the false-movement rate lets it.
    unsure = ("device.skill=0", "feedback.trials=10", "safety.false_movement_rate=0.3")
    assert simulate(tmp_path, *unsure, model=model).outcome.commands == 0
    forced = simulate(tmp_path, *unsure, "safety.override_chance=true", model=model)
    assert forced.outcome.commands > 0
    assert "overridden" in forced.outcome.warnings[0]


@pytest.mark.parametrize("side", ["left", "right"])
def test_one_side_is_cued_moved_and_scored_against_rest(tmp_path, side):
    session = simulate(tmp_path, *SHORT, f"side={side}")
    assert {row["cue"] for row in trial_rows(session.folder)} == {side}
    assert {entry["intent"] for entry in stored_entries(session.stored, "command")} == {
        f"{side}_hand"
    }
    idle = simulate(
        tmp_path, "device.skill=0", "feedback.trials=10", f"side={side}", model=session.folder
    )
    assert idle.outcome.accuracy < 0.5 < session.outcome.accuracy


def test_a_model_skips_calibration(tmp_path, visit):
    session = simulate(
        tmp_path, "device.skill=1", "feedback.trials=4", model=visit.folder / "model.json"
    )
    assert (session.outcome.trials, session.outcome.feedback_trials, session.outcome.accuracy) == (
        4,
        4,
        1,
    )
    assert (session.folder / "model.json").read_bytes() == (
        visit.folder / "model.json"
    ).read_bytes()


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [("device.sfreq=500", "is for 250 Hz"), ("device.channels=C3,Cz,C4", "has no channel F3")],
)
def test_a_model_refuses_another_device(refusal, visit, assignment, expected):
    arguments = ("paradigm", "rehab_hand", "--device", "simulated", "--model", visit.folder, *FAST)
    assert expected in refusal(*arguments, *sets(assignment))


def test_a_paused_trial_is_void_and_given_again(tmp_path):
    therapist = Therapist(
        (heading("Imagine"), Action.TOGGLE_PAUSE),
        (heading("Paused"), Action.TOGGLE_PAUSE),
        (heading("One moment"), Action.TOGGLE_PAUSE),
        (heading("Paused"), Action.TOGGLE_PAUSE),
        (lambda scene: scene.example is not None, Action.SKIP),
    )
    session = simulate(tmp_path, *SHORT, therapist=therapist)
    assert (session.outcome.status, session.outcome.trials, session.outcome.void_trials) == (
        "completed",
        13,
        2,
    )
    assert [
        row["void_reason"] for row in trial_rows(session.folder) if row["outcome"] == "void"
    ] == ["paused", "skipped"]
    assert replay(session.folder, None).mismatches == 0


@pytest.mark.parametrize(
    "screen", ["Checking", "Get ready", "Rest", "Imagine", "Relax", "One moment"]
)
def test_a_stop_keeps_the_recording(tmp_path, screen):
    session = simulate(tmp_path, *SHORT, therapist=Therapist((heading(screen), Action.STOP)))
    assert session.outcome.status == "stopped"
    assert session.stored.file.load().warnings == ()
    assert session.stored.file.load().events[-1].name == "1010"
    assert replay(session.folder, None).mismatches == 0


def test_a_bug_stops_the_robot_and_keeps_the_recording(tmp_path, visit, monkeypatch):
    push = Decoder.push

    def fail_late(self, eeg, after_gap):
        decisions = push(self, eeg, after_gap)
        return [1 / 0] if decisions and decisions[-1].sample > 3900 else decisions

    monkeypatch.setattr(Decoder, "push", fail_late)
    # Block by block, as with an amplifier, so that the robot is moving when the bug strikes.
    session = simulate(tmp_path, "device.skill=1", model=visit.folder, speed=1e9)
    assert (session.outcome.status, session.outcome.commands > 0) == ("fault", True)
    assert "ZeroDivisionError" in session.outcome.reason
    assert stored_entries(session.stored, "supervisor")[-1]["mode"] == "stopped"
    assert list(session.stored.decisions())[-1].quality == Quality.CLEAN


def test_a_new_paradigm_needs_no_python(tmp_path):
    text = REHAB_HAND.read_text("utf-8").replace(
        '"rest", "imagery", "relax"', '"rest", "warn", "imagery"'
    )
    (tmp_path / "mine.toml").write_text(
        text + "[phases.warn]\nduration = 0.4\nmarkers = [33282]\n", "utf-8"
    )
    session = simulate(tmp_path, *SHORT, paradigm=tmp_path / "mine.toml")
    assert (session.outcome.accuracy, session.folder.name[-5:]) == (1, "_mine")
    lead = marker_samples(session.stored, "769", "770") - marker_samples(session.stored, "33282")
    assert set(lead) == {100}


def test_a_session_plays_back_with_its_own_cues(tmp_path, visit):
    again = simulate(tmp_path, "calibration.trials=20", device=visit.folder)
    for cue in ("769", "770"):
        assert np.array_equal(marker_samples(again.stored, cue), marker_samples(visit.stored, cue))
    assert again.outcome.calibration == visit.outcome.calibration
    assert again.outcome.accuracy == visit.outcome.accuracy
