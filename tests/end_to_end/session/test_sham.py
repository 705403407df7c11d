"""A study's visits: the protocol, the sham schedule, and the blind."""

import re
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from hilbci.analysis.report.pages import write_report
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Action
from hilbci.evidence.sham import Schedule, Step
from hilbci.patients.records import change_patient, with_limits
from hilbci.patients.study import end_part
from hilbci.recording import entries
from support.sessions import Therapist, bystander, heading, simulate
from support.study import PERSON, STUDY, begin, first_in

pytestmark = pytest.mark.usefixtures("no_pictures")

OUT = Path("study")
PEOPLE = ("A1", "B2", "C3", "D4")
IDLE = (*PERSON, "device.skill=0")


def given(session, task="attempt"):
    return [each for each in session.stored.entries(entries.FeedbackGiven) if each.task == task]


def moved(session):
    return session.outcome.movement.attempts_moved


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    """A study in which a patient of each arm has had their first visit, the sham one first."""
    out = tmp_path_factory.mktemp("study")
    register = begin(out, *PEOPLE)
    return {
        arm: simulate(out, *PERSON, subject=first_in(register, arm), seed=seed)
        for seed, arm in enumerate(("control", "therapy"))
    }


def return_visit(calibrated, arm, *settings, **options):
    first = calibrated[arm].folder
    if not OUT.exists():
        shutil.copytree(first.parent.parent, OUT)
    model = OUT / first.parent.name / first.name
    return simulate(OUT, *settings, subject=first.parent.name, model=model, seed=9, **options)


def test_the_first_sham_patient_has_a_schedule_before_there_is_another_arm(calibrated):
    sham = calibrated["control"]
    assert 0 < moved(sham) < 8
    assert sum(each.own_would_move for each in given(sham)) == 8
    assert moved(calibrated["therapy"]) == 8


def test_sham_gives_what_the_other_arm_got_whatever_the_person_does(calibrated):
    sham = return_visit(calibrated, "control", *IDLE)
    assert moved(sham) == 8
    assert sum(each.own_would_move for each in given(sham)) <= 3
    theirs = [each.steps[:80] for each in given(calibrated["therapy"])]
    assert all(each.steps[:80] in theirs for each in given(sham))
    assert len(list(sham.stored.decisions())) > 1000


def test_the_other_arm_moves_by_its_own_evidence_alone(calibrated):
    own = return_visit(calibrated, "therapy", *IDLE)
    assert moved(own) <= sum(each.own_would_move for each in given(own)) <= 3


def test_sham_keeps_to_the_patient_s_limits_and_to_a_stop(calibrated):
    shutil.copytree(calibrated["control"].folder.parent.parent, OUT)
    name = calibrated["control"].folder.parent.name
    limits = {f"{side}_hand.max_angle": 12 for side in ("left", "right")}
    change_patient(OUT / name, name, lambda patient: with_limits(patient, limits))
    therapist = Therapist(
        (lambda scene: scene.moving and scene.score and scene.score.count == 3, Action.STOP)
    )
    sham = return_visit(calibrated, "control", *PERSON, therapist=therapist)
    commands = sham.stored.entries(entries.CommandSent)
    assert 0 < max(max(each.targets.values()) for each in commands) <= 12
    assert commands[-1].sample <= sham.stored.entries(entries.KeyPressed)[-1].sample


def test_sham_moves_nobody_whose_calibration_shows_no_control():
    register = begin(OUT, *PEOPLE)
    sham = simulate(OUT, *IDLE, subject=first_in(register, "control"))
    assert (sham.outcome.commands, sham.outcome.why_still) == (0, {"no_control": 8})


