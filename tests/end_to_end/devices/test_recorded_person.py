"""Sessions with a person who is assembled from recordings."""

import csv
from pathlib import Path

import numpy as np
import pytest

from hilbci.decoding.model.file import load_model
from hilbci.devices.simulation.scalp import spread
from hilbci.devices.simulation.watching import BackOfHead
from support.sessions import FAST, NO_WAITS, sets
from support.synthetic import record, save_edf

HANDS = ("--events", "left=left,right=right")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("person")
    paths = [save_edf(record(14, seed), folder / f"run{seed}.edf") for seed in (1, 2)]
    return ",".join(map(str, paths))


def session(files, *assignments):
    settings = (f"device.files={files}", "calibration.trials=18", *NO_WAITS, *assignments)
    return ("paradigm", "rehab_hand", "--device", "recorded_person", *FAST, *sets(*settings))


def test_the_session_is_marked_as_assembled_and_says_how_often_it_reuses(cli, files):
    # Of 28 cues and 28 rests, the calibration leaves 10 each.
    settings = ("calibration.least_trials=18", "watch.calibration=0", "watch.feedback=0")
    result = cli(*session(files, "feedback.trials=14", *settings), *HANDS, "--seed", 1)
    outcome = result.json
    assert outcome["trials_moved"] >= 11
    assert outcome["assembled"] == {"periods": 28, "stretches": 20}
    assert cli("replay", outcome["session"]).json["mismatches"] == 0
    page = Path(cli("report", outcome["session"]).json["report"]).read_text(encoding="utf-8")
    assert "This was no visit" in page
    assert "20 stretches for 28 periods" in page
    progress = cli("report", Path(outcome["session"]).parent).json["summary"]
    assert not any("Repetitions" in line or "Accuracy" in line for line in progress)


def test_with_no_skill_the_person_only_rests_after_the_calibration(cli, files):
    command = session(files, "feedback.trials=10", "device.skill=0")
    outcome = cli(*command, *HANDS, "--seed", 1).json
    assert outcome["why_still"].keys().isdisjoint({"no_control"})
    assert outcome["trials_moved"] <= 2
    with (Path(outcome["session"]) / "trials.csv").open(encoding="utf-8") as table:
        assert len(list(csv.DictReader(table))) == 28


def test_what_cannot_answer_the_cues_is_refused_by_name(refusal, files):
    first = files.split(",")[0]
    assert "device.files=" in refusal(*session(""))
    assert "Name it once" in refusal(*session(f"{first},{first}"), *HANDS)
    assert "no event is named 'T1'" in refusal(*session(files), "--events", "T1=left")
    assert "missing.edf" in refusal(*session("missing.edf"), *HANDS)


def test_real_eeg_moves_the_robot_in_most_attempts_and_seldom_at_rest(cli, data):
    files = ",".join(str(data / f"physionet/S015/S015R{run}.edf") for run in ("04", "08", "12"))
    command = session(files, "calibration.trials=30", "feedback.trials=14", "watch.feedback=0")
    movement = cli(*command, "--events", "T0=rest,T1=left,T2=right", "--seed", 1).json["movement"]
    assert movement["attempts_moved"] > movement["attempts"] / 2
    assert movement["rests_would_move"] <= 0.2 * movement["rests"]


def test_a_just_watch_trial_has_the_back_of_the_head_of_an_attempt_and_the_front_of_a_rest():
    rng = np.random.default_rng(0)
    names = ("C3", "Cz", "C4", "Pz", "Oz")
    mixing = spread(names, names, 1.8)

    def stretches(sizes):
        return [(rng.normal(size=(400, 5)) * sizes @ mixing).astype("f4") for _ in range(40)]

    rests = stretches([1, 1, 1, 1, 1])
    attempts = stretches([0.5, 1, 1, 1, 0.5])
    back = BackOfHead(rests + attempts, names, 100)
    watched = np.vstack([back.exchanged(*pair) for pair in zip(rests, attempts, strict=True)])
    sources = (watched @ np.linalg.inv(mixing)).std(axis=0)
    assert sources == pytest.approx([1, 1, 1, 1, 0.5], abs=0.06)


def test_calibration_has_just_watch_trials_and_is_tested_against_them(cli, files):
    outcome = cli(*session(files, "feedback.trials=0"), *HANDS, "--seed", 1).json
    assert outcome["watch_trials"] == 9
    proof = load_model(Path(outcome["session"])).proof
    assert (proof.shown, proof.against) == (True, "watching")
