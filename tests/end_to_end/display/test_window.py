"""What is drawn, judged by its pixels."""

import ctypes
import re
import warnings
from dataclasses import replace
from itertools import pairwise
from typing import get_args

import numpy as np
import pygame
import pytest
from PIL import Image
from scipy.io import wavfile

from hilbci.config.preferences import DisplaySettings
from hilbci.core.channels import TAPPED
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Action, OwnSound, Scene, Tone
from hilbci.display import canvas
from hilbci.display.canvas import ACCENT, ALERT, TEXT
from hilbci.display.lettering import lettering
from hilbci.display.sounds import make_sounds
from hilbci.display.window import Window
from hilbci.session.request import simulated_request
from hilbci.session.run import run_session
from support.environment import needs_posix, require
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
    assert len(scenes) == 11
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


def require_fonts():
    with warnings.catch_warnings(action="ignore"):  # pygame warns where it cannot list fonts
        found = pygame.font.match_font("loma") and pygame.font.match_font("nanumgothic")
    require(found, "the Loma and Nanum fonts")


@pytest.mark.parametrize("words", [("ใช่", "ไม่"), ("아니", "그래")])
def test_thai_and_korean_are_letters_and_not_boxes(window, words):
    require_fonts()
    window.check_lettering(words)

    def dark_letters(word):
        window.show(Scene("blank", answer=word))
        return pygame.surfarray.array_green(pygame.display.get_surface()) < 100

    assert (dark_letters(words[0]) ^ dark_letters(words[1])).sum() > 2000


def test_letters_that_no_font_has_are_refused(window):
    with pytest.raises(HilbciError, match="No font on this computer"):
        window.check_lettering(["\U00017000\U00017001\U000187f7\U0001e7e0"])


def test_every_sound_is_its_own(window):
    sounds = {name: sound.get_raw() for name, sound in make_sounds({}).items()}
    assert len(set(sounds.values())) == len(get_args(Tone))
    beep = np.frombuffer(sounds["beep"], np.int16)
    assert (len(beep) / 44100, np.abs(np.fft.rfft(beep, 44100)).argmax()) == (0.07, 1000)


def test_letter_keys_work_with_a_thai_layout(window):
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=ord("ฟ"), scancode=pygame.KSCAN_A))
    pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_RETURN))
    assert window.poll() == [Action.ARM]


def test_text_in_the_window_is_no_key(window):
    for letter in "are you comfortable\r":
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=ord(letter)))
    assert window.poll() == []


@needs_posix
def test_no_input_method_gets_the_letters(window):
    sdl = ctypes.CDLL(pygame.key.__file__)  # pygame itself cannot tell whether text input is on
    assert not sdl.SDL_IsTextInputActive()


def test_a_wrapped_thai_line_loses_no_letter(window):
    text = "เมื่อได้ยินเสียงสูง ให้จินตนาการว่ากำและแบมือทั้งสองข้าง เมื่อได้ยินเสียงต่ำ ให้พัก"
    whole = lettering(text, 40, TEXT, 0)
    for width in (whole.get_width() - 3, 150):
        wrapped = lettering(text, 40, TEXT, width)
        inks = [pygame.surfarray.array_alpha(each).sum() for each in (whole, wrapped)]
        assert wrapped.get_width() <= width + 10
        assert inks[1] == pytest.approx(inks[0], rel=0.003)


def test_a_long_message_stays_clear_of_the_bottom_lines(window):
    scene = Scene("message", "Paused", ("many long words " * 12,) * 5, keys="", progress=0)
    window.show(scene)
    lit = pygame.surfarray.array3d(pygame.display.get_surface()).min(axis=2) > 100
    rows = np.flatnonzero(lit.any(axis=0))
    assert 8 < rows[0] < rows[-1] < 0.88 * 540


def test_a_session_has_the_patient_s_language_and_the_clinic_s_own_media(
    tmp_path, visit, monkeypatch
):
    require_fonts()
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    photo = Image.new("RGB", (80, 40), (255, 0, 0))
    exif = photo.getexif()
    exif[0x0112] = 6  # the camera was held upright
    photo.save("cup.jpg", exif=exif)
    wavfile.write("left.wav", 8000, np.int16(9000 * np.sin(np.arange(4000))))
    played = []
    drawn = set()
    reds = []
    monkeypatch.setattr(Window, "play", lambda _, sound: played.append(sound))
    monkeypatch.setattr(canvas, "lettering", lambda *all: drawn.add(all[0]) or lettering(*all))

    def look():
        reds.append(pygame.surfarray.array_red(pygame.display.get_surface()) > 250)

    settings = {"side": "left", "feedback.trials": 1, "display.language": "th"}
    settings |= {"cues.left.picture": "cup.jpg", "cues.left.sound": "left.wav"}
    request = replace(simulated_request(tmp_path, settings), model=visit.folder, speed=20)
    therapist = Therapist((lambda scene: scene.cue, look))
    run_session(replace(request, headless=False), therapist)
    assert played == [OwnSound(str(tmp_path / "left.wav"))]
    assert reds[0].any(axis=0).sum() == pytest.approx(2 * reds[0].any(axis=1).sum(), abs=4)
    in_latin_letters = {text for text in drawn if text.isascii() and not text.isdecimal()}
    assert all(re.fullmatch(r"\d+: \w+", text) for text in in_latin_letters)
    assert "จินตนาการว่ากำและแบมือซ้าย" in drawn
    assert any("Imagine opening" in scene.heading for scene in therapist.scenes)


@pytest.mark.parametrize(
    ("paradigm", "setting", "words"),
    [
        ("rehab_hand", "cues.left.picture=none.png", "There is no file"),
        ("rehab_hand", "phases.rest.picture=long.wav", "no picture that hilbci can show"),
        ("rehab_hand", "phases.relax.sound=long.wav", "lasts 2 s, and there are only 1 s"),
        ("rehab_hand", "phases.relax.sound=bep", "beep, low, high"),
        ("ssvep", "cues.left.picture=a.png", "would never be shown"),
    ],
)
def test_media_of_no_use_are_refused_before_the_session(refusal, paradigm, setting, words):
    wavfile.write("long.wav", 8000, np.int16(9000 * np.sin(np.arange(15_900))))
    assert words in refusal("paradigm", paradigm, "--describe", "--set", setting)
