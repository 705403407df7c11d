"""A model knows its people, its movements and its trials."""

import json
import shutil
from pathlib import Path

import pytest

from hilbci.core.scene import Action
from hilbci.decoding.model.file import load_model
from support.environment import ROOT
from support.hardware import connection, machine
from support.sessions import FAST, NO_WAITS, Therapist, run, sets, simulate, trial_rows
from support.synthetic import record, save_edf

pytestmark = pytest.mark.usefixtures("no_pictures")

ASK = ("paradigm", "yes_no", "--device", "simulated", "--seed", 5, *FAST)
ASK += (*sets("device.skill=1", "feedback.trials=2"),)
BRIEF = (*NO_WAITS, "device.skill=1", "side=left", "phases.rest.duration=2.1")


@pytest.fixture(scope="module")
def first_patient(tmp_path_factory):
    out = tmp_path_factory.mktemp("clinic")
    settings = ("device.skill=1", "calibration.trials=40", "feedback.trials=0")
    return simulate(out, *settings, paradigm="yes_no", subject="P01").folder


def summary_of(cli, result):
    return " ".join(cli("report", result["session"]).json["summary"])


def test_a_model_from_train_answers_only_for_its_own_subject(cli, first_patient):
    cli("train", first_patient, "--channels", "C3,Cz,C4", "--length", 1.5, "--out", "m.json")
    other = cli(*ASK, "--model", "m.json", "--subject", "P02")
    assert other.json["answers"] == ["undecided"] * 2
    assert other.json["why_still"] == {"other_model": 2}
    assert "The model is from P01, and this session is for P02" in other.err
    assert "Cross-validated" not in other.err
    assert cli(*ASK, "--model", "m.json", "--subject", "p_01").json["undecided"] == 0
    # With no baseline of P02's own, the guard can take their strong imagery for a weak electrode.
    unguarded = sets("safety.override_signal=true")
    accepted = cli(*ASK, "--model", "m.json", "--subject", "P02", "--accept-model", *unguarded)
    assert accepted.json["undecided"] == 0


def test_a_model_keeps_its_owner_when_it_is_copied_or_used_for_another(cli, first_patient):
    borrowed = cli(*ASK, "--model", first_patient, "--subject", "P02").json["session"]
    shutil.copy(Path(borrowed, "model.json"), "copy.json")
    for model in (borrowed, "copy.json"):
        assert cli(*ASK, "--model", model, "--subject", "P02").json["undecided"] == 2


def test_train_is_told_whose_loose_files_are(cli, refusal):
    file = save_edf(record(20), Path("Downloads/run.edf").absolute())
    assert "cannot name a folder" in refusal("train", file, "--subject", "../x", "--out", "m.json")
    assert cli("train", file, "--out", "m.json").json["subjects"] == []
    assert cli("train", file, "--subject", "P07", "--out", "m.json").json["subjects"] == ["P07"]


def test_the_simulated_person_s_model_answers_for_nobody_real(cli, data):
    cap = sets("device.sfreq=160", "device.skill=1", "calibration.trials=20", "feedback.trials=0")
    model = cli("paradigm", "yes_no", "--device", "simulated", "--seed", 1, *cap, *FAST).json
    real = ("--device", data / "physionet/S001/S001R04.edf", "--events", "T1=left,T2=right")
    result = cli("paradigm", "yes_no", *real, "--model", model["session"], *FAST).json
    assert (result["commands"], result["why_still"]) == (0, {"other_model": 15})


def test_a_hand_model_drives_no_real_forearm_until_the_operator_accepts_it(tmp_path, visit, plug):
    robot = machine("rehab_serial")
    therapist = Therapist(
        (lambda scene: scene.caption == "Feedback 1 of 2", Action.ARM),
        (lambda scene: scene.caption == "Feedback 2 of 2" and not robot.moves, Action.ACCEPT_MODEL),
        (lambda scene: "The model is accepted." in therapist.told, Action.ARM),
    )
    # The person imagines the hand, so that only the hold can keep the robot still.
    hand = ("cues.left.movement=hand", "cues.left.intent=left_forearm")
    hand += ("rehab_serial.left_forearm.max_angle=50",)
    forearm_model = json.loads((visit.folder / "model.json").read_text("utf-8"))
    forearm_model["origin"]["movements"]["left"] = "left_forearm"
    Path("m.json").write_text(json.dumps(forearm_model), "utf-8")
    session = run(
        tmp_path, "simulated", *BRIEF, *hand, "feedback.trials=2",
        *connection("rehab_serial", plug(robot)),
        model=Path("m.json"), actuators=["rehab_serial"], arm=True, therapist=therapist,
    )  # fmt: skip
    assert [int(row["commands"]) > 0 for row in trial_rows(session.folder)] == [False, True]
    assert any("Press M" in text for text in session.told)


