"""Stimuli, the spellers, choices by flashes and flicker, calls and tasks, in whole sessions."""

import math
import shutil

import mne
import numpy as np
import pytest

import hilbci
from hilbci.analysis.replay import replay
from hilbci.core.scene import Action
from hilbci.devices.simulation.person import Person, PersonSettings
from hilbci.recording import entries
from hilbci.session.request import Request
from hilbci.session.run import run_session
from support.hardware import machine
from support.sessions import (
    FAST,
    NO_WAITS,
    Therapist,
    bystander,
    heading,
    marker_samples,
    sets,
    simulate,
)

pytestmark = pytest.mark.usefixtures("no_pictures")

SMALL = ("device.sfreq=100", "device.skill=1", *NO_WAITS)
FLASHES = (*SMALL, "device.channels=Fz,Cz,Pz,Oz")
IMAGERY = (*SMALL, "device.channels=C3,Cz,C4")
NO_CHECKS = "answer.known_rate=0"


@pytest.fixture(scope="module")
def spelled(tmp_path_factory):
    out = tmp_path_factory.mktemp("speller")
    return simulate(out, *FLASHES, "calibration.trials=4", "speller.copy=Hi 5", paradigm="speller")


def test_a_text_is_copied_replayed_and_reported(spelled, cli):
    spelling = spelled.outcome.spelling
    assert (spelling.text, spelling.right, spelling.wrong) == ("HI 5", 4, 0)
    assert 4 < spelling.seconds_per_letter < 20
    replayed = replay(spelled.folder, None)
    assert replayed.decisions > 40
    assert replayed.mismatches == 0
    assert 'Written: "HI 5"' in " ".join(cli("report", spelled.folder).json["summary"])
    assert "Responses" in (spelled.folder / "report.html").read_text("utf-8")


def test_each_decision_is_of_the_window_that_begins_at_its_flash(spelled):
    onsets = {entry.sample for entry in spelled.stored.entries(entries.StimulusGiven)}
    assert {each.sample - 80 for each in spelled.stored.decisions()} <= onsets
    assert set(marker_samples(spelled.stored, "target", "other")) == onsets


def test_a_session_trains_and_evaluates_by_its_own_markers(spelled):
    assert hilbci.train(spelled.folder).decoder == "evoked"
    assert hilbci.evaluate(spelled.folder, jobs=1).details["auc"] > 0.9


def test_a_person_who_attends_to_nothing_writes_nothing(tmp_path, spelled):
    settings = ("device.skill=0", "speller.copy=ABC", "phases.flash.duration=15")
    session = simulate(tmp_path, *FLASHES, *settings, paradigm="speller", model=spelled.folder)
    assert (session.outcome.spelling.text, session.outcome.spelling.undecided) == ("", 3)


def test_free_spelling_hides_the_letter_and_keeps_its_text_over_an_interruption(tmp_path, spelled):
    therapist = bystander((lambda scene: scene.said == "NX" and scene.lit, Action.STOP))
    settings = ("feedback.order=N,X,delete,O,phrase_4", "feedback.trials=5")
    options = {"paradigm": "speller", "model": spelled.folder, "therapist": therapist}
    first = simulate(tmp_path, *FLASHES, *settings, **options)
    assert first.outcome.known_questions.right == 2
    assert all(s.marked is None for s in therapist.scenes if s.caption.startswith("Letter"))
    assert len(marker_samples(first.stored, "target")) == 0
    request = Request(
        paradigm="", device="", seed=0, resumes=first.folder, headless=True, speed=math.inf
    )
    assert run_session(request, bystander())[1].spelling.text == "NO Water "


def test_a_letter_is_no_formula_in_the_table_of_trials(tmp_path, spelled):
    settings = ("speller.letters=A,=,+", "speller.copy==")
    session = simulate(tmp_path, *FLASHES, *settings, paradigm="speller", model=spelled.folder)
    assert session.outcome.spelling.text == "="
    assert ",=" not in (session.folder / "trials.csv").read_text("utf-8")


def test_flashes_answer_a_question_and_the_answer_stays(tmp_path, spelled):
    therapist = bystander()
    settings = ("feedback.order=no,yes", "feedback.trials=2")
    options = {"paradigm": "yes_no_flash", "model": spelled.folder, "therapist": therapist}
    session = simulate(tmp_path, *FLASHES, *settings, **options)
    assert session.outcome.answers == ["no", "yes"]
    assert session.outcome.commands == 2
    assert "The last answer: NO" in {scene.said for scene in therapist.scenes}
    assert not any(scene.said for scene in therapist.scenes if scene.lit)


def test_no_response_in_calibration_holds_every_answer(tmp_path):
    settings = ("device.skill=0", "calibration.trials=3", "feedback.trials=1")
    session = simulate(
        tmp_path, *FLASHES, *settings, "phases.flash.duration=5", paradigm="choose_flash"
    )
    assert session.outcome.why_still == {"no_control": 1}
    assert "no clear response" in " ".join(session.outcome.warnings)


