"""What is drawn, judged by its pixels."""

from dataclasses import replace
from itertools import pairwise
from typing import get_args

import numpy as np
import pygame
import pytest

from hilbci.config.preferences import DisplaySettings
from hilbci.core.channels import TAPPED
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Action, Scene, Sound
from hilbci.display.canvas import ACCENT, ALERT, TEXT
from hilbci.display.sounds import make_sounds
from hilbci.display.window import Window
from support.environment import require
from support.sessions import Therapist, simulate

CUE = Scene("hands", cue="left", direction="left", hands={"left": 0.0, "right": 0.0})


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
    right = bright(window, replace(CUE, cue="right", direction="right"))
    assert left[:480].sum() > 10 * left[480:].sum()
    assert right[480:].sum() > 10 * right[:480].sum()


def test_the_fingers_fold_as_the_robot_closes(window):
    scenes = [replace(CUE, hands={"left": closure}) for closure in (0, 27, 54, 90)]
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
    assert len(scenes) == 10
    for scene in scenes.values():
        lit = bright(window, scene)
        assert lit.sum() == lit[8:-8, 8:-8].sum() > 0


def test_an_unchanged_scene_is_not_drawn_again(window):
    assert [window.show(CUE), window.show(CUE)] == [True, False]


def test_closing_the_window_stops(window):
    pygame.event.post(pygame.event.Event(pygame.QUIT))
    assert window.poll() == [Action.STOP]


def pixels(window, scene):
    window.show(scene)
    return pygame.surfarray.array3d(pygame.display.get_surface())


@pytest.mark.parametrize("joint", ["wrist", "forearm"])
def test_each_joint_follows_its_angle(window, joint):
    shapes = [bright(window, replace(CUE, joint=joint, hands={"left": a})) for a in (-60, 0, 60)]
    assert min((a ^ b).sum() for a, b in pairwise(shapes)) > 1500


@pytest.mark.parametrize("count", [2, 16, 32, 64])
def test_a_tapped_electrode_stands_out_from_good_and_bad_ones(window, count):
    labels = [f"{number}: FC{number}" for number in range(1, count + 1)]
    channels = dict.fromkeys(labels, "") | {labels[0]: "flat"}
    before = pixels(window, Scene("channels", channels=channels))
    after = pixels(window, Scene("channels", channels=channels | {labels[-1]: TAPPED}))
    bad_tile = (before == ALERT).all(axis=2)
    lit = (after == TEXT).all(axis=2) & (before != after).any(axis=2)
    assert lit.sum() > 0.7 * bad_tile.sum() > 500
    assert np.array_equal((after == ALERT).all(axis=2), bad_tile)
    assert lit.sum() == lit[8:-8, 8:-8].sum()


def test_the_smiley_s_mood_shows_in_its_mouth_as_well_as_its_colour(window):
    happy, sad = (
        pixels(window, Scene("smiley", direction=side, lean=0.5))[560:700, 200:380]
        for side in ("right", "left")
    )
    (red, green, _), (red_when_sad, green_when_sad, _) = happy[70, 45], sad[70, 45]
    assert (green > red, red_when_sad > green_when_sad) == (True, True)
    assert ((happy.max(axis=2) < 60) ^ (sad.max(axis=2) < 60)).sum() > 300


def test_the_arm_is_drawn_where_it_is(window):
    def gripper(arm):
        image = pixels(window, Scene("arm", arm=arm, moving=True))
        return np.argwhere((image == ACCENT).all(axis=2)).mean(axis=0)

    right, up = gripper((1, 0)) - gripper((0, 0)), gripper((0, 1)) - gripper((0, 0))
    assert (right[0] > 100, abs(right[1]) < 1, abs(up[0]) < 1, up[1] < -50) == (True,) * 4


@pytest.mark.parametrize("words", [("ใช่", "ไม่"), ("아니", "그래")])
def test_thai_and_korean_are_letters_and_not_boxes(window, words):
    require(
        pygame.font.match_font("loma") and pygame.font.match_font("nanumgothic"),
        "the Loma and Nanum fonts",
    )
    window.check_lettering(words)
    first, second = (bright(window, Scene("blank", answer=word)) for word in words)
    assert (first ^ second).sum() > 2000


def test_letters_that_no_font_has_are_refused(window):
    with pytest.raises(HilbciError, match="No font on this computer"):
        window.check_lettering(["\U00017000\U00017001\U000187f7\U0001e7e0"])


def test_every_sound_is_its_own(window):
    sounds = {name: sound.get_raw() for name, sound in make_sounds().items()}
    assert len(set(sounds.values())) == len(get_args(Sound))
    beep = np.frombuffer(sounds["beep"], np.int16)
    assert (len(beep) / 44100, np.abs(np.fft.rfft(beep, 44100)).argmax()) == (0.07, 1000)


def test_letter_keys_work_with_a_thai_layout(window):
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=ord("ฟ"), scancode=pygame.KSCAN_A))
    assert window.poll() == [Action.ARM]
