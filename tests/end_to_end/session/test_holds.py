"""Holds outlive training again, a crash and a stored model, and end only for their own reason."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from hilbci.core.scene import Action
from hilbci.devices.simulation.person import SimulatedDevice
from hilbci.recording.folder import write_exclusions
from hilbci.recording.stored import read_session
from hilbci.session.request import Request
from hilbci.session.run import run_session
from support.environment import ROOT
from support.sessions import (
    FAST,
    NO_WAITS,
    Therapist,
    bystander,
    heading,
    sets,
    simulate,
    stored_entries,
    trial_rows,
)

pytestmark = pytest.mark.usefixtures("no_pictures")

OUT = Path("recordings")
SMALL = ("device.channels=C3,Cz,C4", "device.sfreq=100", "device.skill=1", *NO_WAITS)
HAND = (*SMALL, "side=left", "watch.calibration=0", "watch.feedback=0", "calibration.trials=20")
# The calibration is over by then.
TENSES_LATER = (*HAND, "device.muscle=10", "device.mishap_from=175", "feedback.trials=20")
# On so small a cap, muscle can pass for a changed electrode, whose hold would hide its own.
TENSES_LATER += ("safety.override_signal=true",)


def caption(text):
    return lambda scene: text in scene.caption


def has_said(therapist, words, times=1):
    return lambda scene: sum(words in text for text in therapist.told) >= times


def feedback(folder):
    rows = trial_rows(Path(folder))
    return [row for row in rows if row["stage"] == "feedback" and row["outcome"] != "void"]


def only_folder():
    (folder,) = OUT.glob("*/*/")
    return folder


def drop(count):
    rows = trial_rows(only_folder())[:count]
    write_exclusions(only_folder(), [int(row["cue_sample"]) for row in rows])


def train_again_and_go_on(therapist, when):
    therapist.steps += [
        (when, Action.RETRAIN),
        (has_said(therapist, "the signal differed", times=2), Action.TOGGLE_PAUSE),
    ]


def resume(folder, therapist, **overrides):
    request = Request(resumes=folder, paradigm="", device="", seed=0, headless=True, speed=math.inf)
    return run_session(replace(request, overrides=overrides), therapist)


def test_training_again_does_not_lift_a_hold_for_muscle():
    therapist = bystander()
    train_again_and_go_on(therapist, has_said(therapist, "Muscles follow the cue"))
    session = simulate(OUT, *TENSES_LATER, therapist=therapist)
    warnings = stored_entries(session.stored, "warning")
    held_at = next(each["sample"] for each in warnings if "Muscles follow" in each["text"])
    later = [row for row in feedback(session.folder) if int(row["cue_sample"]) > held_at]
    assert {row["why_still"] for row in later} == {"muscle"}
    assert session.outcome.control == "not_brain"


@pytest.fixture(scope="module")
def held_for_muscle(tmp_path_factory):
    therapist = bystander()
    therapist.steps = [(has_said(therapist, "Muscles follow the cue"), Action.STOP)]
    out = tmp_path_factory.mktemp("muscle")
    return simulate(out, *TENSES_LATER, therapist=therapist).folder


@pytest.fixture(params=["this release", "the release before"])
def stopped_for_muscle(request):
    source = ROOT / "tests/samples/holds-1/muscle"
    if request.param == "this release":
        source = request.getfixturevalue("held_for_muscle")
    return Path(shutil.copytree(source, OUT / "anonymous" / source.name))


def test_a_hold_for_muscle_outlives_a_stop(cli, stopped_for_muscle):
    result = cli("resume", stopped_for_muscle, *FAST, *sets("device.mishap_from=0")).json
    assert (result["commands"], set(result["why_still"])) == (0, {"muscle"})
    assert "not shown: muscle" in " ".join(cli("report", result["session"]).json["summary"])


def test_a_stored_model_takes_its_hold_along_until_the_person_has_relaxed(held_for_muscle):
    session = simulate(OUT, *HAND, "feedback.trials=18", model=held_for_muscle)
    reasons = [row["why_still"] for row in feedback(session.folder)]
    assert (reasons[:3], reasons[-1]) == (["muscle"] * 3, "")


def test_the_operator_s_override_is_recorded(cli, held_for_muscle):
    folder = shutil.copytree(held_for_muscle, OUT / "anonymous" / held_for_muscle.name)
    result = cli("resume", folder, *FAST, *sets("safety.allow_muscle=true")).json
    assert result["commands"]
    assert (
        "muscle_in_feedback"
        in stored_entries(read_session(Path(result["session"])), "permit")[0]["waived"]
    )


def test_a_changed_electrode_stays_held_until_the_guard_has_looked_again(cli):
    therapist = bystander()
    therapist.steps = [(has_said(therapist, "become weaker"), Action.STOP)]
    mishap = ("device.weakened=C4", "device.mishap_from=185", "feedback.trials=8")
    folder = simulate(OUT, *HAND, *mishap, therapist=therapist).folder
    mended = cli("resume", folder, *FAST, *sets("device.mishap_from=999")).json
    reasons = [row["why_still"] for row in feedback(mended["session"])]
    assert (reasons[0], reasons[-1]) == ("signal_changed", "")


@pytest.mark.parametrize(("dropped", "told"), [(14, "In 6 attempts"), (19, "is held")])
@pytest.mark.parametrize("presses", [Action.RETRAIN, Action.ARM])
def test_a_proof_is_of_the_trials_that_are_kept(dropped, told, presses):
    """Also where the operator drops trials, and then does not press Train again."""
    therapist = Therapist((caption("Feedback 2"), lambda: drop(dropped)), (heading(""), presses))
    therapist.steps.append((has_said(therapist, told), Action.TOGGLE_PAUSE))
    therapist.steps.append((caption("Feedback 3"), Action.ARM))
    session = simulate(OUT, *HAND, "feedback.trials=4", therapist=therapist)
    assert [row["why_still"] for row in feedback(session.folder)][2:] == ["no_control"] * 2


def test_trials_that_are_dropped_after_a_crash_prove_nothing_either(cli):
    therapist = bystander((caption("Feedback 2"), Action.STOP))
    folder = simulate(OUT, *HAND, "feedback.trials=3", therapist=therapist).folder
    drop(14)
    assert (
        "trained before"
        in simulate("other" / OUT, *HAND, "feedback.trials=1", model=folder).outcome.warnings[0]
    )
    result = cli("resume", folder, *FAST)
    assert "In 6 attempts, the signal did not differ" in result.err
    assert (result.json["commands"], result.json["why_still"]) == (0, {"no_control": 2})


@pytest.mark.parametrize("way", ["resume", "model"])
def test_c_adds_one_run_to_a_calibration_that_was_too_weak(way):
    weak = (*HAND, "calibration.trials=4", "runs.trials=12", "feedback.trials=2")
    first = simulate(OUT, *weak, therapist=bystander((caption("Feedback 1"), Action.STOP)))
    therapist = bystander((caption("Feedback 1"), Action.CALIBRATE))
    if way == "resume":
        _, outcome = resume(first.folder, therapist)
    else:
        outcome = simulate(OUT, *weak, model=first.folder, therapist=therapist).outcome
    assert (outcome.trials, outcome.trials_moved) == (12 + 2, 2)
    assert f"In {16 if way == 'resume' else 12} attempts" in outcome.verdict


# Questions.

ASKING = (*SMALL, "calibration.trials=14")


@pytest.fixture(scope="module")
def scanning(tmp_path_factory):
    out = tmp_path_factory.mktemp("scan")
    return simulate(out, *ASKING, "feedback.trials=0", paradigm="yes_no_scan").folder


@pytest.fixture
def dozes_off(monkeypatch):
    """From the caption `dozes_off.at` on, the person never tries, and dips after the YES tone."""
    watch = SimulatedDevice.watch

    def watch_or_doze(device, scene):
        dozing.has_begun |= dozing.at in scene.caption
        if dozing.has_begun:
            dips = scene.period and scene.offered == "YES"
            scene = replace(scene, attempt="hand" if dips else "")
        watch(device, scene)

    dozing = type("Dozing", (), {"at": "never", "has_begun": False})
    monkeypatch.setattr(SimulatedDevice, "watch", watch_or_doze)
    return dozing


def ask(model, *settings, **options):
    return simulate(OUT, *ASKING, *settings, paradigm="yes_no_scan", model=model, **options)


def test_a_person_who_leans_to_yes_from_the_start_is_never_answered_for(scanning, dozes_off):
    dozes_off.at = ""
    outcome = ask(scanning, "feedback.trials=10", seed=0).outcome
    assert (outcome.undecided, outcome.why_still) == (10, {"known_failed": 10})


def test_a_lean_that_begins_later_is_found_and_its_answers_are_doubted(cli, scanning, dozes_off):
    dozes_off.at = "Question 2"
    settings = ("feedback.trials=8", "feedback.order=no", "answer.known_rate=0.05")
    session = ask(scanning, *settings)
    assert session.outcome.answers == ["no", *["yes"] * 4, *["undecided"] * 3]
    summary = " ".join(cli("report", session.folder).json["summary"])
    assert "Do not trust the answers to question 1, 2, 3, 4, 5." in summary


def test_a_person_who_means_yes_every_time_keeps_their_answers(scanning):
    session = ask(scanning, "feedback.trials=6", "feedback.order=yes", "answer.known_rate=0.05")
    assert session.outcome.answers == ["yes"] * 6
    assert stored_entries(session.stored, "known_answer")[-1]["answer"] == "no"


def test_a_failure_after_a_resumption_reaches_the_answers_before_it(cli, scanning, dozes_off):
    therapist = bystander((caption("Question 3"), Action.STOP))
    settings = ("feedback.trials=7", "feedback.order=yes,no", "answer.known_rate=0.05")
    first = ask(scanning, *settings, therapist=therapist).folder
    cli("report", first)
    dozes_off.at = ""
    cli("resume", first, "--headless", "--speed", "max")
    assert "Do not trust the answers to question 1, 2," in (first / "report.html").read_text(
        "utf-8"
    )


def test_training_again_does_not_undo_a_failed_known_question(dozes_off):
    dozes_off.at = "Question 2"
    therapist = bystander()
    train_again_and_go_on(therapist, has_said(therapist, "the answers stop"))
    settings = (*ASKING, "feedback.trials=5", "answer.known_rate=0.5", "answer.rounds=8")
    session = simulate(OUT, *settings, paradigm="yes_no_scan", therapist=therapist)
    failed_at = stored_entries(session.stored, "known_failed")[0]["sample"]
    later = [
        entry for entry in stored_entries(session.stored, "answer") if entry["sample"] > failed_at
    ]
    assert {entry["answer"] for entry in later} == {"undecided"}


def test_an_earlier_release_s_two_known_yes_have_not_passed_the_check(cli, dozes_off):
    folder = shutil.copytree(ROOT / "tests/samples/holds-1/known", OUT / "anonymous/known")
    assert stored_entries(read_session(Path(folder)), "known_passed")
    dozes_off.at = ""
    result = cli("resume", folder, *FAST)
    assert "Before the interruption, the known questions had failed" in result.err
    assert set(result.json["answers"]) == {"undecided"}
