"""`replay` says which trials would have moved the robot, also with another rate or model."""

from dataclasses import asdict

import pytest

from hilbci.core.scene import Action
from support.environment import ROOT
from support.sessions import NO_WAITS, Therapist, heading, simulate, trial_rows

MODEST = (*NO_WAITS, "device.skill=0.3", "feedback.trials=12", "decoder.keep_learning=false")


def moved_trials(session):
    return [int(row["trial"]) for row in trial_rows(session.folder) if int(row["commands"])]


def would_move(replayed):
    return [trial["trial"] for trial in replayed["trials"] if trial["would_move"]]


@pytest.fixture(scope="module")
def modest(tmp_path_factory, visit):
    return simulate(tmp_path_factory.mktemp("modest"), *MODEST, model=visit.folder)


def test_a_session_s_own_settings_give_what_it_did(cli, visit, modest):
    for session in (visit, modest):
        replayed = cli("replay", session.folder).json
        assert replayed["movement"] == asdict(session.outcome.movement)
        assert would_move(replayed) == moved_trials(session)
        assert replayed["false_movement_rate"] == 0.12


def test_another_rate_gives_what_a_session_with_it_does(cli, tmp_path, visit, modest):
    strict = simulate(tmp_path, *MODEST, "safety.false_movement_rate=0.001", model=visit.folder)
    replayed = cli("replay", modest.folder, "--false-movement-rate", 0.001).json
    assert len(moved_trials(strict)) < len(moved_trials(modest))
    assert would_move(replayed) == moved_trials(strict)
    assert replayed["movement"] == asdict(strict.outcome.movement)
    assert [each["trial"] for each in replayed["trials"] if each["moved"]] == moved_trials(modest)


def test_a_rate_that_the_operator_changed_is_followed(cli, tmp_path, visit):
    therapist = Therapist(*[(heading("Take a break"), Action.STRICTER)] * 5)
    settings = (*MODEST, "runs.trials=4", "runs.break_duration=5")
    session = simulate(tmp_path, *settings, model=visit.folder, therapist=therapist)
    replayed = cli("replay", session.folder).json
    assert replayed["false_movement_rate"] == 0.01
    assert replayed["movement"] == asdict(session.outcome.movement)


def test_a_model_that_has_not_shown_control_would_move_nothing(cli, tmp_path, modest):
    settings = (*NO_WAITS, "device.skill=0", "calibration.trials=10", "feedback.trials=0")
    weak = simulate(tmp_path, *settings)
    replayed = cli("replay", modest.folder, "--model", weak.folder).json
    assert would_move(replayed) == []
    assert {trial["held"] for trial in replayed["trials"]} == {"no_control"}


def test_a_changed_electrode_holds_at_any_rate(cli, tmp_path, visit):
    settings = (*NO_WAITS, "device.weakened=C4", "feedback.trials=2")
    held = simulate(tmp_path, *settings, model=visit.folder)
    replayed = cli("replay", held.folder, "--false-movement-rate", 0.3).json
    assert would_move(replayed) == []
    assert {trial["held"] for trial in replayed["trials"]} == {"signal_changed"}


@pytest.mark.parametrize(
    ("sample", "rate", "message"),
    [
        ("model-3", 5, "should be less than or equal to 0.3"),
        ("format-1", 0.1, "does not know this person's rests"),
        ("holds-1/known", 0.1, "has no cued imagery that moves a robot"),
    ],
)
def test_a_rate_that_cannot_hold_is_refused(refusal, sample, rate, message):
    session = ROOT / "tests/samples" / sample
    assert message in refusal("replay", session, "--false-movement-rate", rate)
