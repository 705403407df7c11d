"""Tones and recorded words, which carry cues and answers to a person who does not see them."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pygame
from numpy.typing import NDArray

from hilbci.core.errors import HilbciError, cannot
from hilbci.core.scene import OptionSound, OwnSound, Sound, Tone
from hilbci.core.signal import Floats
from hilbci.display.equipment import AUDIO_RATE, open_sound

_Tune = tuple[tuple[float, float], ...]  # notes, as Hz and seconds
_Wave = NDArray[np.int16]

# Yes rises, no falls, and undecided stays level.
_TUNES: dict[Tone, _Tune] = {
    "beep": ((1000, 0.07),),
    "low": ((400, 0.4),),
    "high": ((1200, 0.4),),
    "yes": ((523, 0.15), (659, 0.15), (1047, 0.3)),
    "no": ((392, 0.25), (262, 0.35)),
    "undecided": ((440, 0.08), (0, 0.1), (440, 0.08), (0, 0.1), (440, 0.08)),
    "call": ((1319, 0.3), (1047, 0.45), (0, 0.15)) * 3,
}
_CHIME: _Tune = (*((1568, 0.07), (2093, 0.07)) * 4, (0, 0.25))
# Other options are counted in beeps: one to four low ones, and then one to four high ones.
_COUNTING_HZ = (330, 880)
_MOST_BEEPS = 4
_RAMP_SECONDS = 0.01
_LOUDNESS = 9000
_CALL_GAIN = 3
_SILENCE = 0.03  # of a recording's peak
_MARGIN_SECONDS = 0.1
_LARGEST_BYTES = 20_000_000
_REMEDY = "Record it again as a WAV, MP3, OGG or FLAC file."


def make_sounds(
    option_files: Mapping[str, str], own_files: Collection[str] = ()
) -> dict[Sound, pygame.mixer.Sound]:
    """Every sound, ready to play. The sound output must be open.

    `option_files` has each option's sound file, or nothing for a tune. `own_files` are those of
    cues and phases.
    """
    waves: dict[Sound, _Wave] = {name: _played(tune) for name, tune in _TUNES.items()}
    waves["call"] = _CALL_GAIN * waves["call"]
    for index, (option, file) in enumerate(option_files.items()):
        wave = _recorded(Path(file)) if file else _played(_tune_of(option, index))
        waves[OptionSound(option)] = wave
        waves[OptionSound(option, chosen=True)] = np.hstack([_played(_CHIME), wave])
    for file in own_files:
        waves[OwnSound(file)] = _recorded(Path(file))
    return {name: pygame.mixer.Sound(buffer=wave.tobytes()) for name, wave in waves.items()}


def seconds_of(file: Path) -> float:
    """How long a sound file plays. Raises HilbciError if it cannot be played.

    Call it before a window opens. It needs no speakers.
    """
    with _silent_output():
        return len(_recorded(file)) / AUDIO_RATE


@contextmanager
def _silent_output() -> Iterator[None]:
    driver = os.environ.get("SDL_AUDIODRIVER")
    os.environ["SDL_AUDIODRIVER"] = "dummy"
    try:
        open_sound()
        yield
    finally:
        pygame.mixer.quit()
        del os.environ["SDL_AUDIODRIVER"]
        if driver is not None:
            os.environ["SDL_AUDIODRIVER"] = driver


def _recorded(file: Path) -> _Wave:
    """Without the silence around it, and as loud as any other, so that no option stands out."""
    try:
        if file.stat().st_size > _LARGEST_BYTES or not file.is_file():
            raise HilbciError(f"{file} is no short sound. {_REMEDY}")
        with file.open("rb") as opened:
            wave = np.frombuffer(pygame.mixer.Sound(opened).get_raw(), np.int16).astype(float)
    except OSError as error:
        raise cannot("read", file, error) from None
    except pygame.error:
        raise HilbciError(f"{file} is no sound that hilbci can play. {_REMEDY}") from None
    if not wave.any():
        raise HilbciError(f"{file} is silent. {_REMEDY}")
    peak = np.abs(wave).max()
    heard = np.flatnonzero(np.abs(wave) > _SILENCE * peak)
    margin = round(_MARGIN_SECONDS * AUDIO_RATE)
    wave = wave[max(heard[0] - margin, 0) : heard[-1] + margin]
    return np.asarray(wave * 2 * _LOUDNESS / peak, np.int16)


def _tune_of(option: str, index: int) -> _Tune:
    if option in ("yes", "no"):
        return next(tune for name, tune in _TUNES.items() if name == option)
    pitch, further_beeps = divmod(index, _MOST_BEEPS)
    return ((_COUNTING_HZ[pitch], 0.13), (0, 0.09)) * (1 + further_beeps)


def _played(tune: _Tune) -> _Wave:
    return np.hstack([_note(hz, length) for hz, length in tune]).astype(np.int16)


def _note(hz: float, length: float) -> Floats:
    seconds = np.arange(round(length * AUDIO_RATE)) / AUDIO_RATE
    envelope = np.clip(np.minimum(seconds, length - seconds) / _RAMP_SECONDS, 0, 1)
    return np.asarray(_LOUDNESS * envelope * np.sin(2 * np.pi * hz * seconds))
