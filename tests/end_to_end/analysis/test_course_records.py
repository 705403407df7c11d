"""What counts as a visit, what is said of a trend, and where notes and scores end up."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from hilbci.analysis.report.trends import change_in_share
from hilbci.patients.records import change_patient, with_limits
from support.environment import ROOT
from support.sessions import FAST, NO_WAITS, bystander, sets, simulate

pytestmark = pytest.mark.usefixtures("no_pictures")

OUT = ("--out", "out")


def return_visit(visit, *settings, **options):
    settings = ("device.skill=1", "feedback.trials=2", *NO_WAITS, *settings)
    return simulate(Path("out"), *settings, model=visit.folder, subject="P01", **options)


def page(cli, path="out/P01"):
    return Path(cli("report", path).json["report"]).read_text("utf-8")


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([(6, 10), (8, 10), (6, 6)], "+20.0 points a visit, which chance can explain (p = 0.067)"),
        ([(60, 100), (80, 100), (60, 60)], "more than chance explains (p < 0.001)"),
        ([(20, 100), (90, 100), (30, 100), (80, 100)], "a visit, which chance can explain"),
    ],
)
def test_a_trend_is_tested_by_its_counts(counts, words):
    assert words in next(change_in_share("Attempts", "were", counts)).partition("The trend")[2]


def test_a_change_of_protocol_stands_beside_the_figures(cli, visit):
    return_visit(visit)
    return_visit(visit, "safety.false_movement_rate=0.2", "phases.imagery.duration=6")
    text = page(cli)
    assert "The protocol changed at visit(s) 2" in text
    assert "false-movement rate from 12% to 20%; length of an attempt from 4 s to 6 s" in text


def test_a_played_recording_is_nobody_s_visit(cli, visit):
    return_visit(visit)
    played = ("--device", visit.folder, "--subject", "P01", *FAST, *OUT)
    assert cli("paradigm", "rehab_hand", *played).code == 0
    assert "1 visit(s) in 1 session(s)" in page(cli)
    result = cli("export", "out", "--csv", "tables", "--bids", "bids").json
    assert len(pd.read_csv("tables/visits.csv")) == len(list(Path("bids").glob("*/ses-*"))) == 1
    assert "is no visit" in " ".join(result["warnings"])


def test_repetitions_stand_under_the_limits_that_they_ran_with(cli, visit):
    def narrow():
        limits = {"left_hand.max_angle": 20}
        change_patient(Path("out/P01"), "P01", lambda patient: with_limits(patient, limits))

    therapist = bystander((lambda scene: scene.caption == "Feedback 3 of 3", narrow))
    return_visit(visit, "side=left", "feedback.trials=3", therapist=therapist)
    text = page(cli)
    assert "<td>2 (2)</td><td>left hand 0° to 80°" in text
    assert "<td>1 (1)</td><td>left hand 0° to 20°" in text


def test_a_late_note_stays_with_its_session_and_reaches_every_output(cli, refusal, visit):
    first = return_visit(visit, note="<b>slept badly</b>")
    cli("patient", "P01", "--side", "left", *OUT)
    cli("report", first.folder)
    cli("export", "out", "--bids", "bids")
    cli("note", "out/P01", '=ปวด, in\nthe "wrist"', "--adverse")
    assert "Adverse event: =ปวด" in (first.folder / "report.html").read_text("utf-8")
    return_visit(visit)
    assert "1 adverse event(s)" in page(cli)
    assert "<td>Adverse event</td><td>=ปวด" in page(cli, "out")
    result = cli("export", "out", "--csv", "tables", "--bids", "bids").json
    assert "Check them for names" in " ".join(result["warnings"])
    assert list(pd.read_csv("tables/notes.csv").text) == [
        "<b>slept badly</b>",
        '\'=ปวด, in the "wrist"',
    ]
    assert list(pd.read_csv("tables/visits.csv").adverse_events) == [1, 0]
    sessions = pd.read_csv("bids/sub-P01/sub-P01_sessions.tsv", sep="\t")
    assert sessions.notes[0].endswith('Adverse event: =ปวด, in the "wrist"')
    participants = pd.read_csv("bids/participants.tsv", sep="\t")
    assert participants[["side", "visits_attended"]].to_numpy().tolist() == [["left", 2]]
    assert "exists, and is kept" in refusal("export", "out", "--csv", "tables")


def test_damaged_notes_are_kept_and_named(cli, refusal, visit):
    folder = return_visit(visit).folder
    (folder / "notes.json").write_text("{", "utf-8")
    assert "notes.json is not valid JSON" in refusal("note", folder, "more")
    assert (folder / "notes.json").read_text("utf-8") == "{"
    assert "notes.json is not valid JSON" in page(cli)


def test_the_first_format_of_notes_opens(cli, visit):
    shutil.copy(ROOT / "tests/samples/notes-1/notes.json", return_visit(visit).folder)
    assert "<td>Adverse event</td><td>Pain in the wrist</td>" in page(cli)


@pytest.mark.parametrize(
    ("score", "words"),
    [
        ("FMA-UE=80", "0 to 66"),
        ("Fugl-Meyer upper extremity=67", "0 to 66"),
        ("Ashworth wrist=2.5", "0, 1, 1+, 2, 3 and 4"),
        ("ARAT=1+", "valid number"),
        ("Grip=1.7e308", "too large"),
    ],
)
def test_a_score_that_its_scale_lacks_is_refused(refusal, score, words):
    assert words in refusal("patient", "P01", "--score", score)


def test_ashworth_has_its_grade_and_an_absurd_stored_score_breaks_no_report(cli, visit):
    return_visit(visit)
    assert cli("patient", "P01", "--score", "Ashworth=1+", *OUT).json["scores"][0]["value"] == 1.5
    file = Path("out/P01/patient.json")
    content = json.loads(file.read_text("utf-8"))
    content["scores"] += [{"date": f"2026-01-0{n}", "scale": "X", "value": 1.7e308} for n in (1, 2)]
    file.write_text(json.dumps(content), "utf-8")
    assert "Ashworth was 1+" in page(cli)


def test_a_prescription_holds_for_its_paradigm_until_it_is_removed(cli, refusal):
    def trials(paradigm, *more):
        return cli("paradigm", paradigm, "--describe", "--subject", "P01", *more, *OUT).json[
            "trials"
        ]

    usual = trials("rehab_hand"), trials("rehab_wrist")
    assert "Name it, with --paradigm" in refusal("patient", "P01", *sets("feedback.trials=40"))
    shutil.copytree(ROOT / "tests/samples/patient-2", "out/P01")
    assert (trials("rehab_hand"), trials("rehab_wrist")) == (usual[0] - 60, usual[1])
    assert trials("rehab_hand", *sets("feedback.trials=100")) == usual[0]
    removed = cli("patient", "P01", "--paradigm", "", *OUT).json["prescription"]
    assert removed == {"paradigm": "", "set": {"display.place": "right"}}
    assert trials("rehab_hand") == usual[0]