def test_flashes_choose_a_task_and_the_next_choice_waits_for_the_arm(tmp_path, spelled):
    settings = ("feedback.order=pick_a,put_b", "feedback.trials=2", NO_CHECKS)
    session = simulate(tmp_path, *FLASHES, *settings, paradigm="arm_tasks", model=spelled.folder)
    ends = session.stored.entries(entries.TaskEnded)
    assert [(each.intent, each.reason) for each in ends] == [("pick_a", None), ("put_b", None)]
    first = session.stored.entries(entries.CommandSent)[0].sample
    flashes = session.stored.entries(entries.StimulusGiven)
    assert not any(first < each.sample < ends[0].sample for each in flashes)


def test_a_dobot_is_taught_and_moves_a_block(tmp_path, cli, refusal, plug):
    arm = machine("dobot")
    slack = ("dobot.reply_timeout=2", "safety.watchdog=2", "dobot.speed=200", "dobot.step=40")
    link = ("--out", tmp_path, *sets(f"dobot.port={plug(arm)}", *slack))
    assert "has not been taught the place a" in refusal("actuate", "dobot", "pick_a", *link)
    cli("actuate", "dobot", "left", "teach_a", "right", "teach_b", *link)
    result = cli("actuate", "dobot", "pick_a", "put_b", *link).json
    assert result["refused"] == 0
    done = [each["of"] for each in result["log"] if each["kind"] == "acknowledgement"]
    assert [each for each in done if each in ("grip", "release")] == ["release", "grip", "release"]
    assert arm.pose[:3] == pytest.approx([225, 0, 60], abs=0.5)


@pytest.mark.parametrize(("paradigm", "trials"), [("yes_no_flicker", 15), ("choose_flicker", 25)])
def test_flicker_answers_as_soon_as_it_is_sure(tmp_path, paradigm, trials):
    settings = (
        "device.channels=Pz,Oz,PO7,PO8",
        f"calibration.trials={trials}",
        "feedback.trials=3",
    )
    outcome = (session := simulate(tmp_path, *SMALL, *settings, paradigm=paradigm)).outcome
    assert (outcome.undecided, outcome.wrong_answers) == (0, 0)
    assert max(each.seconds for each in session.stored.entries(entries.Answer)) < 6
    assert replay(session.folder, None).mismatches == 0


def test_an_oddball_has_its_odds_its_pace_and_a_response(tmp_path):
    session = simulate(tmp_path, *FLASHES, "calibration.trials=6", paradigm="oddball")
    stimuli = session.stored.entries(entries.StimulusGiven)
    assert np.mean([each.cue == "target" for each in stimuli]) == pytest.approx(0.2, abs=0.07)
    gaps = np.diff([each.sample for each in stimuli]) / 100
    assert gaps.min() >= 0.79
    assert np.median(gaps) == pytest.approx(0.9, abs=0.03)
    assert session.outcome.calibration.above_chance


def test_real_responses_spell_a_text(cli, data, tmp_path):
    files = ",".join(map(str, sorted(data.glob("evoked/speller/*.edf"))))
    settings = sets(f"device.files={files}", "speller.copy=WATER PLEASE")
    device = ("--device", "recorded_person", "--events", "target=target,other=other")
    result = cli("paradigm", "speller", *device, *settings, *FAST, "--seed", 1, "--out", tmp_path)
    assert result.json["spelling"]["text"] == "WATER PLEASE"
    assert result.json["assembled"]["stretches"] == result.json["assembled"]["periods"]
    assert cli("replay", result.json["session"]).json["mismatches"] == 0


