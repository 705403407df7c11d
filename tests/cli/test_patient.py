"""The patient's file, and what it does to other commands."""

import json
import shutil
from pathlib import Path

import pytest

from support.environment import ROOT
from support.sessions import sets

FILE = Path("recordings/P01/patient.json")


def settings_for(cli, subject, *flags, paradigm="rehab_hand"):
    described = cli("paradigm", paradigm, "--subject", subject, "--describe", *flags).json
    return {key: setting["value"] for key, setting in described["settings"].items()}


def test_the_file_applies_to_its_own_patient_alone(cli):
    cap = ("--cap", "gnautilus_8", "--channels", "Fz,C3,Cz,C4,P3,Pz,P4,Oz")
    limit = sets("rehab_sim.left_hand.max_angle=30")
    cli("patient", "P01", "--side", "left", "--language", "Thai", *cap, *limit)
    own = settings_for(cli, "P01", "--actuator", "rehab_serial")
    assert (own["side"], own["display.language"]) == ("left", "th")
    assert (own["rehab_serial.left_hand.max_angle"], own["device.channels"][1]) == (30, "C3")
    assert settings_for(cli, "P01", *sets("side=right"))["side"] == "right"
    assert settings_for(cli, "P01", paradigm="rehab_movements")["side"] == "left"
    assert settings_for(cli, "P01", paradigm="yes_no")["side"] == "both"
    assert settings_for(cli, "P01", "--device", "gnautilus")["device.channels"][1] == "FP2"
    other = settings_for(cli, "P02")
    assert (other["side"], other["rehab_sim.left_hand.max_angle"]) == ("both", 80)


def test_widening_is_said_and_recorded(cli):
    assert cli("patient", "P01", *sets("left_wrist.min_angle=-10")).json["warnings"] == []
    result = cli("patient", "P01", *sets("left_wrist.min_angle=-20", "left_wrist.speed=10")).json
    assert result["warnings"] == ["The left wrist's lowest angle is widened from -10° to -20°."]
    changes = [(change["before"], change["after"]) for change in result["changes"]]
    assert changes == [(-30, -10), (-10, -20), (60, 10)]


def test_a_score_is_added_corrected_and_removed(cli):
    day = ("--date", "2020-03-01")
    cli("patient", "P01", "--score", "Box and Block=7", "--score", "fugl meyer=32", *day)
    scores = cli("patient", "P01", "--score", "Fugl-Meyer=23", *day).json["scores"]
    assert [(each["scale"], each["value"]) for each in scores] == [
        ("Box and Block", 7),
        ("Fugl-Meyer", 23),
    ]
    assert len(cli("patient", "P01", "--score", "box and block=", *day).json["scores"]) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("../x", "--side", "left"), "cannot name a folder"),
        (("anonymous", "--side", "left"), "Use a pseudonym"),
        (("P01", "--side", "up"), "side is 'up'"),
        (("P01", "--language", "fr"), "th (Thai)"),
        (("P01", "--channels", "C3,C4"), "belong to a cap"),
        (("P01", "--cap", "gnautilus", "--channels", "C3,C3"), "names C3 twice"),
        (("P01", *sets("left_hand.max_angel=30")), "Did you mean 'left_hand.max_angle'"),
        (("P01", *sets("left_hand.max_angle=300")), "both from 0 to 90"),
        (("P01", *sets("left_hand.speed=nan")), "finite"),
        (("P01", "--score", "ARAT=75"), "from 0 to 57"),
        (("P01", "--score", "ARAT=12,5"), "'12,5'"),
        (("P01", "--score", "ARAT=1", "--date", "03/04/2020"), "year-month-day"),
        (("P01", "--score", "ARAT=1", "--date", "2999-01-01"), "has not come yet"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(refusal, arguments, words):
    assert words in refusal("patient", *arguments)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"name": "Ann"}, "unknown key 'name'"),
        ({"subject": "P02"}, "is for P02"),
        ({"limits": {"left_hand.speed": 500}}, "left_hand.speed is 500"),
        ({"limits": {"left_hand.speed": True}}, "left_hand.speed"),
        ({"format": 3}, "Upgrade hilbci"),
    ],
)
def test_a_file_that_cannot_be_trusted_stops_a_session(cli, change, words):
    cli("patient", "P01", "--side", "left")
    FILE.write_text(json.dumps(json.loads(FILE.read_text("utf-8")) | change), "utf-8")
    result = cli("paradigm", "rehab_hand", "--device", "simulated", "--subject", "P01")
    assert words in result.json["error"]


def old_session(name, started, joint, max_angle):
    folder = Path("recordings/P01", name)
    folder.mkdir(parents=True)
    shutil.copy(ROOT / "tests/samples/format-1/session.xdf", folder)
    description = json.loads((ROOT / "tests/samples/format-1/session.json").read_text("utf-8"))
    description |= {"subject": "P01", "started": started, "cues": ["left"]}
    description["settings"]["paradigm"]["cues"]["left"]["intent"] = joint
    description["settings"]["actuators"]["rehab_sim"][joint]["max_angle"] = max_angle
    (folder / "session.json").write_text(json.dumps(description), "utf-8")


def test_a_folder_of_the_first_release_has_each_joint_s_latest_limits(cli):
    old_session("c", "2020-01-01T10:00:00+00:00", "left_hand", 50)
    old_session("b", "2020-01-02T10:00:00+00:00", "left_hand", 30)
    old_session("a", "2020-01-03T10:00:00+00:00", "left_wrist", 20)
    assert settings_for(cli, "P01")["rehab_sim.left_hand.max_angle"] == 30
    limits = cli("patient", "P01", "--language", "de").json["limits"]
    assert (limits["left_hand.max_angle"], limits["left_wrist.max_angle"]) == (30, 20)
    assert json.loads(FILE.read_text("utf-8"))["limits"] == limits


def test_another_spelling_of_a_pseudonym_is_warned_of(cli):
    cli("patient", "P01", "--side", "left")
    assert "also a folder for P01" in cli("patient", "P-01").json["warnings"][0]


def test_moving_by_hand_keeps_to_the_patient_s_limits(cli):
    cli("patient", "P01", *sets("left_hand.max_angle=5", "left_hand.speed=40"))
    log = cli("actuate", "rehab_sim", "left_hand", "--subject", "P01", "--seconds", 0.5).json["log"]
    commands = [entry for entry in log if entry["kind"] == "command"]
    assert max(command["targets"]["left_hand"] for command in commands) == 5


def test_the_stored_sample_of_format_1_is_read_whole(cli):
    shutil.copytree(ROOT / "tests/samples/patient-1", FILE.parent)
    stored = json.loads(FILE.read_text("utf-8"))
    del stored["format"]
    assert stored.items() <= cli("patient", "P01").json.items()
