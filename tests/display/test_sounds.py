"""The sounds of a scan's options, and the carer's own recordings."""

import wave
from pathlib import Path

import numpy as np
import pygame
import pytest

from hilbci.core.scene import OptionSound
from hilbci.display.equipment import open_sound
from hilbci.display.sounds import make_sounds, seconds_of
from support.environment import ROOT
from support.sessions import sets


def record(path, seconds, rate=16_000, channels=1, silence=0.0, size=3000):
    tone = size * np.sin(2 * np.pi * 300 * np.arange(round(seconds * rate)) / rate)
    padded = np.pad(tone, round(silence * rate))
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, 2, rate, 0, "NONE", ""))
        file.writeframes(np.repeat(padded, channels).astype("<i2").tobytes())
    return Path(path)


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (48_000, 2)])
def test_a_recording_keeps_its_length_and_loses_the_silence_around_it(rate, channels):
    file = record("น้ำ.wav", 1.5, rate, channels, silence=2)
    assert seconds_of(file) == pytest.approx(1.5 + 0.2, abs=0.02)


def test_every_option_sounds_different_and_its_answer_differs_from_its_offer():
    options = {"yes": "", "no": "", "voice": str(record("a.wav", 0.5))}
    options |= dict.fromkeys("abcde", "")
    open_sound()
    try:
        sounds = make_sounds(options)
        own = [sound.get_raw() for name, sound in sounds.items() if isinstance(name, OptionSound)]
    finally:
        pygame.mixer.quit()
    assert len(set(own)) == 16


def test_a_sound_lies_beside_its_paradigm_and_every_offer_lasts_as_long(cli):
    Path("clinic").mkdir()
    record("clinic/water.wav", 1.75)
    text = (ROOT / "paradigms/choose.toml").read_text(encoding="utf-8")
    own = text.replace('label = "Water"', 'label = "Water"\nsound = "water.wav"')
    Path("clinic/mine.toml").write_text(own, encoding="utf-8")
    settings = cli("paradigm", "clinic/mine.toml", "--describe").json["settings"]
    assert settings["phases.offer.duration"]["value"] == 1.8


def test_a_sound_that_is_of_no_use_is_refused_by_name(refusal):
    Path("voice.m4a").write_bytes(b"\0\0\0\x20ftypM4A " + bytes(200))
    Path("empty.wav").touch()
    problems = {
        "missing.wav": "Cannot read",
        "voice.m4a": "no sound that hilbci can play",
        "empty.wav": "no sound that hilbci can play",
        record("quiet.wav", 1, size=0): "is silent",
        record("speech.wav", 6): "lasts over 5 s",
    }
    for file, problem in problems.items():
        message = refusal("paradigm", "choose", "--describe", *sets(f"options.pain.sound={file}"))
        assert message.startswith("options.pain.sound: ")
        assert str(file) in message
        assert problem in message
