"""Eight simulated patients go through a study, by the command line and by the console."""

from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import fisher_exact

from hilbci.recording import entries
from hilbci.recording.stored import read_session
from support.sessions import FAST, sets, trial_rows
from support.study import PERSON, STUDY, fixed_key
from support.widgets import choose, click, ends, pick, retype, says, start, until

pytestmark = pytest.mark.usefixtures("no_pictures")

PATIENTS = [f"P{number}" for number in range(11, 19)]
OUT = ("--out", "out")
# They have control, and it often falls short, so that their own evidence varies.
WEAK = (*PERSON, "device.skill=0.5")


def visit_by_console(console, patient):
    choose(console, *WEAK, who=patient)
    assert console.setup.today.text() == "Next is visit 4 of 4 in the study HAND-1."
    folder = start(console)
    ends(console, "The session is complete")
    assert not console.monitor.evidence.curves
    pick(console.notes.kind, "Adverse event")
    retype(console.notes.text, "=headache")
    assert read_session(folder).start.study["departures"] == []


def run_the_study(cli, console):
    Path("study.toml").write_text(STUDY.replace("trials = 10", "trials = 20"), "utf-8")
    with fixed_key():
        assert cli("study", "start", "study.toml", *OUT).code == 0
    for index, patient in enumerate(PATIENTS):
        severity = f"severity={('moderate', 'severe')[index % 2]}"
        assert cli("study", "enrol", patient, "--stratum", severity, *OUT).code == 0
        cli("patient", patient, "--side", "left", "--score", f"ARAT={index}", *OUT)
    for visit in range(1, 5):
        for index, patient in enumerate(PATIENTS):
            if (patient, visit) == ("P18", 3):
                cli("note", "out/P18", "too tired", "--stop")
                assert cli("study", "withdraw", patient, "--reason", "moved away", *OUT).code == 0
            elif (patient, visit) == ("P11", 4):
                visit_by_console(console, patient)
            elif (patient, visit) != ("P18", 4):
                person = (
                    "--device",
                    "simulated",
                    "--subject",
                    patient,
                    "--seed",
                    10 * index + visit,
                )
                assert cli("paradigm", "rehab_hand", *person, *sets(*WEAK), *FAST, *OUT).code == 0


def moved_by_evidence(visits):
    """Attempts by whether the person's own evidence was enough, and by whether they moved."""
    table = [[0, 0], [0, 0]]
    for visit in visits.itertuples():
        stored = read_session(Path("out", visit.subject, visit.sessions))
        periods = [each for each in stored.entries(entries.FeedbackGiven) if each.task == "attempt"]
        trials = [each for each in stored.entries(entries.ScoredTrial) if each.stage == "feedback"]
        for period, trial in zip(periods, trials, strict=True):
            if not period.held:
                table[period.own_would_move][bool(trial.commands)] += 1
    return table


def test_a_study_from_its_file_to_its_tables(cli, console, hurry):
    hurry(40)
    run_the_study(cli, console)
    cli("export", "out", "--csv", "blind")
    blind = pd.read_csv("blind/visits.csv")
    assert blind[["arm", "attempts_with_evidence"]].isna().all(axis=None)
    summary = " ".join(cli("report", "out").json["summary"])
    assert "1 withdrew and 0 are unblinded. They attended 30 of 32 planned visits" in summary

    arms = cli("study", "unblind", "--all", "--reason", "the end", *OUT).json["arms"]
    cli("export", "out", "--csv", "tables")
    subjects, visits, scores, notes, legend = (
        pd.read_csv(f"tables/{name}.csv")
        for name in ["subjects", "visits", "scores", "notes", "legend"]
    )
    assert dict(zip(subjects.subject, subjects.arm, strict=True)) == arms
    assert list(subjects.visits_attended) == [4] * 7 + [2]
    assert list(scores.value) == list(range(8))
    assert notes[["subject", "visit", "kind", "text"]].to_numpy().tolist() == [
        ["P11", 4, "adverse_event", "'=headache"],
        ["P18", 2, "stop_reason", "too tired"],
    ]
    assert list(legend.column[legend.file == "visits.csv"]) == list(visits.columns)
    assert visits.erd_mu_left_opposite.mean() < min(visits.erd_mu_left_same.mean(), 0)
    assert visits.therapy_minutes.to_numpy() == pytest.approx(8 * 7 / 60, abs=0.01)
    for visit in visits.itertuples():
        rows = trial_rows(Path("out", visit.subject, visit.sessions))
        attempts = [row["commands"] != "0" for row in rows if row["stage"] == "feedback"]
        assert (visit.attempts, visit.attempts_moved) == (len(attempts), sum(attempts))

    own, sham = (moved_by_evidence(visits[visits.arm == arm]) for arm in ("therapy", "control"))
    print("By own evidence (rows) and movement (columns):", own, sham)
    assert min(map(sum, sham)) >= 10
    assert fisher_exact(sham).pvalue > 0.05
    assert own[0][1] == 0
    assert fisher_exact(own).pvalue < 1e-6
    shares = [(each[0][1] + each[1][1]) / sum(map(sum, each)) for each in (own, sham)]
    assert shares[0] == pytest.approx(shares[1], abs=0.15)


def test_the_console_opens_on_the_prescription_and_can_write_it(cli, console):
    dose = sets("feedback.trials=40", "safety.false_movement_rate=0.05")
    cli("patient", "P01", "--paradigm", "rehab_wrist", *dose, *OUT)
    setup = console.setup
    choose(console, "feedback.trials=30", paradigm="rehab_wrist")
    assert setup.rate.value() == 5
    click(setup.prescribe)
    choose(console, who="P02")
    assert (setup.rate.value(), setup.today.text()) == (12, "")
    pick(setup.subject.names, "P01")
    assert (setup.paradigm.currentText(), setup.rate.value()) == ("rehab_wrist", 5)
    assert setup.chosen_paradigm().feedback.trials == 30


def test_a_pause_on_one_monitor_gives_the_panels(console, visit, monkeypatch):
    choose(console, model=visit.folder)
    start(console)
    monkeypatch.setattr(console, "_shares_monitor", True)
    until(lambda: console.is_shrunk)
    assert not console.docks["Signal"].isVisible()
    click(console.controls.pause)
    says(console, "Paused")
    assert all(console.docks[name].isVisible() for name in ("Signal", "Review", "Notes"))
    click(console.controls.pause)
    until(lambda: console.is_shrunk)
