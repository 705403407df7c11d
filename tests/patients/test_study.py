"""A study's file, its randomisation and its register."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest

from hilbci.core.errors import HilbciError
from hilbci.patients.study import Enrolment, enrol, read_register
from support.environment import ROOT
from support.study import STUDY, begin

OUT = Path("study")


def with_patients(register, key, levels):
    enrolments = tuple(
        Enrolment(subject=f"P{n}", date="2026-01-01", strata={"severity": level})
        for n, level in enumerate(levels)
    )
    return register.model_copy(update={"key": str(key), "enrolments": enrolments})


def test_each_stratum_stays_balanced_and_each_seat_is_a_fair_lot():
    begun = begin(OUT)
    seats = Counter()
    for key in range(200):
        register = with_patients(begun, key, ["moderate", "severe", "severe"] * 4)
        leads = Counter()
        for seat, each in enumerate(register.enrolments):
            is_sham = register.is_sham(each)
            seats[seat] += is_sham
            leads[each.strata["severity"]] += 1 if is_sham else -1
            assert abs(leads[each.strata["severity"]]) <= 2
    assert all(75 <= count <= 125 for count in seats.values())


def test_a_later_enrolment_changes_no_arm_and_no_arm_is_written_down():
    before = begin(OUT, "A1", "B2", "C3")
    after = enrol(OUT, "D4", {"severity": "moderate"})
    assert [*map(before.arm_of, before.enrolments)] == [*map(after.arm_of, after.enrolments[:3])]
    enrolments = json.dumps(json.loads((OUT / "study.json").read_text("utf-8"))["enrolments"])
    assert "therapy" not in enrolments
    assert "control" not in enrolments


def test_a_register_from_which_a_patient_was_cut_is_refused():
    begin(OUT, "A1", "B2")
    content = json.loads((OUT / "study.json").read_text("utf-8"))
    del content["enrolments"][0]
    (OUT / "study.json").write_text(json.dumps(content), "utf-8")
    with pytest.raises(HilbciError, match="has been edited"):
        read_register(OUT)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"own"', '"sham"', 'one of them must be "own"'),
        ("[2, 4]", "[3]", "multiple of the 2 arms"),
        ("feedback.trials", "feedback.trails", "Did you mean 'feedback.trials'"),
        ('"rehab_hand"', '"missing.toml"', "missing.toml"),
        ("visits = 4", "", "'visits' is missing"),
        ("[set]", '[set]\nmode = "self_paced"', "needs cued trials"),
    ],
)
def test_a_faulty_study_is_refused_before_anything_is_written(refusal, old, new, words):
    Path("study.toml").write_text(STUDY.replace(old, new), "utf-8")
    assert words in refusal("study", "start", "study.toml")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (("start", "study/study.toml"), "belongs to the study HAND-1"),
        (("enrol", "a1", "--stratum", "severity=severe"), "enrolled already"),
        (("enrol", "B2"), "--stratum severity=moderate|severe"),
        (("enrol", "anonymous", "--stratum", "severity=severe"), "Use a pseudonym"),
        (("withdraw", "Z9", "--reason", "moved"), "Z9 is not in HAND-1"),
        (("unblind", "--reason", "curious"), "Name one patient, or say --all"),
        (("unblind", "A1", "--reason", " "), "Say why"),
    ],
)
def test_a_wrong_step_changes_nothing(refusal, command, words):
    before = begin(OUT, "A1")
    assert words in refusal("study", *command, "--out", OUT)
    assert read_register(OUT) == before


def test_the_first_format_keeps_its_arms(cli):
    shutil.copytree(ROOT / "tests/samples/study-1", OUT)
    expected = json.loads((OUT / "expected.json").read_text("utf-8"))
    assert cli("study", "unblind", "--all", "--reason", "end", "--out", OUT).json == expected
    assert cli("study", "start", OUT / "study.toml", "--out", "again").code == 0