def test_one_run_of_quick_flashes_with_rarer_targets_is_enough(tmp_path):
    names = ["Fz", "Cz", "Pz", "Oz"]
    person = Person(PersonSettings(skill=1), names, 125, seed=4)
    is_target = (
        np.random.default_rng(0).permuted(np.tile(np.arange(16) < 2, (75, 1)), axis=1).ravel()
    )
    onsets = 250 + 22 * np.arange(1200) + 600 * (np.arange(1200) // 240)
    for target, onset in zip(is_target, onsets, strict=True):
        person.respond(target, onset)
    eeg = person.read(onsets[-1] + 250).T * 1e-6
    raw = mne.io.RawArray(eeg, mne.create_info(names, 125, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(onsets / 125, 0, np.where(is_target, "target", "other")))
    raw.save(tmp_path / "run_raw.fif", verbose="error")
    settings = (f"device.files={tmp_path / 'run_raw.fif'}", "speller.copy=WATER", *NO_WAITS)
    session = simulate(tmp_path, *settings, paradigm="speller", device="recorded_person")
    assert session.outcome.spelling.text == "WATER"


def test_single_real_responses_are_told_apart(data):
    first, second = sorted(data.glob("evoked/speller/*.edf"))
    found = hilbci.evaluate(first, test=[second], decoder="evoked", jobs=1)
    assert found.details["trials"] == 720
    assert found.details["auc"] > 0.89


@pytest.fixture(scope="module")
def first_visit(tmp_path_factory):
    out = tmp_path_factory.mktemp("scans")
    return simulate(out, *IMAGERY, "feedback.trials=1", paradigm="yes_no_scan", subject="P01")


def return_visit(first_visit, tmp_path, *settings, subject="P01"):
    shutil.copytree(first_visit.folder.parent, tmp_path / "P01")
    options = {"paradigm": "yes_no_scan", "subject": subject, "seed": 5}
    return simulate(tmp_path, *IMAGERY, "feedback.trials=1", *settings, **options)


def calibrated(session):
    return session.outcome.trials - session.outcome.feedback_trials


def test_a_clear_signal_ends_a_scan_s_calibration_early(first_visit):
    assert calibrated(first_visit) == 10
    assert first_visit.outcome.undecided == 0


def test_a_return_visit_begins_with_its_known_questions(first_visit, tmp_path):
    session = return_visit(first_visit, tmp_path)
    assert calibrated(session) == 0
    assert session.outcome.known_questions.right == 2
    assert session.stored.entries(entries.Answer)[0].sample / 100 < 240
    assert session.outcome.undecided == 0


def test_another_patient_does_not_get_that_decoder(first_visit, tmp_path):
    assert calibrated(return_visit(first_visit, tmp_path, subject="P02")) == 10


def test_a_decoder_that_does_not_work_today_is_followed_by_a_calibration(first_visit, tmp_path):
    session = return_visit(first_visit, tmp_path, "device.skill=0")
    assert calibrated(session) == 30
    assert session.outcome.answers == ["undecided"]


def test_the_built_in_decoder_can_begin_a_scan(tmp_path):
    settings = ("calibration.trials=0", "feedback.trials=1")
    session = simulate(tmp_path, *IMAGERY, *settings, paradigm="yes_no_scan")
    assert calibrated(session) == 0
    assert (session.outcome.undecided, session.outcome.wrong_answers) == (0, 0)
    assert replay(session.folder, None).mismatches == 0


def test_imagery_spells_through_groups_of_letters(tmp_path, first_visit):
    therapist = bystander()
    options = {"paradigm": "speller_scan", "model": first_visit.folder, "therapist": therapist}
    session = simulate(tmp_path, *IMAGERY, "speller.copy=OK", subject="P01", **options)
    assert session.outcome.spelling.text == "OK"
    assert max(len(scene.options) for scene in therapist.scenes) <= 8


def test_imagery_chooses_a_task(tmp_path, first_visit):
    settings = ("feedback.order=pick_b", "feedback.trials=1", NO_CHECKS)
    options = {"paradigm": "arm_tasks_scan", "model": first_visit.folder, "subject": "P01"}
    session = simulate(tmp_path, *IMAGERY, *settings, **options)
    assert [each.reason for each in session.stored.entries(entries.TaskEnded)] == [None]


def listening(tmp_path, first_visit, *settings, **options):
    settings = (*IMAGERY, "call.enabled=true", "feedback.trials=1", NO_CHECKS, *settings)
    options |= {"paradigm": "choose", "model": first_visit.folder, "subject": "P01"}
    return simulate(tmp_path, *settings, **options)


def test_a_confirmed_call_rings_and_leads_to_the_menu(tmp_path, first_visit, cli):
    therapist = bystander((heading("Calling the carer"), lambda: None))
    session = listening(tmp_path, first_visit, "feedback.order=water", therapist=therapist)
    calls = session.stored.entries(entries.CallSignalled, entries.Answer)
    assert calls[-2].confirmed
    assert calls[-1].answer == "water"
    assert "THE PERSON IS CALLING" in " ".join(session.told)
    assert "no nurse call" in " ".join(session.outcome.warnings)
    assert "called 1 time" in " ".join(cli("report", session.folder).json["summary"])


def test_a_person_who_rests_makes_no_call_and_is_asked_nothing(tmp_path, first_visit):
    settings = ("device.skill=0", "call.duration=200", "safety.override_signal=true")
    session = listening(tmp_path, first_visit, *settings)
    assert not any(each.confirmed for each in session.stored.entries(entries.CallSignalled))
    assert session.outcome.answers == []
    assert "listens no longer" in " ".join(session.outcome.warnings)


def test_the_carer_can_ask_without_a_call(tmp_path, first_visit):
    therapist = Therapist((heading("To call"), Action.PROCEED))
    session = listening(tmp_path, first_visit, therapist=therapist)
    assert not session.stored.entries(entries.CallSignalled)
    assert len(session.outcome.answers) == 1


def test_flashes_need_the_warning_about_seizures(tmp_path, xvfb, monkeypatch, cli):
    monkeypatch.setattr("hilbci.session.setup.patient_window._PATIENCE_SECONDS", 0.1)
    command = ("paradigm", "speller", "--device", "simulated", "--out", tmp_path)
    assert "flashing lights was not acknowledged" in cli(*command).json["error"]