@pytest.mark.parametrize("how", ["withdrawn", "unblinded", "moved", "other paradigm"])
def test_outside_the_study_nothing_moves_by_sham(calibrated, how):
    shutil.copytree(calibrated["control"].folder.parent.parent, OUT)
    options = {}
    if how == "moved":
        (OUT / "study.json").unlink()
    elif how == "other paradigm":
        options["paradigm"] = "rehab_wrist"
    else:
        end_part(OUT, calibrated["control"].folder.parent.name, how, "a reason")
    session = return_visit(calibrated, "control", *IDLE, "feedback.trials=8", **options)
    assert not session.stored.start.is_blind
    assert not given(session)
    assert moved(session) <= 3
    warnings = " ".join(session.outcome.warnings)
    assert ("no visit of that study" in warnings) == (how == "moved")
    assert ("The paradigm is rehab_wrist" in warnings) == (how == "other paradigm")


def test_departures_are_recorded_and_the_difficulty_stays(calibrated):
    therapist = bystander(
        (heading("Rest"), Action.TOGGLE_PAUSE),
        (heading("Paused"), Action.EASIER),
        (heading("Paused"), Action.TOGGLE_PAUSE),
    )
    settings = (*PERSON, "feedback.trials=2", "display.place=left")
    session = return_visit(calibrated, "therapy", *settings, therapist=therapist)
    departures = ["feedback.trials is 2, and not 8.", "--model is given."]
    assert session.stored.start.study == {"name": "HAND-1", "visit": 2, "departures": departures}
    assert not session.stored.entries(entries.RateChosen)
    assert departures[0] in write_report(OUT)[0].read_text("utf-8")


def test_what_would_show_the_arm_is_refused_in_both(calibrated, cli):
    for arm, session in calibrated.items():
        assert "would show this patient's arm" in cli("replay", session.folder).json["error"]
        with pytest.raises(HilbciError, match="Leave out --publish"):
            return_visit(calibrated, arm, *PERSON, publish=True)
    end_part(OUT, None, "unblinded", "the end")
    for session in calibrated.values():
        folder = OUT / session.folder.parent.name / session.folder.name
        assert cli("replay", folder).json["mismatches"] == 0


def whole_output(out, cli):
    """All that one visit of A1 puts before the patient, the therapist and the assessor."""
    therapist = Therapist()
    session = simulate(out, *PERSON, "device.skill=0.7", subject="A1", therapist=therapist)
    cli("export", out, "--csv", out / "tables")
    pages = [write_report(path)[0] for path in (session.folder, out / "A1", out)]
    files = [*pages, session.folder / "trials.csv", *sorted(out.glob("tables/*"))]
    texts = [*session.told, *(file.read_text("utf-8") for file in files)]
    clocks = r"\d{4}-\d\d-\d\d[ T][\d:]+|[\d.]+ ms"
    output = {
        "texts": [re.sub(clocks, "", text.replace(out.name, "")) for text in texts],
        "outcome": asdict(session.outcome) | {"latency_ms": None},
        "screens": {(s.picture, s.heading, s.caption, s.keys, s.held) for s in therapist.scenes},
        "robot": [(e.sample, e.targets) for e in session.stored.entries(entries.CommandSent)],
        "files": sorted(file.name for file in session.folder.iterdir()),
    }
    return session, output


def test_given_the_same_feedback_both_arms_have_the_same_output(cli, monkeypatch):
    """Only the schedule can then tell them apart, and that is the other arm's own feedback."""
    folders = {}
    for key in "abcdef":
        register = begin(Path(f"trial_{key}"), "A1", key=key, text=STUDY.replace("= 10", "= 20"))
        folders[register.arm_of(register.enrolments[0])] = Path(f"trial_{key}")
    own, own_output = whole_output(folders["therapy"], cli)
    periods = iter(own.stored.entries(entries.FeedbackGiven))
    monkeypatch.setattr(Schedule, "draw", lambda *_: [Step(*each) for each in next(periods).steps])
    _, sham_output = whole_output(folders["control"], cli)
    assert next(periods, None) is None
    assert own_output["robot"]
    for part, value in own_output.items():
        assert sham_output[part] == value, part
