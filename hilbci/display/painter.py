"""Draws a scene. Lengths are in hundredths of a 16:9 picture's height, centred on the screen."""

import math
from functools import lru_cache
from itertools import product
from typing import Literal

import pygame

from hilbci.core.scene import Scene, Side
from hilbci.display import hand

Colour = tuple[int, int, int]

_BACKGROUND: Colour = (20, 27, 36)
_PANEL: Colour = (31, 42, 55)
_TRACK: Colour = (52, 66, 82)
_TEXT: Colour = (234, 239, 243)
_QUIET: Colour = (150, 165, 180)
_ACCENT: Colour = (94, 196, 186)
_ALERT: Colour = (243, 179, 84)
_FONTS = "segoeui,helveticaneue,notosans,dejavusans,arial"
_SUPERSAMPLE = 3
_HAND_OFFSET, _HAND_HEIGHT, _PANEL_SIZE, _PANEL_Y = 40, 54, (54, 62), 4
_DIMMED = 70


@lru_cache(maxsize=32)
def _font(pixels: int) -> pygame.font.Font:
    font = pygame.font.Font(pygame.font.match_font(_FONTS), max(pixels, 1))
    font.align = pygame.FONT_CENTER
    return font


@lru_cache(maxsize=256)
def _lettering(text: str, pixels: int, colour: Colour, width: int) -> pygame.Surface:
    return _font(pixels).render(text.replace("\0", ""), True, colour, None, width)


@lru_cache(maxsize=8)
def _arrow(side: Side, size: int) -> pygame.Surface:
    big = size * _SUPERSAMPLE
    surface = pygame.Surface((big, big), pygame.SRCALPHA)
    surface.fill((*_ACCENT, 0))
    half = [(0, 0.39), (0.52, 0.39), (0.52, 0.15)]
    outline = [*half, (1, 0.5), *((x, 1 - y) for x, y in reversed(half))]
    pygame.draw.polygon(surface, _ACCENT, [(x * (big - 1), y * big) for x, y in outline])
    smooth = pygame.transform.smoothscale(surface, (size, size))
    return pygame.transform.flip(smooth, side == "left", False)


@lru_cache(maxsize=32)
def _disc(radius: int, colour: Colour) -> pygame.Surface:
    big = pygame.Surface((2 * radius * _SUPERSAMPLE,) * 2, pygame.SRCALPHA)
    big.fill((*colour, 0))
    pygame.draw.ellipse(big, colour, big.get_rect())
    return pygame.transform.smoothscale(big, (2 * radius, 2 * radius))


def forget_fonts() -> None:
    """Fonts die with pygame's font module."""
    _font.cache_clear()


