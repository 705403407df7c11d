"""yes_no, where a wrong answer is worse than none."""

import pytest

from hilbci.core.scene import Action
from hilbci.devices.simulation.person import Person
from support.sessions import (
    NO_WAITS,
    Therapist,
    marker_samples,
    simulate,
    stored_entries,
    trial_rows,
)

USUAL = ("device.channels=C3,Cz,C4", "device.skill=1", "calibration.trials=20")
USUAL += ("runs.break_duration=1",)


def ask(out, *settings, **options):
    return simulate(out, *USUAL, *settings, paradigm="yes_no", **options)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return ask(tmp_path_factory.mktemp("yes_no"), "feedback.trials=0").folder


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_person_with_no_control_gets_no_answer_even_with_the_override(tmp_path, seed):
    outcome = ask(
        tmp_path, "device.skill=0", "safety.override_chance=true", "feedback.trials=20", seed=seed
    ).outcome
    assert (outcome.undecided, outcome.commands) == (20, 0)


def test_a_person_who_has_lost_control_since_calibration_is_hardly_answered_for(tmp_path, model):
    assert (
        ask(tmp_path, "device.skill=0", "feedback.trials=40", model=model).outcome.undecided >= 38
    )


@pytest.mark.parametrize("decoder", ["auto", "stacked"])
def test_ten_true_yes_in_a_row_stay_yes(tmp_path, decoder):
    session = ask(
        tmp_path,
        "feedback.order=left",
        "feedback.trials=10",
        f"decoder.name={decoder}",
        "calibration.trials=40",
    )
    assert session.outcome.answers == ["yes"] * 10


def test_a_fixed_window(tmp_path):
    settings = ("answer.window=fixed", "feedback.order=left,right", "calibration.trials=40")
    outcome = ask(tmp_path, *settings, "feedback.trials=4").outcome
    assert outcome.answers == ["yes", "no"] * 2


def test_the_words_and_their_sides_are_settable(tmp_path, model):
    settings = (
        "answer.yes=ใช่",
        "answer.no=아니요",
        "answer.yes_side=right",
        "feedback.order=right,left",
    )
    therapist = Therapist()
    session = ask(
        tmp_path, *settings, "feedback.trials=2", model=model, therapist=therapist, speed=15
    )
    assert (session.outcome.answers, session.outcome.wrong_answers) == (["yes", "no"], 0)
    assert list(dict.fromkeys(scene.answer for scene in therapist.scenes)) == ["", "ใช่", "아니요"]
    assert {scene.words for scene in therapist.scenes if scene.picture == "ball"} == {
        ("아니요", "ใช่")
    }
    real = [scene for scene in therapist.scenes if scene.caption.startswith("Question")]
    assert {(scene.cue, scene.direction) for scene in real} == {(None, None)}, "no hint"


def test_confirmation_swaps_the_sides_and_catches_a_hand_that_is_stuck(
    tmp_path, model, monkeypatch
):
    settings = ("answer.confirm=true", "feedback.order=left,right", "feedback.trials=2")
    session = ask(tmp_path, *settings, model=model)
    assert (session.outcome.answers, session.outcome.commands) == (["yes", "no"], 2)
    assert len(marker_samples(session.stored, "783")) == 4
    see = Person.see
    monkeypatch.setattr(
        Person, "see", lambda self, attempt, *at: see(self, attempt.replace("right", "left"), *at)
    )
    assert ask(tmp_path, *settings, model=model).outcome.answers == ["undecided"] * 2


def test_the_carer_starts_each_question_and_a_pause_gives_no_answer(tmp_path, model):
    def waiting(scene):
        return "Enter" in scene.keys

    therapist = Therapist(
        (waiting, Action.PROCEED),
        (lambda scene: len(scene.trace) > 5, Action.TOGGLE_PAUSE),
        (lambda scene: scene.heading == "Paused", Action.TOGGLE_PAUSE),
        (lambda scene: sum(map(waiting, therapist.scenes)) > 10, Action.STOP),
    )
    quick = (*NO_WAITS, "phases.ask.duration=0.1", "phases.ready.duration=1")
    outcome = ask(tmp_path, *quick, model=model, therapist=therapist, speed=1).outcome
    assert (outcome.answers, outcome.commands, outcome.trials) == ([], 0, 0)


def test_a_real_person_s_true_answer_is_not_made_up(tmp_path, model, monkeypatch):
    monkeypatch.setattr("hilbci.session.setup.rig.Rig.scripted", False)
    session = ask(tmp_path, "feedback.trials=2", model=model)
    assert (session.outcome.accuracy, session.outcome.wrong_answers) == (None, None)
    assert {(row["cue"], row["outcome"]) for row in trial_rows(session.folder)} == {
        ("", "answered")
    }
    assert {
        e["label"] for trial in stored_entries(session.stored, "trial") for e in trial["epochs"]
    } == {"unknown"}


def test_further_attempts_answer_more_questions_and_stop_at_their_limit(tmp_path, model):
    weak = ("device.skill=0.55", "feedback.trials=16", "answer.known_rate=0")
    once = ask(tmp_path, *weak, "answer.rounds=1", model=model)
    again = ask(tmp_path, *weak, "answer.rounds=3", model=model)
    assert again.outcome.undecided < once.outcome.undecided
    assert (once.outcome.wrong_answers, again.outcome.wrong_answers) == (0, 0)
    entries = stored_entries(again.stored, "answer")
    assert {entry["rounds"] for entry in entries} <= {1, 2, 3}
    assert all(entry["rounds"] == 3 for entry in entries if entry["answer"] == "undecided")


def test_the_carer_is_told_at_calibration_what_to_expect(tmp_path, model):
    able = ask(tmp_path, "feedback.trials=1", model=model)
    assert any(text.startswith("Expect ") for text in able.told)
    unable = ask(tmp_path, "device.skill=0", "feedback.trials=1")
    assert not any(text.startswith("Expect ") for text in unable.told)
    assert "no question will be answered" in unable.outcome.warnings[-1]
    assert "yes_no_scan" in unable.outcome.warnings[-1]