@pytest.mark.parametrize("first_format", [False, True])
def test_a_model_of_another_movement_is_named(tmp_path, visit, first_format):
    sample = ROOT / "tests/samples/format-1"
    options = {"model": sample, "device": sample / "device.toml", "seed": 7}
    options = options if first_format else {"model": visit.folder}
    session = simulate(tmp_path, "feedback.trials=1", paradigm="rehab_forearm", **options)
    told = "has learnt the left hand, and this session asks for the left forearm"
    assert any(told in warning for warning in session.outcome.warnings)


@pytest.mark.parametrize("made_by", ["train", "playback", "first format"])
def test_a_model_that_plays_its_own_trials_shows_no_control(cli, made_by):
    file, other = (save_edf(record(20, n), Path(f"{n}.edf").absolute()) for n in (0, 1))
    play = ("paradigm", "rehab_hand", *FAST, "--device")
    if made_by == "playback":
        model = cli(*play, file, *sets("calibration.trials=14")).json["session"]
    else:
        model = cli("train", file, "--length", 1.5, "--out", "m.json").json["model"]
    if made_by == "first format":
        values = json.loads(Path(model).read_text("utf-8")) | {"format": 1}
        del values["origin"], values["baseline"], values["confounds"]
        Path(model).write_text(json.dumps(values), "utf-8")
    own = cli(*play, file, "--model", model).json
    assert "had control" not in summary_of(cli, own)
    assert (own["control"], own["score"]["held_out"]) == ("not_held_out", False)
    assert "The person had control" in summary_of(cli, cli(*play, other, "--model", model).json)


def test_a_session_s_model_knows_the_session_s_own_recording(cli, visit):
    played = ("paradigm", "rehab_hand", "--device", visit.folder, "--model", visit.folder, *FAST)
    assert cli(*played, *sets("feedback.trials=4")).json["control"] == "not_held_out"
    assert "may flatter" in cli("replay", visit.folder, "--model", visit.folder).json["warnings"][0]


def test_a_prior_that_holds_the_test_person_is_refused(cli, refusal):
    files = {
        (person, day): save_edf(
            record(10, 2 * person + day), Path(f"P{person}/{day}.edf").absolute()
        )
        for person in range(3)
        for day in range(2)
    }
    cli("train", files[0, 0], files[1, 0], "--out", "prior.json")
    later = ("evaluate", files[1, 1], files[2, 1], "--prior", "prior.json", "--jobs", 1)
    assert "prior was trained on P1" in refusal(*later, "--split", "subject")
    assert cli(*later, "--split", "kfold", "--folds", 5).json["trials"] == 20
    pooled = cli("train", files[1, 1], files[2, 1], "--prior", "prior.json", "--out", "m.json")
    assert "unseen people" not in pooled.err


def test_bids_subjects_are_different_people(cli):
    files = [
        save_edf(record(10, n), Path(f"bids/sub-0{n}/eeg/sub-0{n}_task-mi_eeg.edf").absolute())
        for n in range(1, 4)
    ]
    scores = cli("evaluate", *files, "--split", "subject", "--jobs", 1).json["subjects"]
    assert list(scores) == ["sub-01", "sub-02", "sub-03"]
    cli("train", *files, "--out", "m.json")
    assert load_model(Path("m.json")).people == 3


@pytest.mark.parametrize(("subject", "warned"), [("P02", True), ("Anonymous", False)])
def test_another_person_s_model_is_pointed_out(cli, visit, subject, warned):
    result = cli(
        *("paradigm", "rehab_hand", "--device", "simulated", "--subject", subject, *FAST),
        *("--model", visit.folder / "model.json", *sets("feedback.trials=1")),
    )
    assert result.code == 0
    assert any("session of anonymous" in text for text in result.json["warnings"]) == warned


def test_a_session_s_model_brings_its_side_and_a_widened_limit_is_reported(cli):
    folder = ROOT / "tests/samples/model-3"
    session = ("paradigm", "rehab_hand", "--device", ROOT / "tests/samples/format-1/device.toml")
    session += ("--model", folder, "--seed", 9, "--subject", "P01", "--headless", "--speed", "max")
    cli("patient", "P01", *sets("left_hand.max_angle=30"))
    result = cli(*session, *sets("feedback.trials=2", "rehab_sim.left_hand.max_angle=50"))
    widening = "The left hand's highest angle is widened from 30° to 50°."
    assert "The left side is trained." in result.err
    assert f"Warning: {widening}" in result.err
    summary = cli("report", result.json["session"]).json["summary"]
    assert f"Limits: Left hand 0° to 50° at 70°/s. {widening}" in summary
    assert widening not in cli(*session, "--no-report", *sets("feedback.trials=1")).err