class Painter:
    def __init__(self, surface: pygame.Surface) -> None:
        self._surface = surface
        self._unit = min(surface.get_height(), surface.get_width() * 9 / 16) / 100

    def paint(self, scene: Scene) -> None:
        self._surface.fill(_BACKGROUND)
        match scene.picture:
            case "message":
                self._message(scene)
            case "channels":
                self._channels(scene)
            case "fixation":
                self._box(0, _PANEL_Y, 11, 1.1, _TEXT)
                self._box(0, _PANEL_Y, 1.1, 11, _TEXT)
            case "hands":
                self._hands(scene)
        if scene.picture not in ("message", "channels"):
            self._text(scene.heading, 0, -38, 5, _TEXT if scene.cue else _QUIET)
        if scene.answer:
            self._box(0, _PANEL_Y, 150, 66, _PANEL, 4)
            self._text(scene.answer, 0, _PANEL_Y, min(36, 150 / len(scene.answer)), _TEXT)
        self._footer(scene)

    def _message(self, scene: Scene) -> None:
        self._text(scene.heading, 0, -15, 8, _ALERT if scene.alert else _TEXT)
        y = -5.0
        for line in filter(None, scene.lines):
            y += 2 + self._text(line, 0, y, 4, _QUIET, anchor="midtop", wrap=140)
        if scene.countdown is not None:
            self._bar(0, y + 6, 40, 0.9, scene.countdown, _ACCENT)

    def _channels(self, scene: Scene) -> None:
        self._text(scene.heading, 0, -37, 6.5, _TEXT)
        self._text(" ".join(scene.lines), 0, -28, 3.6, _QUIET)
        columns = max(min(len(scene.channels), 8), math.ceil((2.6 * len(scene.channels)) ** 0.5), 1)
        width = min(19, 160 / columns)
        rows = math.ceil(len(scene.channels) / columns)
        for index, (name, problem) in enumerate(scene.channels.items()):
            row, column = divmod(index, columns)
            x, y = (column - (columns - 1) / 2) * width, 7 + (row - (rows - 1) / 2) * width * 0.7
            self._box(x, y, width * 0.92, width * 0.62, _ALERT if problem else _PANEL, 1.5)
            ink = (_BACKGROUND, _BACKGROUND) if problem else (_TEXT, _ACCENT)
            size = width * min(0.2, 1.3 / len(name))
            self._text(name, x, y - width * 0.11, size, ink[0])
            self._text(problem or "ok", x, y + width * 0.14, width * 0.14, ink[1])

    def _hands(self, scene: Scene) -> None:
        for side, closure in scene.hands.items():
            x, cued = _HAND_OFFSET * (-1 if side == "left" else 1), side == scene.side
            if cued:
                width, height = _PANEL_SIZE
                self._box(x, _PANEL_Y, width + 0.9, height + 0.9, _ACCENT, 4.45)
                self._box(x, _PANEL_Y, width, height, _PANEL, 4)
            picture = hand.picture(side, closure, self._pixels(_HAND_HEIGHT))
            picture.set_alpha(255 if cued else _DIMMED)
            self._put(picture, x, _PANEL_Y - 2)
            self._text(side.capitalize(), x, _PANEL_Y + 27, 3.6, _TEXT if cued else _QUIET)
            if cued and scene.evidence is not None:
                self._bar(
                    x, _PANEL_Y + 35, 46, 1.6, scene.evidence, _ACCENT if scene.moving else _QUIET
                )
        if scene.side:
            self._put(_arrow(scene.side, self._pixels(15)), 0, _PANEL_Y)
        if scene.side and scene.example is not None:
            self._put(hand.picture(scene.side, scene.example, self._pixels(19)), 0, _PANEL_Y - 19)

    def _footer(self, scene: Scene) -> None:
        self._text(scene.caption, -84, 45, 2.5, _QUIET, anchor="midleft")
        self._text(scene.keys, 84, 45, 2.5, _QUIET, anchor="midright")
        self._bar(0, 48.2, 168, 0.5, scene.progress, _ACCENT)

    def _pixels(self, length: float) -> int:
        return max(1, round(length * self._unit))

    def _point(self, x: float, y: float) -> tuple[int, int]:
        centre = self._surface.get_rect().center
        return centre[0] + round(x * self._unit), centre[1] + round(y * self._unit)

    def _put(self, picture: pygame.Surface, x: float, y: float, anchor: str = "center") -> None:
        self._surface.blit(picture, picture.get_rect(**{anchor: self._point(x, y)}))

    def _text(
        self,
        text: str,
        x: float,
        y: float,
        size: float,
        colour: Colour,
        anchor: Literal["center", "midtop", "midleft", "midright"] = "center",
        wrap: float = 168,
    ) -> float:
        """Returns the height that the text took."""
        if not text:
            return 0.0
        pixels, limit = self._pixels(size), self._pixels(wrap)
        lettering = _lettering(text, pixels, colour, 0)
        if lettering.get_width() > limit:
            lettering = _lettering(text, pixels, colour, limit)
        self._put(lettering, x, y, anchor)
        return lettering.get_height() / self._unit

    def _box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        colour: Colour,
        corner: float = 1.0,
    ) -> None:
        rect = pygame.Rect(0, 0, self._pixels(width), self._pixels(height))
        rect.center = self._point(x, y)
        radius = min(self._pixels(corner), rect.width // 2, rect.height // 2)
        # pygame's own rounded rectangles have jagged corners.
        disc = _disc(radius, colour)
        for right, lower in product((0, 1), repeat=2):
            at = (
                rect.right - radius if right else rect.left,
                rect.bottom - radius if lower else rect.top,
            )
            self._surface.blit(disc, at, (right * radius, lower * radius, radius, radius))
        self._surface.fill(colour, rect.inflate(-2 * radius, 0))
        self._surface.fill(colour, rect.inflate(0, -2 * radius))

    def _bar(
        self, x: float, y: float, width: float, height: float, share: float, colour: Colour
    ) -> None:
        self._box(x, y, width, height, _TRACK)
        if (filled := width * min(share, 1.0)) >= height:
            self._box(x - (width - filled) / 2, y, filled, height, colour)
