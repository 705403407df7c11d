"""What is drawn, judged by its pixels."""

from dataclasses import replace

import numpy as np
import pygame
import pytest

from hilbci.core.preferences import DisplaySettings
from hilbci.core.scene import Action, Scene
from hilbci.display.window import Window
from support import Therapist, simulate

CUE = Scene("hands", cue="left", side="left", hands={"left": 0.0, "right": 0.0})


@pytest.fixture
def window(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    opened = Window(DisplaySettings(width=960, height=540))
    yield opened
    opened.close()


def bright(window, scene):
    window.show(scene)
    return pygame.surfarray.array3d(pygame.display.get_surface()).min(axis=2) > 140


def test_the_cued_hand_is_the_bright_one(window):
    left = bright(window, CUE)
    right = bright(window, replace(CUE, cue="right", side="right"))
    assert left[:480].sum() > 10 * left[480:].sum()
    assert right[480:].sum() > 10 * right[:480].sum()


def test_the_fingers_fold_as_the_robot_closes(window):
    scenes = [replace(CUE, hands={"left": closure}) for closure in (0, 0.3, 0.6, 1)]
    tops = [np.flatnonzero(bright(window, scene).any(axis=0))[0] for scene in scenes]
    assert (np.diff(tops) > 5).all()


def test_every_scene_of_a_session_fits_on_the_screen(window, tmp_path):
    therapist = Therapist()
    settings = (
        "calibration.trials=6",
        "feedback.trials=2",
        "runs.trials=3",
        "cues.left.text=" + "long words " * 12,
    )
    simulate(tmp_path, *settings, therapist=therapist)
    scenes = {scene.heading: scene for scene in therapist.scenes}
    assert len(scenes) == 9
    for scene in scenes.values():
        lit = bright(window, scene)
        assert lit.sum() == lit[8:-8, 8:-8].sum() > 0


def test_an_unchanged_scene_is_not_drawn_again(window):
    assert [window.show(CUE), window.show(CUE)] == [True, False]


def test_closing_the_window_stops(window):
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    assert window.poll() == [Action.STOP]
