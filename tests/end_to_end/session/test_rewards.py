"""What the patient gets to see of their attempts, and a difficulty that follows them."""

import math
from pathlib import Path

import pygame
import pytest

from hilbci.core.scene import Action
from hilbci.display.canvas import BACKGROUND, Canvas
from hilbci.display.painter import paint
from hilbci.recording import entries
from hilbci.session.request import Request
from hilbci.session.run import run_session
from support.sessions import NO_WAITS, Therapist, bystander, simulate

pytestmark = pytest.mark.usefixtures("no_pictures")

PERSON = ("device.sfreq=100", "device.channels=C3,Cz,C4", "device.skill=1", *NO_WAITS)
RUNS = ("feedback.trials=10", "runs.trials=5", "runs.break_duration=2")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    out = tmp_path_factory.mktemp("model")
    return simulate(out, *PERSON, "calibration.trials=10", "feedback.trials=0", seed=50).folder


def visit(model, *settings, subject="P01", therapist=None):
    therapist = therapist or Therapist()
    options = {"subject": subject, "therapist": therapist}
    options |= {"model": model} if model else {}
    return simulate(Path("out"), *PERSON, *RUNS, *settings, **options), therapist.scenes


def lines_under(scenes, heading):
    return next(" ".join(scene.lines) for scene in scenes if scene.heading.startswith(heading))


def test_movements_are_counted_summed_up_and_remembered(model):
    session, scenes = visit(model, "rehab_sim.left_hand.max_angle=10")
    assert (session.outcome.trials_moved, session.outcome.best_run) == (10, 5)
    assert "This run: 5 of 5.  That is your best so far." in lines_under(scenes, "Take a break")
    assert lines_under(scenes, "Thank you").endswith("10 attempts. 10 of them moved the hand.")
    assert max(scene.hands.get("left", 0) for scene in scenes) > 80
    watched = [scene for scene in scenes if scene.just_watch]
    assert {(scene.game, scene.score.arrival) for scene in watched} == {("orchard", None)}
    for subject, best in (("P01", 5), ("P02", 0)):
        _, later = visit(model, "feedback.trials=1", subject=subject)
        assert next(scene.score.best for scene in later if scene.score) == best


def test_a_held_robot_is_never_shown_moving_and_wins_nothing():
    session, scenes = visit(None, "device.skill=0", "calibration.trials=10")
    assert session.outcome.why_still == {"no_control": 10}
    feedback = [scene for scene in scenes if scene.score and scene.hands]
    assert {(s.score.count, s.score.arrival, *s.hands.values()) for s in feedback} == {
        (0, None, 0, 0)
    }
    assert any("You have practised 5 times." in " ".join(scene.lines) for scene in scenes)
    assert lines_under(scenes, "Thank you") == "Today you made 10 attempts."


def test_the_count_goes_on_after_an_interruption(model):
    def has_three(scene):
        return scene.heading == "Relax" and scene.score.count == 3

    stops = bystander((has_three, lambda: None), (lambda s: s.picture == "fixation", Action.STOP))
    first, scenes = visit(model, therapist=stops)
    assert not scenes[-1].heading.startswith("Thank you")
    again = Request(
        paradigm="", device="", seed=0, resumes=first.folder, headless=True, speed=math.inf
    )
    run_session(again, therapist := bystander())
    assert "This run: 5 of 5." in lines_under(therapist.scenes, "Take a break")


@pytest.mark.parametrize(
    ("settings", "rates"),
    [
        (("device.skill=0", "safety.easiest_rate=0.06"), [0.02, 0.05, 0.06]),
        (("device.skill=0",), []),
        (("safety.false_movement_rate=0.05", "safety.easiest_rate=0.2"), [0.02, 0.01]),
    ],
)
def test_the_difficulty_follows_the_patient_within_the_ceiling(model, settings, rates):
    fixed = ("safety.false_movement_rate=0.01", "feedback.trials=25", "decoder.keep_learning=false")
    session, _ = visit(model, *fixed, "watch.feedback=0", *settings)
    assert [entry.rate for entry in session.stored.entries(entries.RateChosen)] == rates


@pytest.mark.parametrize("game", ["orchard", "garden"])
def test_a_scene_at_the_right_leaves_the_left_empty(model, game):
    _, scenes = visit(model, f"display.scene={game}", "feedback.trials=1")
    pygame.font.init()
    surface = pygame.Surface((640, 360))
    paint(Canvas(surface, place="right"), next(s for s in scenes if s.score and s.score.arrival))
    drawn = (pygame.surfarray.array3d(surface) != BACKGROUND).any(axis=(1, 2))
    assert not drawn[:320].any()
    assert drawn[320:].mean() > 0.9
