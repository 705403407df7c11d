"""Going on with a visit that broke off."""

import shutil
from datetime import datetime
from pathlib import Path

import pytest

from hilbci.core.scene import Action
from hilbci.recording.recorder import Recorder
from hilbci.recording.stored import read_session
from support.course import commands_of, trial_numbers
from support.environment import ROOT
from support.processes import wait_for_line
from support.sessions import FAST, bystander, heading, sets, simulate, stored_entries
from support.small_xdf import INFO

pytestmark = pytest.mark.usefixtures("no_pictures")

SKILLED = ("device.skill=1", "watch.feedback=0")


def stopping_at(caption, *earlier):
    return bystander(*earlier, (lambda scene: caption in scene.caption, Action.STOP))


def stopped(visit, *settings, at="Feedback 3 of", therapist=None):
    therapist = therapist or stopping_at(at)
    options = {"model": visit.folder, "subject": "P01", "therapist": therapist}
    return simulate(Path("out"), *SKILLED, "feedback.trials=5", *settings, **options)


def cues_of(*folders):
    trials = [
        trial for folder in folders for trial in stored_entries(read_session(folder), "trial")
    ]
    return [trial["cue"] for trial in trials if trial["outcome"] != "void"]


def test_feedback_goes_on_with_the_same_cues_limits_and_difficulty(cli, visit):
    limits = ("rehab_sim.left_hand.max_angle=30", "rehab_sim.left_hand.speed=20")
    therapist = stopping_at("Feedback 3 of", (heading("Get ready"), Action.STRICTER))
    first = stopped(visit, *limits, therapist=therapist)
    cli("patient", "P01", "--out", "out", *sets("left_hand.max_angle=70", "right_hand.speed=10"))
    second = Path(cli("resume", first.folder, *FAST).json["session"])
    whole = simulate(Path("other"), *SKILLED, "feedback.trials=5", model=visit.folder)
    assert trial_numbers([first.folder, second], "feedback") == [1, 2, 3, 4, 5]
    assert cues_of(first.folder, second) == cues_of(whole.folder)
    speeds = {(each["intent"], each["speed"]) for each in commands_of(second)}
    assert speeds == {("left_hand", 20), ("right_hand", 10)}
    assert max(each["targets"].get("left_hand", 0) for each in commands_of(second)) == 30
    safety = read_session(second).start.settings["paradigm"]["safety"]
    assert safety["false_movement_rate"] == 0.1
    for part in (first.folder, second, "out/P01"):
        assert "is complete, so nothing is left" in cli("resume", part, *FAST).json["error"]


def test_a_joint_that_met_resistance_stays_short_of_it(cli, visit):
    settings = (*SKILLED, "feedback.trials=3", "side=left", "rehab_sim.resists_at=40")
    first = simulate(Path("out"), *settings, model=visit.folder)
    assert "met resistance at 40°" in first.outcome.reason
    result = cli("resume", first.folder, *FAST)
    assert result.json["status"] == "completed"
    targets = [each["targets"]["left_hand"] for each in commands_of(Path(result.json["session"]))]
    assert max(targets) == 38


def test_a_fragment_sets_no_trend(cli, visit):
    simulate(Path("out"), *SKILLED, "feedback.trials=4", model=visit.folder, subject="P01", seed=9)
    fragment = stopped(visit, "device.skill=0", at="Feedback 2 of")
    summary = " ".join(cli("report", "out/P01").json["summary"])
    assert "1 broke off before half of the feedback" in summary
    assert "robot were 100%; one visit shows no trend" in summary
    cli("resume", fragment.folder, *FAST)
    summary = " ".join(cli("report", "out/P01").json["summary"])
    assert "2 visit(s) in 3 session(s)" in summary
    assert "robot went from 100% at the first visit to" in summary


def test_a_resumption_has_only_the_risk_that_is_left(cli):
    settings = ("device.skill=0", "device.channels=C3,Cz,C4", "calibration.least_trials=10")
    settings += ("calibration.trials=14", "feedback.trials=1", "watch.calibration=0")
    therapist = stopping_at("Calibration 12 of")
    first = simulate(Path("out"), *settings, therapist=therapist)
    second = read_session(Path(cli("resume", first.folder, *FAST).json["session"]))
    (before,) = (entry["spent"] for entry in stored_entries(first.stored, "release_risk"))
    (after,) = (entry["spent"] for entry in stored_entries(second, "release_risk"))
    assert before == pytest.approx(0.01 * 10 / 20, abs=0.001)
    assert after == pytest.approx(before + (0.01 - before) * 14 / 24, abs=0.0003)


def test_a_session_of_the_first_release_goes_on(cli):
    folder = Path(shutil.copytree(ROOT / "tests/samples/format-1", "old/session"))
    recording = folder / "session.xdf"
    recording.write_bytes(recording.read_bytes()[:-15_000])
    n_planned = read_session(folder).start.settings["paradigm"]["feedback"]["trials"]
    result = cli("resume", folder, *FAST)
    assert "If the cap has been off since" in result.err
    parts = [folder, Path(result.json["session"])]
    assert trial_numbers(parts, "feedback") == list(range(1, n_planned + 1))


@pytest.mark.parametrize("has_header", [True, False])
def test_a_resumption_that_was_killed_as_it_began_is_passed_over(cli, visit, has_header):
    first = stopped(visit)
    killed = Path(cli("resume", first.folder, *FAST).json["session"])
    file = killed / "session.xdf"
    file.unlink()
    if has_header:
        Recorder(file, INFO, datetime.now()).close()
    file.touch()
    last = Path(cli("resume", first.folder, *FAST).json["session"])
    assert trial_numbers([first.folder, last], "feedback") == [1, 2, 3, 4, 5]
    assert "is complete" in cli("resume", "out/P01", *FAST).json["error"]
    summary = " ".join(cli("report", "out/P01").json["summary"])
    assert "1 visit(s) in 2 session(s)" in summary
    exported = cli("export", "out/P01", "--bids", "dataset").json
    assert len(list(Path("dataset").rglob("*_events.tsv"))) == 2
    assert any(f"{killed.name} is left out" in warning for warning in exported["warnings"])


def test_what_cannot_go_on_is_refused(cli, refusal, visit, spawn):
    assert "has no paradigm" in refusal("resume", ROOT / "tests/samples/format-1/record")
    assert "holds no session.xdf" in refusal("resume", ".")
    first = stopped(visit, at="Feedback 1 of")
    other_cap = sets("device.channels=F3,Fz,F4,C3,Cz,C4,P3,Pz,P4")
    assert "Set the amplifier as it was" in refusal("resume", first.folder, *FAST, *other_cap)
    running = spawn("resume", first.folder, "--headless")
    assert "from feedback trial 1" in wait_for_line(running, "This resumes")
    assert "still being recorded" in refusal("resume", first.folder, *FAST)
