"""Stimuli: one flash in the middle, a few options in a ring, or a speller's many in rows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hilbci.core.scene import Scene
from hilbci.display.canvas import ACCENT, BACKGROUND, MIDDLE, PANEL, QUIET, TEXT, Canvas

_MOST_IN_A_RING = 12
_GRID = (162.0, 66.0)
_GAP = 2.2
_LONG_LABEL = 10  # letters


class _Tile(NamedTuple):
    x: float
    y: float
    width: float
    height: float


def stimuli(canvas: Canvas, scene: Scene) -> None:
    count = len(scene.options)
    if scene.flash is not None:
        canvas.disc(0, MIDDLE, 16, TEXT)
        canvas.word(scene.flash, 0, MIDDLE, 14, 26, BACKGROUND)
    elif count <= _MOST_IN_A_RING:
        canvas.cross(0, MIDDLE + 1.5, 5, QUIET)
    tiles = _ring(count) if count <= _MOST_IN_A_RING else _grid(count)
    for place, (word, tile) in enumerate(zip(scene.options, tiles, strict=True)):
        x, y, width, height = tile
        is_lit = place in scene.lit
        if place == scene.marked:
            canvas.box(x, y, width + 1.8, height + 1.8, ACCENT, 2.4)
        canvas.box(x, y, width, height, TEXT if is_lit else PANEL, 1.5)
        ink = BACKGROUND if is_lit else QUIET
        text = canvas.translate(word)
        if len(text) > _LONG_LABEL and " " in text:
            canvas.text(word, x, y, min(height / 3.4, width / 8), ink, wrap=width - 2)
        else:
            canvas.word(word, x, y, min(0.62 * height, 7), width - 2.5, ink)


def _ring(count: int) -> Iterator[_Tile]:
    """The first two lie opposite each other. Up to six are all equally far from the cross."""
    width = 27 if count <= 8 else 19
    across, down = (31, 31) if count <= 6 else (46, 26)
    for place in range(count):
        step = place // 2 + place % 2 * math.ceil(count / 2)
        angle = math.pi + 2 * math.pi * step / count
        yield _Tile(across * math.cos(angle), MIDDLE + 1.5 + down * math.sin(angle), width, 14)


def _grid(count: int) -> Iterator[_Tile]:
    rows = round(math.sqrt(count / 1.7))
    columns = math.ceil(count / rows)
    width, height = _GRID[0] / columns, _GRID[1] / rows
    for place in range(count):
        row, column = divmod(place, columns)
        x = (column - (columns - 1) / 2) * width
        y = MIDDLE + 3 + (row - (rows - 1) / 2) * height
        yield _Tile(x, y, width - _GAP, height - _GAP)
