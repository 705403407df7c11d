"""The console's panel on where control comes from."""

from collections.abc import Sequence

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QVBoxLayout, QWidget

from hilbci.console.plots import draw_head
from hilbci.core.scalp import RIM, position
from hilbci.decoding.model.source import Source, dot_sizes

_NOT_YET = "Once control is shown, this says where on the head it comes from."
_COLUMNS = 2
_SPACING = (11.5, 14.0)
_LARGEST_DOT = 1.9


class SourceMap(QWidget):
    """A head for each cue. The larger a dot, the more that electrode adds to the evidence."""

    def __init__(self) -> None:
        super().__init__()
        self.words = QLabel(_NOT_YET, wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self._heads = pg.PlotWidget(enableMenu=False)
        self._heads.setMouseEnabled(False, False)
        self._heads.hideButtons()
        self._heads.setAspectLocked()
        for side in ("left", "bottom"):
            self._heads.hideAxis(side)
        self._shown: Source = {}
        layout = QVBoxLayout(self)
        layout.addWidget(self._heads, stretch=1)
        layout.addWidget(self.words)

    def show_source(self, source: Source, lines: Sequence[str]) -> bool:
        """Returns whether there is a map now, and was none before."""
        if source == self._shown:
            return False
        is_first = not self._shown
        self._shown = source
        self.words.setText(" ".join(lines) or _NOT_YET)
        self._heads.clear()
        for index, (cue, added) in enumerate(source.items()):
            row, column = divmod(index, _COLUMNS)
            x, y = column * _SPACING[0], -row * _SPACING[1]
            draw_head(self._heads, x, y)
            dots = pg.ScatterPlotItem(pen=None, pxMode=False)
            for name, size in dot_sizes(added).items():
                right, front = position(name)
                colour = "#0072b2" if size else "#8794a1"
                dots.addPoints(
                    [x + right], [y + front], size=0.3 + _LARGEST_DOT * size, brush=colour
                )
            self._heads.addItem(dots)
            self._write(f"Cue: {cue.replace('_', ' ')}", x, y + RIM + 1.6)
            self._write("L", x - RIM + 0.4, y - RIM + 0.4)
            self._write("R", x + RIM - 0.4, y - RIM + 0.4)
        self._heads.getViewBox().autoRange(padding=0.08)
        return is_first

    def _write(self, text: str, x: float, y: float) -> None:
        label = pg.TextItem(text, "#33404d", anchor=(0.5, 0.5))
        label.setPos(x, y)
        self._heads.addItem(label)
