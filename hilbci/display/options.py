"""The options of a scan. The one on offer is always in the middle, so the eyes stay still."""

from hilbci.core.scene import Scene
from hilbci.display.canvas import ACCENT, BACKGROUND, MIDDLE, PANEL, QUIET, TEXT, Canvas

_PER_ROW = 4
_TILE_WIDTH = 39
_LONG_LABEL = 16  # letters, beyond which one line would be too small to read


def options(canvas: Canvas, scene: Scene) -> None:
    if not scene.offered:
        _tiles(canvas, scene, MIDDLE, height=20)
        return
    y = MIDDLE - 9
    canvas.box(0, y, 110.9, 42.9, ACCENT, 4.45)
    canvas.box(0, y, 110, 42, PANEL, 4)
    if scene.direction:
        canvas.arrow(scene.direction, 0, y - 7, 20)
        canvas.word(scene.offered, 0, y + 12, 9, 100, TEXT)
    else:
        canvas.word(scene.offered, 0, y, 22, 100, TEXT)
    _tiles(canvas, scene, MIDDLE + 26, height=8)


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
                fill = ACCENT
                ink = BACKGROUND
            elif scene.offered:
                ink = QUIET
            canvas.box(x, y, _TILE_WIDTH, height, fill, 2)
            if len(canvas.translate(word)) > _LONG_LABEL and not scene.offered:
                canvas.text(word, x, y, 3.8, ink, wrap=_TILE_WIDTH - 4)
            else:
                canvas.word(word, x, y, min(7, height / 2), _TILE_WIDTH - 4, ink)
