"""Choice by one imagined movement, in whole sessions."""

import html
from pathlib import Path

import pytest

from hilbci.core.scene import Action
from hilbci.devices.simulation.person import Person
from hilbci.engine.machine import Engine
from support.sessions import (
    FAST,
    NO_WAITS,
    bystander,
    sets,
    simulate,
    stored_entries,
    trial_rows,
)

pytestmark = pytest.mark.usefixtures("no_pictures")

SMALL = ("device.channels=C3,Cz,C4", "device.sfreq=100", "device.skill=1", *NO_WAITS)
NO_CHECKS = "answer.known_rate=0"


def ask(out, *settings, paradigm="yes_no_scan", **options):
    return simulate(out, *SMALL, *settings, paradigm=paradigm, **options)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    return ask(tmp_path_factory.mktemp("scan"), "calibration.trials=14", "feedback.trials=5")


@pytest.fixture
def model(calibrated):
    return calibrated.folder


def test_questions_are_answered_as_the_carer_was_told_beforehand(calibrated, cli):
    outcome = calibrated.outcome
    assert (outcome.undecided, outcome.wrong_answers, outcome.commands) == (0, 0, 5)
    assert (outcome.feedback_trials, outcome.known_questions.right) == (5, 2 + 1)
    assert outcome.forecast.answered > 0.9
    for entry in stored_entries(calibrated.stored, "answer"):
        assert entry["seconds"] == pytest.approx(10 * entry["rounds"], abs=0.2)
        assert entry["seconds"] == pytest.approx(outcome.forecast.seconds, abs=20)
    told = " ".join(calibrated.told)
    assert told.index("Expect nearly all questions") < told.index("Question 1")
    assert cli("replay", calibrated.folder).json["mismatches"] == 0
    summary = cli("report", calibrated.folder).json["summary"]
    assert f"Control: {outcome.verdict}" in summary
    assert "Known questions: 3 right, 0 wrong and 0 undecided." in summary
    assert (
        "select: 14 trials" in cli("report", calibrated.folder.parent).json["summary"][-1].lower()
    )


def test_one_of_several_options_is_chosen_and_shown(tmp_path, model):
    therapist = bystander()
    settings = ("feedback.order=turn_me,water", "feedback.trials=2")
    session = ask(tmp_path, *settings, paradigm="choose", model=model, therapist=therapist)
    assert session.outcome.answers == ["turn_me", "water"]
    assert list(dict.fromkeys(s.answer for s in therapist.scenes)) == ["", "Turn me", "Water"]
    assert not any(scene.cue for scene in therapist.scenes), "no hint at the answer"


def test_each_answer_moves_the_arm_one_step(tmp_path, model):
    settings = ("feedback.order=up,left", "feedback.trials=2")
    session = ask(tmp_path, *settings, paradigm="arm_scan", model=model)
    assert [entry["intent"] for entry in stored_entries(session.stored, "command")] == [
        "up",
        "left",
    ]


@pytest.mark.parametrize("mishap", [(), ("device.weakened=C3", "device.mishap_from=40")])
def test_a_person_who_only_rests_is_seldom_answered_for_even_with_no_guard(tmp_path, model, mishap):
    unguarded = ("device.skill=0", "safety.override_signal=true", NO_CHECKS)
    outcome = ask(tmp_path, *unguarded, *mishap, "feedback.trials=6", model=model).outcome
    # At the error rate, luck answers three of six in 0.2 % of sessions.
    assert outcome.why_still["weak_evidence"] == outcome.undecided >= 4


def test_without_control_the_carer_is_told_and_no_question_drags_on(tmp_path):
    session = ask(tmp_path, "device.skill=0", "calibration.trials=10", "feedback.trials=2")
    assert "no question is answered" in session.outcome.warnings[-1]
    assert (session.outcome.why_still, session.outcome.forecast.answered) == ({"no_control": 2}, 0)
    assert all(entry["seconds"] < 10 for entry in stored_entries(session.stored, "answer"))


