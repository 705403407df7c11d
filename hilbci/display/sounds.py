"""Tones, which carry cues and answers to a person who sees poorly."""

import numpy as np
import pygame

from hilbci.core.scene import Sound
from hilbci.core.signal import Floats
from hilbci.display.equipment import AUDIO_RATE

# Notes as Hz and seconds. Yes rises, no falls, and undecided stays level.
_TUNES: dict[Sound, tuple[tuple[float, float], ...]] = {
    "beep": ((1000, 0.07),),
    "low": ((400, 0.4),),
    "high": ((1200, 0.4),),
    "yes": ((523, 0.15), (659, 0.15), (1047, 0.3)),
    "no": ((392, 0.25), (262, 0.35)),
    "undecided": ((440, 0.08), (0, 0.1), (440, 0.08), (0, 0.1), (440, 0.08)),
}
_RAMP_SECONDS = 0.01
_LOUDNESS = 9000


def make_sounds() -> dict[Sound, pygame.mixer.Sound]:
    """Every tune, ready to play. The sound output must be open."""
    sounds = {}
    for name, notes in _TUNES.items():
        wave = np.hstack([_note(hz, length) for hz, length in notes])
        sounds[name] = pygame.mixer.Sound(buffer=wave.astype(np.int16).tobytes())
    return sounds


def _note(hz: float, length: float) -> Floats:
    seconds = np.arange(round(length * AUDIO_RATE)) / AUDIO_RATE
    envelope = np.clip(np.minimum(seconds, length - seconds) / _RAMP_SECONDS, 0, 1)
    return np.asarray(_LOUDNESS * envelope * np.sin(2 * np.pi * hz * seconds))
