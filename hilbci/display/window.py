"""The patient's window: it shows scenes, plays sounds, and reports the operator's keys."""

import os
import time
from collections.abc import Collection, Iterable, Mapping

import pygame

from hilbci.config.languages import Translator
from hilbci.config.preferences import DisplaySettings
from hilbci.core.errors import HilbciError
from hilbci.core.flicker import check_showable
from hilbci.core.scene import JOINT_SPANS, Action, Scene, Sound
from hilbci.core.typed import ESCAPE, Typing
from hilbci.display import hand, own_pictures
from hilbci.display.canvas import Canvas
from hilbci.display.equipment import check_screen, open_sound
from hilbci.display.lettering import check_letters, forget_fonts
from hilbci.display.painter import paint
from hilbci.display.refresh import Refresh
from hilbci.display.sounds import make_sounds
from hilbci.display.steering import paint_lights

# Keys with a higher code, such as Shift and the arrows, give no character.
_LAST_CHARACTER = 0x10FFFF
_WARM_UP_FLIPS = 15
_MEASURED_FLIPS = 120


class Window:
    """The pygame window. There can be only one, used only from the thread that opened it."""

    def __init__(
        self,
        settings: DisplaySettings,
        joints: Collection[str] = (),
        vsync: bool = False,
        option_files: Mapping[str, str] | None = None,
        own_sounds: Collection[str] = (),
        free_top: float = 0.0,
    ) -> None:
        """Open the window, or raise `HilbciError`.

        The pictures of `joints` are rendered now, so that none delays a frame. Flicker needs
        `vsync`. A missing sound output is no error, and is noted in `warnings`. `option_files` has
        the sound file of each option of a scan, or nothing for a tune. With `free_top`, the window
        fills its monitor below that share of the height, and cannot be moved.
        """
        check_screen(settings)
        self._translator = Translator(settings.language)
        pygame.font.init()
        for joint in JOINT_SPANS.keys() & joints:
            hand.prepare(joint)
        monitor = settings.monitor - 1
        desktop = pygame.display.get_desktop_sizes()[monitor]
        size = (min(settings.width, desktop[0]), min(settings.height, desktop[1]))
        flags = pygame.RESIZABLE
        if settings.fullscreen:
            size = desktop
            flags = pygame.FULLSCREEN
        if free_top:
            size = (desktop[0], round(desktop[1] * (1 - free_top)))
            flags = pygame.NOFRAME
        if pygame.display.get_driver() == "x11" and not vsync:
            # Shared memory gets a frame out sooner than SDL's default, a texture through OpenGL.
            os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
        try:
            pygame.display.set_mode(size, flags, display=monitor, vsync=int(vsync))
        except pygame.error as error:
            remedy = "Try with --headless."
            if vsync:
                remedy = "Flicker needs vsync; check the graphics driver."
            raise HilbciError(f"Cannot open the window ({error}). {remedy}") from None
        if free_top:
            # It opens in the middle of its monitor, wherever that lies on the desktop.
            x, y = pygame.display.get_window_position()
            pygame.display.set_window_position((x, y + (desktop[1] - size[1] + 1) // 2))
        # An input method, such as the Korean one, would otherwise keep the letters to itself.
        pygame.key.stop_text_input()
        pygame.display.set_caption("hilbci")
        pygame.display.set_icon(hand.picture("right", "hand", 0.0, 64))
        pygame.mouse.set_visible(bool(free_top) or not settings.fullscreen)
        self.warnings: list[str] = []
        # A question that was typed here by mistake is lost, but its Enter still starts it.
        self.typing = Typing(enter_after_text_goes_on=True)
        # Until this is set, targets stand still whatever a scene asks.
        self.refresh: Refresh | None = None
        self._settings = settings
        self._sounds: dict[Sound, pygame.mixer.Sound] = {}
        if settings.sound:
            self._sounds = self._open_sounds(option_files or {}, own_sounds)
        self._shown: Scene | None = None
        # The first text loads the fonts, which must not delay the session.
        self.show(Scene("message", "Starting"))

    def check_lettering(self, texts: Iterable[str]) -> None:
        """Raise `HilbciError` if no installed font can show one of the texts, or the language."""
        for text in (*map(self._translator, texts), *self._translator.messages.values()):
            check_letters(text)

    def prepare_pictures(self, files: Iterable[str]) -> None:
        """Scale the clinic's own pictures now, so that none delays a cue."""
        surface = pygame.display.get_surface()
        if surface:
            for file in files:
                own_pictures.prepare(Canvas(surface.copy(), str, self._settings.place), file)

    def measure_refresh(self, frequencies: Mapping[str, float]) -> Refresh:
        """Time the screen, which blocks for 135 frames. Assign the result to `refresh` to flicker.

        Raises `HilbciError` if the screen cannot show these rates, which are in Hz.
        """
        flips = []
        for _ in range(_WARM_UP_FLIPS + _MEASURED_FLIPS):
            pygame.event.pump()
            pygame.display.flip()
            flips.append(time.perf_counter())
        reported = self._settings.refresh or pygame.display.get_current_refresh_rate()
        refresh = Refresh(flips[_WARM_UP_FLIPS:], reported)
        check_showable(frequencies, refresh.hz)
        return refresh

    def show(self, scene: Scene) -> bool:
        """Draw the scene if it has changed or flickers, and return whether a frame was drawn.

        With vsync, drawing a frame blocks until the screen's next refresh.
        """
        flicker = self.refresh if scene.flicker else None
        surface = pygame.display.get_surface()
        if (scene == self._shown and not flicker) or surface is None:
            return False
        canvas = Canvas(surface, self._translator, self._settings.place)
        if scene != self._shown:
            paint(canvas, scene)
        if flicker:
            frame = flicker.upcoming(time.perf_counter())
            levels = [flicker.brightness(target.hz, frame) for target in scene.targets]
            paint_lights(canvas, scene.targets, levels)
        if self._settings.photodiode:
            # It follows the first target while that flickers, or else a cue or a flash.
            if flicker:
                canvas.patch(levels[0])
            elif scene.cue is not None or scene.lit or scene.flash is not None:
                canvas.patch(1.0)
            else:
                canvas.patch(0.0)
        pygame.display.flip()
        if flicker:
            flicker.flipped(time.perf_counter())
        elif self.refresh:
            self.refresh.rest()
        self._shown = scene
        return True

    def play(self, sound: Sound) -> None:
        """Start a sound and return at once. Without a sound output, it does nothing."""
        if sound in self._sounds:
            self._sounds[sound].play()

    def poll(self) -> list[Action]:
        """The actions of the keys pressed since the last call. Closing the window is a stop."""
        typed = ""
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                typed += ESCAPE
            elif event.type == pygame.KEYDOWN:
                typed += _character(event)
            elif event.type in (pygame.WINDOWEXPOSED, pygame.WINDOWSIZECHANGED):
                self._shown = None
        return self.typing.actions_from(typed, time.perf_counter())

    def close(self) -> None:
        forget_fonts()
        pygame.quit()

    def _open_sounds(
        self, option_files: Mapping[str, str], own_files: Collection[str]
    ) -> dict[Sound, pygame.mixer.Sound]:
        try:
            open_sound()
        except HilbciError as error:
            self.warnings.append(str(error))
            return {}
        return make_sounds(option_files, own_files)


def _character(event: pygame.event.Event) -> str:
    """With a Thai or Cyrillic layout, a letter goes by its place on the keyboard."""
    place = event.dict.get("scancode", 0) - pygame.KSCAN_A
    is_letter = 0 <= place < 26
    is_ascii = 0 < event.key < 128
    if is_letter and not is_ascii:
        return chr(pygame.K_a + place)
    if event.key == pygame.K_KP_ENTER:
        return "\n"
    return chr(event.key) if event.key <= _LAST_CHARACTER else ""
