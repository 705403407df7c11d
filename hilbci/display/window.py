"""The patient's window: it shows scenes, beeps, and reports the operator's keys."""

import numpy as np
import pygame

from hilbci.core.errors import HilbciError
from hilbci.core.preferences import DisplaySettings
from hilbci.core.scene import Action, Scene
from hilbci.display import hand
from hilbci.display.equipment import AUDIO_RATE, check_screen, open_sound
from hilbci.display.painter import Painter, forget_fonts

_KEYS = {
    pygame.K_ESCAPE: Action.STOP,
    pygame.K_SPACE: Action.TOGGLE_PAUSE,
    pygame.K_a: Action.ARM,
    pygame.K_n: Action.SKIP,
}
_BEEP_HZ, _BEEP_SECONDS, _BEEP_RAMP_SECONDS = 1000, 0.07, 0.01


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
            open_sound()
        except HilbciError as error:
            self.warnings.append(str(error))
            return None
        seconds = np.arange(round(_BEEP_SECONDS * AUDIO_RATE)) / AUDIO_RATE
        envelope = np.clip(np.minimum(seconds, _BEEP_SECONDS - seconds) / _BEEP_RAMP_SECONDS, 0, 1)
        tone = 9000 * envelope * np.sin(2 * np.pi * _BEEP_HZ * seconds)
        return pygame.mixer.Sound(buffer=tone.astype(np.int16).tobytes())
