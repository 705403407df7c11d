"""Smooth shapes and text. Lengths are hundredths of a 16:9 picture's height, from its centre."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise, product
from typing import Literal

import pygame

from hilbci.core.scene import Direction, Place
from hilbci.display.lettering import Colour, lettering

Point = tuple[float, float]

BACKGROUND: Colour = (20, 27, 36)
PANEL: Colour = (31, 42, 55)
TRACK: Colour = (52, 66, 82)
TEXT: Colour = (234, 239, 243)
QUIET: Colour = (150, 165, 180)
ACCENT: Colour = (94, 196, 186)
ALERT: Colour = (243, 179, 84)
MIDDLE = 4.0  # of the space under the heading
UNIT_VECTORS: dict[Direction, Point] = {
    "left": (-1, 0),
    "right": (1, 0),
    "up": (0, -1),
    "down": (0, 1),
}

_SUPERSAMPLE = 3
_PATCH = 9


@lru_cache(maxsize=16)
def _arrow(direction: Direction, size: int) -> pygame.Surface:
    big = size * _SUPERSAMPLE
    surface = pygame.Surface((big, big), pygame.SRCALPHA)
    surface.fill((*ACCENT, 0))
    half = [(0, 0.39), (0.52, 0.39), (0.52, 0.15)]
    outline = [*half, (1, 0.5), *((x, 1 - y) for x, y in reversed(half))]
    pygame.draw.polygon(surface, ACCENT, [(x * (big - 1), y * big) for x, y in outline])
    x, y = UNIT_VECTORS[direction]
    return pygame.transform.rotate(
        pygame.transform.smoothscale(surface, (size, size)), math.degrees(math.atan2(-y, x))
    )


@lru_cache(maxsize=128)
def _disc(radius: int, colour: Colour) -> pygame.Surface:
    big = pygame.Surface((2 * radius * _SUPERSAMPLE,) * 2, pygame.SRCALPHA)
    big.fill((*colour, 0))
    pygame.draw.ellipse(big, colour, big.get_rect())
    return pygame.transform.smoothscale(big, (2 * radius, 2 * radius))


class Canvas:
    """Draws on a pygame surface of any size, in units that do not depend on that size.

    A unit is a hundredth of the height of the largest 16:9 picture that fits. (0, 0) is the centre,
    x grows to the right and y downward. A shape is placed by its centre unless an `anchor` is
    given.
    """

    def __init__(
        self,
        surface: pygame.Surface,
        translate: Callable[[str], str] = str,
        place: Place = "middle",
    ) -> None:
        """Every text that is drawn goes through `translate`. At a side, all is drawn smaller."""
        self.translate = translate
        self._surface = surface
        self._area = surface.get_rect()
        if place != "middle":
            self._area.width //= 2
        if place == "right":
            self._area.right = surface.get_width()
        self._unit = min(self._area.height, self._area.width * 9 / 16) / 100

    def clear(self) -> None:
        self._surface.fill(BACKGROUND)

    def arrow(self, direction: Direction, x: float, y: float, size: float) -> None:
        self.put(_arrow(direction, self.pixels(size)), x, y)

    def cross(self, x: float, y: float, size: float, colour: Colour = TEXT) -> None:
        self.box(x, y, size, size / 10, colour)
        self.box(x, y, size / 10, size, colour)

    def disc(self, x: float, y: float, radius: float, colour: Colour) -> None:
        self.put(_disc(self.pixels(radius), colour), x, y)

    def light(self, x: float, y: float, radius: float, level: float) -> None:
        """A grey circle, from black (`level` 0) to white (1).

        Its edge is not smoothed, so that it covers the last frame's circle exactly.
        """
        pygame.draw.circle(
            self._surface, [round(255 * level)] * 3, self.point(x, y), self.pixels(radius)
        )

    def patch(self, level: float) -> None:
        """The photodiode's square at the top left, from black (`level` 0) to white (1)."""
        self._surface.fill(
            [round(255 * level)] * 3, (0, 0, self.pixels(_PATCH), self.pixels(_PATCH))
        )

    def stroke(self, points: Sequence[Point], width: float, colour: Colour) -> None:
        """A line through the points, with round ends and joints."""
        placed = [pygame.Vector2(self.point(*point)) for point in points]
        radius = self.pixels(width / 2)
        for start, end in pairwise(placed):
            if start != end:
                side = (end - start).rotate(90).normalize() * (radius - 0.5)
                corners = [start + side, end + side, end - side, start - side]
                corners = [corner - pygame.Vector2(0.5, 0.5) for corner in corners]
                pygame.draw.aalines(self._surface, colour, True, corners)
                pygame.draw.polygon(
                    self._surface, colour, [(round(c.x), round(c.y)) for c in corners]
                )
        for point in points:
            self.disc(*point, width / 2, colour)

    def pixels(self, length: float) -> int:
        """A length in pixels, which is at least 1."""
        return max(1, round(length * self._unit))

    def point(self, x: float, y: float) -> tuple[int, int]:
        """The pixel at which a point lies."""
        centre = self._area.center
        return centre[0] + round(x * self._unit), centre[1] + round(y * self._unit)

    def put(self, picture: pygame.Surface, x: float, y: float, anchor: str = "center") -> None:
        self._surface.blit(picture, picture.get_rect(**{anchor: self.point(x, y)}))

    def text(
        self,
        text: str,
        x: float,
        y: float,
        size: float,
        colour: Colour,
        anchor: Literal["center", "midtop", "midleft", "midright"] = "center",
        wrap: float = 168,
    ) -> float:
        """Write text, wrapped if it is wider than `wrap`, and return the height that it took."""
        if not text:
            return 0.0
        letters = self._wrapped(text, size, colour, wrap)
        self.put(letters, x, y, anchor)
        return letters.get_height() / self._unit

    def text_height(self, text: str, size: float, colour: Colour, wrap: float) -> float:
        """The height that `text` would take."""
        return self._wrapped(text, size, colour, wrap).get_height() / self._unit

    def _wrapped(self, text: str, size: float, colour: Colour, wrap: float) -> pygame.Surface:
        text = self.translate(text)
        pixels = self.pixels(size)
        limit = self.pixels(wrap)
        letters = lettering(text, pixels, colour, 0)
        return lettering(text, pixels, colour, limit) if letters.get_width() > limit else letters

    def word(self, text: str, x: float, y: float, size: float, room: float, colour: Colour) -> None:
        """Write one line, centred on its ink, and shrunk from `size` if it is wider than `room`."""
        if not text.strip():
            return
        text = self.translate(text)
        width = lettering(text, self.pixels(size), colour, 0).get_width() / self._unit
        letters = lettering(text, self.pixels(size * min(1.0, room / width)), colour, 0)
        self.put(letters.subsurface(letters.get_bounding_rect()), x, y)

    def box(
        self, x: float, y: float, width: float, height: float, colour: Colour, corner: float = 1.0
    ) -> None:
        rect = pygame.Rect(0, 0, self.pixels(width), self.pixels(height))
        rect.center = self.point(x, y)
        radius = min(self.pixels(corner), rect.width // 2, rect.height // 2)
        # pygame's own rounded rectangles have jagged corners.
        disc = _disc(radius, colour)
        lefts = (rect.left, rect.right - radius)
        tops = (rect.top, rect.bottom - radius)
        for column, row in product((0, 1), repeat=2):
            quarter = (column * radius, row * radius, radius, radius)
            self._surface.blit(disc, (lefts[column], tops[row]), quarter)
        self._surface.fill(colour, rect.inflate(-2 * radius, 0))
        self._surface.fill(colour, rect.inflate(0, -2 * radius))

    def bar(
        self, x: float, y: float, width: float, height: float, share: float, colour: Colour
    ) -> None:
        """A track that is filled from the left to `share`, which goes from 0 to 1."""
        self.box(x, y, width, height, TRACK)
        filled = width * min(share, 1.0)
        if filled >= height:
            self.box(x - (width - filled) / 2, y, filled, height, colour)
