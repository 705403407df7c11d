"""The patient's window: it shows scenes, beeps, and reports the operator's keys."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pygame

from hilbci.core.errors import HilbciError
from hilbci.core.preferences import DisplaySettings
from hilbci.core.scene import Action, Scene
from hilbci.display import hand
from hilbci.display.painter import Painter, forget_fonts

_KEYS = {
    pygame.K_ESCAPE: Action.STOP,
    pygame.K_SPACE: Action.TOGGLE_PAUSE,
    pygame.K_a: Action.ARM,
    pygame.K_n: Action.SKIP,
}
_INVISIBLE_DRIVERS = ("offscreen", "dummy", "evdev")
_BEEP_HZ, _BEEP_SECONDS, _BEEP_RAMP_SECONDS, _AUDIO_RATE = 1000, 0.07, 0.01, 44100


def has_screen() -> bool:
    # Minimising when the therapist clicks on another monitor would hide the patient's cue.
    os.environ.setdefault("SDL_VIDEO_MINIMIZE_ON_FOCUS_LOSS", "0")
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
    if not has_screen():
        raise HilbciError("There is no screen to show the cues on. Connect one, or add --headless.")
    if settings.monitor > (count := pygame.display.get_num_displays()):
        raise HilbciError(
            f"There is no monitor {settings.monitor}; this computer has {count}. "
            "Connect it, or choose another with --monitor."
        )


class Window:
    def __init__(self, settings: DisplaySettings) -> None:
        check_screen(settings)
        pygame.font.init()
        hand.prepare()
        monitor = settings.monitor - 1
        desktop = pygame.display.get_desktop_sizes()[monitor]
        size = (min(settings.width, desktop[0]), min(settings.height, desktop[1]))
        try:
            if settings.fullscreen:
                pygame.display.set_mode(desktop, pygame.FULLSCREEN, display=monitor)
            else:
                pygame.display.set_mode(size, pygame.RESIZABLE, display=monitor)
        except pygame.error as error:
            raise HilbciError(f"Cannot open the window: {error}. Try with --headless.") from None
        pygame.display.set_caption("hilbci")
        pygame.display.set_icon(hand.picture("right", 0.0, 64))
        pygame.mouse.set_visible(not settings.fullscreen)
        self.warnings: list[str] = []
        self._beep = self._make_beep() if settings.sound else None
        self._shown: Scene | None = None
        # The first text loads the fonts, which must not delay the session.
        self.show(Scene("message", "Starting"))

    def show(self, scene: Scene) -> bool:
        """Returns whether a new frame was needed."""
        if scene == self._shown or (surface := pygame.display.get_surface()) is None:
            return False
        Painter(surface).paint(scene)
        pygame.display.flip()
        self._shown = scene
        return True

    def beep(self) -> None:
        if self._beep:
            self._beep.play()

    def poll(self) -> list[Action]:
        actions = []
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                actions.append(Action.STOP)
            elif event.type == pygame.KEYDOWN and event.key in _KEYS:
                actions.append(_KEYS[event.key])
            elif event.type in (pygame.WINDOWEXPOSED, pygame.WINDOWSIZECHANGED):
                self._shown = None
        return actions

    def close(self) -> None:
        forget_fonts()
        pygame.quit()

    def _make_beep(self) -> pygame.mixer.Sound | None:
        try:
            with _quiet_stderr():
                pygame.mixer.init(_AUDIO_RATE, -16, 1, 512, allowedchanges=0)
        except (pygame.error, NotImplementedError):
            self.warnings.append(
                "There is no sound output, so cues come without a beep. Connect speakers, or "
                "silence this with --set display.sound=false."
            )
            return None
        seconds = np.arange(round(_BEEP_SECONDS * _AUDIO_RATE)) / _AUDIO_RATE
        envelope = np.clip(np.minimum(seconds, _BEEP_SECONDS - seconds) / _BEEP_RAMP_SECONDS, 0, 1)
        tone = 9000 * envelope * np.sin(2 * np.pi * _BEEP_HZ * seconds)
        return pygame.mixer.Sound(buffer=tone.astype(np.int16).tobytes())


@contextmanager
def _quiet_stderr() -> Iterator[None]:
    """Sound and video libraries print their search for a device from C."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as sink:
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
