"""Whose limits hold, after a clinic's ordinary mishaps. A simulated robot shows them."""

import json
import shutil
import threading
from pathlib import Path

import pytest

from hilbci.patients import records
from hilbci.recording.people import looks_alike
from support.sessions import sets

FILE = Path("recordings/P01/patient.json")


@pytest.fixture
def limited(cli):
    cli("patient", "P01", *sets("left_hand.max_angle=5"))


def swing(cli, subject, *flags):
    """The highest angle that the hand was sent to, and what was said."""
    result = cli(
        "actuate", "rehab_sim", "left_hand", "--subject", subject, "--seconds", 0.1, *flags
    )
    targets = [entry["targets"] for entry in result.json["log"] if entry["kind"] == "command"]
    return max(each["left_hand"] for each in targets), result.err


def edit_by_hand(old, new):
    FILE.write_text(FILE.read_text("utf-8").replace(old, new), "utf-8")


@pytest.mark.parametrize("typed", ["p01", "PO1", "P1", "P-01"])
def test_a_name_that_looks_alike_gets_the_narrower_limits(cli, limited, typed):
    highest, said = swing(cli, typed)
    assert highest == 5
    assert typed.lower() == "p01" or "also a folder for P01" in said


@pytest.mark.parametrize("other", ["P02", "P10", "P011", "S01", "P101"])
def test_other_names_do_not_look_alike(other):
    assert not looks_alike("P01", other)


@pytest.mark.parametrize("name", ["patient.json.txt", "patient.txt", "Patient (1).json"])
def test_a_misnamed_file_still_holds(cli, limited, name):
    FILE.rename(FILE.with_name(name))
    highest, said = swing(cli, "P01")
    assert highest == 5
    assert f"{name} looks like a patient's file" in said


def test_notes_beside_the_file_are_no_patient_s_file(cli, limited):
    FILE.with_name("patient notes.txt").write_text("Tired after lunch.", "utf-8")
    assert "Warning" not in swing(cli, "P01")[1]


def test_missing_limits_are_said_with_the_place_that_was_looked_in(cli, limited, monkeypatch):
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert f"Warning: NO LIMITS ARE SET for this in {FILE.absolute()}" in swing(cli, "P01")[1]


def test_a_limit_that_is_no_number_is_refused_as_that(cli, limited):
    edit_by_hand('"left_hand.speed": 70.0', '"left_hand.speed": NaN')
    assert "left_hand.speed is nan, but should be a finite" in cli("patient", "P01").json["error"]


def test_a_key_that_stands_twice_is_refused_by_name(cli, limited):
    edit_by_hand('"left_hand.speed": 70.0', '"left_hand.speed": 70.0, "left_hand.max_angle": 80')
    error = cli("actuate", "rehab_sim", "left_hand", "--subject", "P01").json["error"]
    assert "'left_hand.max_angle' stands twice" in error


def test_limits_that_contradict_each_other_are_refused(cli, limited):
    shutil.copy(FILE, FILE.with_name("patient.json.txt"))
    cli("patient", "P01", *sets("left_hand.min_angle=20", "left_hand.max_angle=40"))
    error = cli("actuate", "rehab_sim", "left_hand", "--subject", "P01").json["error"]
    assert "leave it no range" in error


@pytest.mark.parametrize("edit", ['"left_hand.max_angle": 80.0,', ""])
def test_a_limit_that_is_widened_by_hand_is_said_and_recorded(cli, limited, edit):
    edit_by_hand('"left_hand.max_angle": 5.0,', edit)
    widened = "The left hand's highest angle is widened from 5° to 80°."
    assert cli("patient", "P01").json["warnings"] == [widened]
    assert widened in swing(cli, "P01")[1]
    last = json.loads(FILE.read_text("utf-8"))["changes"][-1]
    assert (last["before"], last["after"]) == (5, 80)


def test_a_limit_that_is_given_for_two_robots_has_the_narrower_value(cli):
    both = sets("rehab_sim.left_hand.max_angle=20", "rehab_serial.left_hand.max_angle=60")
    assert cli("patient", "P01", *both).json["limits"]["left_hand.max_angle"] == 20


def test_no_writer_undoes_another_s_narrowing(cli, limited):
    """The second writer starts while the first has read the file and has not yet written it."""

    def narrow(patient):
        return records.with_limits(patient, {"left_hand.speed": 10})

    second = threading.Thread(target=records.change_patient, args=(FILE.parent, "P01", narrow))

    def translate(patient):
        second.start()
        second.join(0.3)
        return records.with_details(patient, {"language": "th"})

    records.change_patient(FILE.parent, "P01", translate)
    second.join()
    stored = cli("patient", "P01").json
    assert (stored["language"], stored["limits"]["left_hand.speed"]) == ("th", 10)