def test_a_wrong_known_answer_stops_the_answers_until_two_others_are_right(
    tmp_path, model, monkeypatch, cli
):
    """The person gets the third known question the wrong way round."""
    see = Person.see
    asked = []
    update = Engine.update

    def note_known(engine):
        update(engine)
        if engine.trial and engine.trial not in asked[-1:]:
            asked.append(engine.trial)

    def see_and_confuse(person, attempt, *arguments):
        if asked and asked[-1].known and sum(trial.known for trial in asked) == 3:
            attempt = {"": "hand", "none": "hand"}.get(attempt, "")
        see(person, attempt, *arguments)

    monkeypatch.setattr(Engine, "update", note_known)
    monkeypatch.setattr(Person, "see", see_and_confuse)
    session = ask(tmp_path, "answer.known_rate=1", "feedback.trials=5", model=model)
    kinds = [entry["kind"] for entry in stored_entries(session.stored)]
    stopped = stored_entries(session.stored)[
        kinds.index("known_failed") : kinds.index("known_passed")
    ]
    answers = [(entry["kind"], entry["answer"]) for entry in stopped if "probability" in entry]
    assert set(answers) == {("known_answer", "yes"), ("known_answer", "no")}
    assert session.outcome.known_questions.wrong == 1
    assert session.outcome.commands == 5
    assert "the answers stopped" in " ".join(cli("report", session.folder).json["summary"])


def test_a_living_person_s_true_answer_is_not_made_up_and_known_ones_are_scored(
    tmp_path, model, monkeypatch, cli
):
    monkeypatch.setattr("hilbci.session.setup.rig.Rig.scripted", False)
    session = ask(tmp_path, "feedback.trials=2", "answer.known_rate=0.5", model=model)
    assert (session.outcome.accuracy, session.outcome.wrong_answers) == (None, None)
    assert {(row["cue"], row["outcome"]) for row in trial_rows(session.folder)} == {
        ("", "answered")
    }
    assert "Of 2 known questions, 2 were answered rightly" in session.outcome.verdict
    assert f"Control: {session.outcome.verdict}" in cli("report", session.folder).json["summary"]


def test_a_pause_voids_a_question_and_it_starts_afresh(tmp_path, model):
    offers = []

    def well_into_it(scene):
        offers.append(scene.period)
        return len(set(offers)) > 9

    therapist = bystander(
        (well_into_it, Action.TOGGLE_PAUSE),
        (lambda scene: scene.heading == "Paused", Action.TOGGLE_PAUSE),
    )
    session = ask(tmp_path, "feedback.trials=1", model=model, therapist=therapist)
    assert (session.outcome.void_trials, session.outcome.wrong_answers) == (1, 0)
    assert stored_entries(session.stored, "answer")[0]["rounds"] >= 6


def test_the_carer_s_text_stays_text(tmp_path, model, cli):
    text = '=1+1 <script>alert("ใช่")</script> {{ 7 * 7 }}'
    therapist = bystander()
    therapist.take_question = lambda: f"{text}\x1b\n"
    session = ask(tmp_path, "feedback.trials=1", model=model, therapist=therapist)
    page = Path(cli("report", session.folder).json["report"]).read_text(encoding="utf-8")
    assert "<script" not in page
    assert f"<td>{text}</td>" in html.unescape(page)
    assert "1+1" not in (session.folder / "trials.csv").read_text(encoding="utf-8")


def test_a_played_recording_cannot_follow_a_scan(refusal, model):
    assert "recorded_person" in refusal("paradigm", "yes_no_scan", "--device", model, *FAST)


def test_the_benchmark_s_best_person_answers_questions_with_real_eeg(cli, data):
    """S015 answers 12 of 12 in docs/benchmarks.md, where all people together answer about half."""
    files = ",".join(str(data / f"physionet/S015/S015R{run}.edf") for run in ("04", "08", "12"))
    settings = sets(f"device.files={files}", "calibration.trials=30", "feedback.trials=2")
    command = ("paradigm", "yes_no_scan", "--device", "recorded_person", "--seed", 1, *FAST)
    outcome = cli(*command, *settings, "--events", "T0=rest,T1=select,T2=select").json
    assert (sorted(outcome["answers"]), outcome["wrong_answers"]) == (["no", "yes"], 0)


def test_a_changed_electrode_is_waited_out_and_answers_nothing_while_it_lasts(tmp_path, model):
    mishap = ("device.weakened=Cz", "device.weakened_to=0.2", "device.mishap_from=20", NO_CHECKS)
    passing = ask(tmp_path, *mishap, "device.mishap_until=35", "feedback.trials=1", model=model)
    assert stored_entries(passing.stored, "electrodes")
    assert (passing.outcome.undecided, passing.outcome.wrong_answers) == (0, 0)
    lasting = ask(tmp_path, *mishap, "feedback.trials=2", model=model)
    assert lasting.outcome.why_still == {"signal_changed": 2}
