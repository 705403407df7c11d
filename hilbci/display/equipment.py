"""Whether this computer has a screen and a sound output."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pygame

from hilbci.config.preferences import DisplaySettings
from hilbci.core.errors import HilbciError

AUDIO_RATE = 44100

_INVISIBLE_DRIVERS = ("offscreen", "dummy", "evdev")


def has_screen() -> bool:
    """Whether a window would be seen. If so, pygame's display is left initialised."""
    # Minimising when the therapist clicks on another monitor would hide the patient's cue.
    os.environ.setdefault("SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS", "0")
    # Otherwise Windows reports a scaled desktop, and stretches the picture over it.
    os.environ.setdefault("SDL_WINDOWS_DPI_AWARENESS", "permonitorv2")
    try:
        with _quiet_stderr():
            pygame.display.init()
    except pygame.error:
        return False
    # With no screen SDL falls back to a driver that shows nothing, unless one was asked for.
    driver = pygame.display.get_driver()
    if driver in _INVISIBLE_DRIVERS and os.environ.get("SDL_VIDEODRIVER") != driver:
        pygame.display.quit()
        return False
    return True


def check_screen(settings: DisplaySettings) -> None:
    """Raise `HilbciError` unless there is a screen, and the chosen monitor exists."""
    if not has_screen():
        raise HilbciError("There is no screen to show the cues on. Connect one, or add --headless.")
    count = pygame.display.get_num_displays()
    if settings.monitor > count:
        raise HilbciError(
            f"There is no monitor {settings.monitor}; this computer has {count}. "
            "Connect it, or choose another with --monitor."
        )


def describe_monitors() -> str:
    """Each monitor's size and refresh rate, in words. Raises `HilbciError` if there is none."""
    check_screen(DisplaySettings())
    monitors = zip(
        pygame.display.get_desktop_sizes(), pygame.display.get_desktop_refresh_rates(), strict=True
    )
    described = [f"{w}x{h} at {hz or 'an unknown number of'} Hz" for (w, h), hz in monitors]
    pygame.display.quit()
    return "; ".join(f"monitor {number}: {text}" for number, text in enumerate(described, start=1))


def open_sound() -> None:
    """Open the sound output, in 16-bit mono. Raises `HilbciError` if there is none."""
    try:
        with _quiet_stderr():
            pygame.mixer.init(AUDIO_RATE, -16, 1, 512, allowedchanges=0)
    except (pygame.error, NotImplementedError):
        raise HilbciError(
            "There is no sound output, so cues come without sound. Connect speakers, or "
            "silence this with --set display.sound=false."
        ) from None


def describe_sound() -> str:
    """Try the sound output, and say that it works. Raises `HilbciError` if it does not."""
    open_sound()
    pygame.mixer.quit()
    return "an output opens"


@contextmanager
def _quiet_stderr() -> Iterator[None]:
    """Hide what sound and video libraries print, from C, while they search for a device."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
