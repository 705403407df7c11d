"""Five visits of two patients in turn, through the command line."""

import csv
import json
import subprocess
from pathlib import Path

from hilbci.patients.visits import session_folders
from hilbci.recording.stored import read_session
from support.course import SMALL_CAP, assert_within_limits, trial_numbers
from support.environment import bids_validator
from support.processes import wait_for_line
from support.sessions import FAST, sets


def visit_of(subject, seed, skill):
    settings = (SMALL_CAP, f"device.skill={skill}", "feedback.trials=6", "watch.feedback=0")
    if not skill:
        settings += ("calibration.trials=10",)
    flags = ("--device", "simulated", "--subject", subject, "--seed", seed)
    return ("paradigm", "rehab_hand", *flags, *sets(*settings))


def test_a_course_of_five_visits(cli, spawn, monkeypatch, no_pictures):
    limits = sets("left_hand.max_angle=30", "left_hand.speed=20")
    cli("patient", "P01", "--side", "left", "--language", "th", *limits)
    cli("patient", "P01", "--score", "ARAT=9", "--date", "2020-01-06")
    cli("patient", "P02", "--side", "right")
    limits = sets("rehab_sim.right_hand.max_angle=55", "rehab_sim.right_hand.speed=45")

    first = cli(*visit_of("P01", 1, 1), *FAST).json
    weak = cli(*visit_of("P02", 11, 0), *FAST, *limits).json
    killed = spawn(*visit_of("P01", 21, 1), "--headless", "--speed", 40)
    wait_for_line(killed, "Calibration 7 of")
    killed.kill()
    killed.wait()
    interrupted = session_folders(Path("recordings/P01"))[-1]
    resumed = cli("resume", interrupted, *FAST)
    forced = cli(*visit_of("P02", 31, 0), *FAST, *sets("safety.override_chance=true")).json
    last = cli(*visit_of("P01", 41, 1), *FAST)
    cli("patient", "P01", "--score", "ARAT=14")

    assert (weak["commands"], weak["why_still"]) == (0, {"no_control": 6})
    assert assert_within_limits(Path("recordings/P01")) > 100
    assert assert_within_limits(Path("recordings/P02")) == forced["commands"]
    assert "Limits: left hand 0° to 30° at 20°/s." in resumed.err
    assert "machine-made and unreviewed" in last.err
    parts = [interrupted, Path(resumed.json["session"])]
    assert trial_numbers(parts, "calibration") == list(range(1, 11))
    assert trial_numbers(parts, "feedback") == list(range(1, 7))
    assert (first["trials"], last.json["trials"]) == (10 + 6, 10 + 6)
    assert read_session(Path(last.json["session"])).start.earlier_visit == parts[-1].name
    assert cli("replay", parts[-1]).json["mismatches"] == 0

    summary = " ".join(cli("report", "recordings/P01").json["summary"])
    assert "3 visit(s) in 4 session(s)" in summary
    assert "Attempts that moved the robot went from 100% at the first visit to 100%" in summary
    assert "Left hand: 48 trials, 18 with movement" in summary
    assert "ARAT went from 9 on 2020-01-06 to 14" in summary

    Path("recordings/P01/notes.txt").write_text("Tired after lunch.", "utf-8")
    trained = cli("train", *sorted(Path("recordings/P01").iterdir()), "--out", "m.json").json
    assert "no recording: notes.txt, patient.json, report.html." in trained["warnings"][0]
    assert trained["subjects"] == ["P01"]

    files = cli("export", "recordings/P01", "--bids", "study").json["files"]
    assert_readable_bids([Path(file) for file in files], monkeypatch)
    again = cli("export", "recordings/P01", "--bids", "study").json
    assert (again["files"], len(again["warnings"])) == ([], 4)


def assert_readable_bids(files, monkeypatch):
    tables = [file for file in files if file.name.endswith("events.tsv")]
    assert (len(tables), len({table.parent for table in tables})) == (4, 3)
    for table in tables:
        rows = list(csv.DictReader(table.read_text("utf-8-sig").splitlines(), delimiter="\t"))
        legend = json.loads(table.with_suffix(".json").read_text("utf-8"))["trial_type"]["Levels"]
        assert {row["trial_type"] for row in rows} == set(legend)
        assert {row["value"] for row in rows if row["trial_type"] == "left"} == {"769"}
        assert legend["left"] == "The cue 'left', which asks for: left hand."
        assert not any(map(str.isdecimal, legend))
    monkeypatch.setenv("DENO_DIR", str(Path("deno").absolute()))
    monkeypatch.setenv("DENO_NO_UPDATE_CHECK", "1")
    validator = bids_validator()
    found = json.loads(subprocess.run([validator, "study", "--json"], capture_output=True).stdout)
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []
