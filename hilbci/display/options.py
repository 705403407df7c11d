"""The options of a scan. The one on offer is always in the middle, so the eyes stay still."""

import math

from hilbci.core.phrase import phrase
from hilbci.core.scene import Scene
from hilbci.display.canvas import BACKGROUND, MIDDLE, PANEL, QUIET, TEXT, TRACK, Canvas

_PER_ROW = 4
_TILE_WIDTH = 39
_LONG_LABEL = 16  # letters, beyond which one line would be too small to read


def options(canvas: Canvas, scene: Scene) -> None:
    """An offer is a small question in an empty frame. An answer is large, on a filled panel."""
    n_rows = math.ceil(len(scene.options) / _PER_ROW)
    if not scene.offered:
        _tiles(canvas, scene, MIDDLE + 2, height=min(20, 48 / max(n_rows, 1)))
        return
    y = MIDDLE - 7
    canvas.box(0, y, 80.6, 30.6, TRACK, 4.3)
    canvas.box(0, y, 80, 30, BACKGROUND, 4)
    # Beside letters, a question mark would pass for one of them.
    are_letters = any(len(word) == 1 or "  " in word for word in scene.options)
    question = scene.offered if are_letters else phrase("{option}?", option=scene.offered)
    if scene.direction:
        canvas.arrow(scene.direction, 0, y - 5, 14)
        canvas.word(question, 0, y + 8, 6, 72, TEXT)
    else:
        canvas.text("Do you mean", 0, y - 8.5, 4, QUIET)
        canvas.word(question, 0, y + 3.5, 9, 72, TEXT)
    _tiles(canvas, scene, MIDDLE + 23, height=min(8, 18 / n_rows))


def _tiles(canvas: Canvas, scene: Scene, middle: float, height: float) -> None:
    words = scene.options
    rows = [words[first : first + _PER_ROW] for first in range(0, len(words), _PER_ROW)]
    for row_number, row in enumerate(rows):
        y = middle + (height + 2) * (row_number - (len(rows) - 1) / 2)
        for column, word in enumerate(row):
            x = (_TILE_WIDTH + 2) * (column - (len(row) - 1) / 2)
            fill = PANEL
            ink = TEXT
            if word == scene.offered:
                fill = TRACK
            elif scene.offered:
                ink = QUIET
            canvas.box(x, y, _TILE_WIDTH, height, fill, 2)
            if len(canvas.translate(word)) > _LONG_LABEL and not scene.offered:
                canvas.text(word, x, y, 3.8, ink, wrap=_TILE_WIDTH - 4)
            else:
                canvas.word(word, x, y, min(7, height / 2), _TILE_WIDTH - 4, ink)
