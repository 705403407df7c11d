"""The console's live pictures."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from scipy import signal

from hilbci.core.channels import TAPPED, channel_key, numbered_name
from hilbci.core.impedance import Impedances, grade, in_figures
from hilbci.core.scalp import NOSE, RIM, position
from hilbci.core.signal import Floats, Samples
from hilbci.session.quality.electrodes import ChannelQuality
from hilbci.session.quality.muscles import ACTIVE_FROM

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555")
_STYLES = (
    Qt.PenStyle.SolidLine,
    Qt.PenStyle.DashLine,
    Qt.PenStyle.DotLine,
    Qt.PenStyle.DashDotLine,
)
_VIEW_BAND = (1.0, 40.0)
_EVIDENCE_SECONDS = 30
_TAP_HINT = "To check the cap, tap an electrode"
_SNAPSHOT_HINT = "kΩ: a snapshot from before the stream"
_GRADE_COLOURS = {"good": "#00704f", "fair": "#8a6100", "bad": "#c00000"}
_MUSCLE_RANGE = (0.5, 40.0)
_AXIS_MARGIN = 12  # pixels

pg.setConfigOptions(background="w", foreground="#33404d", antialias=False)


def _pen(index: int) -> object:
    return pg.mkPen(_COLOURS[index % len(_COLOURS)], width=2, style=_STYLES[index % len(_STYLES)])


def _widest(plot: pg.PlotWidget, names: Sequence[str]) -> int:
    """Left to itself, an axis drops the names that are wider than it."""
    return int(max(map(plot.fontMetrics().horizontalAdvance, names))) + _AXIS_MARGIN


class _Plot(pg.PlotWidget):
    def __init__(self, bottom: str = "", left: str = "") -> None:
        super().__init__(enableMenu=False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setMinimumSize(200, 130)
        for side, text in (("bottom", bottom), ("left", left)):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.setLabel(side, text or None)


class Traces(_Plot):
    """The EEG, one row for each channel. Its filter is only for viewing, and decodes nothing."""

    def __init__(self) -> None:
        super().__init__("Seconds")
        self.curves: list[pg.PlotCurveItem] = []

    def draw(
        self, eeg: Samples, names: Sequence[str], sfreq: float, first: float, skip: int = 0
    ) -> None:
        """Show `eeg`, which is samples x channels in microvolts.

        The first `skip` samples only settle the filter. `first` is the time of the next, in
        seconds.
        """
        if len(eeg) <= skip + 1:
            return
        if len(self.curves) != len(names):
            self.clear()
            self.curves = [pg.PlotCurveItem(pen=pg.mkPen("#2b4a66")) for _ in names]
            for curve in self.curves:
                self.addItem(curve)
        values = np.nan_to_num(eeg - eeg[0], posinf=0, neginf=0).astype(np.float64)
        band = (_VIEW_BAND[0], min(_VIEW_BAND[1], 0.4 * sfreq))
        sos = signal.butter(4, band, "bandpass", fs=sfreq, output="sos")
        stride = max(1, int(sfreq // 125))
        shown = signal.sosfilt(sos, values, axis=0)[skip::stride]
        # The rows are eight standard deviations apart, rounded to one digit.
        spacing = float(f"{8 * np.median(shown.std(axis=0)):.1g}") or 1.0
        seconds = first + np.arange(len(shown)) * stride / sfreq
        for index, curve in enumerate(self.curves):
            curve.setData(seconds, np.clip(shown[:, index] / spacing, -0.6, 0.6) - index)
        self.getAxis("left").setWidth(_widest(self, names))
        ticks = [(-index, name) for index, name in enumerate(names)]
        # Where the rows are too close for every name, every second or third one is written.
        every = math.ceil(len(names) * self.fontMetrics().capHeight() / self.height())
        self.getAxis("left").setTicks([ticks[:: max(1, every)]])
        self.setRange(xRange=(seconds[0], seconds[-1]), yRange=(-len(names) + 0.2, 0.8), padding=0)
        self.setLabel("bottom", f"Seconds; 1 to 40 Hz, rows {spacing:g} µV apart")


class SpectraPlot(_Plot):
    """The power spectra of C3 and C4, or of the first two channels where both are absent."""

    def __init__(self) -> None:
        super().__init__("Hz", "dB")
        self.addLegend(offset=(-5, 1))
        self.curves: dict[int, pg.PlotDataItem] = {}

    def begin(self, names: Sequence[str]) -> None:
        self.clear()
        motor = [i for i, name in enumerate(names) if channel_key(name) in ("c3", "c4")]
        columns = motor or range(min(2, len(names)))
        self.curves = {}
        for index, column in enumerate(columns):
            self.curves[column] = self.plot(pen=_pen(index), name=escape(names[column]))

    def draw(self, eeg: Samples, sfreq: float) -> None:
        if len(eeg) < sfreq:
            return
        for column, curve in self.curves.items():
            values = np.nan_to_num(eeg[:, column].astype(np.float64))
            hz, density = signal.welch(values, sfreq, nperseg=round(sfreq))
            shown = (hz >= 2) & (hz <= 45)
            curve.setData(hz[shown], 10 * np.log10(density[shown] + 1e-12))


class EvidencePlot(_Plot):
    """Each class's probability over the last 30 seconds."""

    def __init__(self) -> None:
        super().__init__("Seconds ago", "Probability")
        self.addLegend(offset=(5, 0.1), colCount=6)
        self.setRange(xRange=(-_EVIDENCE_SECONDS, 0), yRange=(0, 1.5), padding=0.01)
        self.getAxis("left").setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        self.curves: dict[str, pg.PlotDataItem] = {}
        self._rows: deque[tuple[float, Mapping[str, float]]] = deque()

    def begin(self) -> None:
        self.clear()
        self.curves = {}
        self._rows.clear()

    def add(self, rows: Sequence[tuple[float, Mapping[str, float]]]) -> None:
        """Take decisions, each as its time in seconds and its probabilities by class."""
        self._rows += rows
        while self._rows[0][0] < self._rows[-1][0] - _EVIDENCE_SECONDS:
            self._rows.popleft()
        for _, chances in rows:
            for label in chances:
                if label not in self.curves:
                    pen = _pen(len(self.curves))
                    self.curves[label] = self.plot(pen=pen, name=escape(label), connect="finite")

    def draw(self) -> None:
        rows = list(self._rows)[::-3]  # every third, the newest first
        for label, curve in self.curves.items():
            curve.setData(
                [at - rows[0][0] for at, _ in rows],
                [chances.get(label, np.nan) for _, chances in rows],
            )


class MusclePlot(_Plot):
    """Each muscle's level over that of its rest, as a bar."""

    def __init__(self) -> None:
        super().__init__("Times its rest")
        self.bars = pg.BarGraphItem(x0=0, y=[], width=[], height=0.6)
        self.addItem(self.bars)
        self.addLine(x=math.log10(ACTIVE_FROM), pen=_pen(5))
        self.getAxis("bottom").setTicks([[(math.log10(n), str(n)) for n in (1, 3, 10, 30)]])
        self._has_shown = False
        self._activity: Mapping[str, float] | None = None
        self.begin()

    def begin(self) -> None:
        self._has_shown = False
        self.show_activity({})

    def show_activity(self, activity: Mapping[str, float]) -> bool:
        """Returns whether it is the session's first."""
        if activity == self._activity:
            return False
        self._activity = activity
        levels = np.log10(np.clip(list(activity.values()), *_MUSCLE_RANGE))
        left, right = np.log10(_MUSCLE_RANGE)
        colours = [_COLOURS[1 if times >= ACTIVE_FROM else 0] for times in activity.values()]
        rows = -np.arange(len(activity))
        self.bars.setOpts(x0=left, y=rows, width=levels - left, brushes=colours or None)
        self.getAxis("left").setTicks([list(zip(rows.tolist(), activity, strict=True))])
        self.getAxis("left").setWidth(_widest(self, list(activity) or [""]))
        self.setRange(xRange=(left, right), yRange=(0.4 - max(len(activity), 1), 0.6), padding=0)
        title = "Past the line, it is active" if activity else "There is no EMG"
        self.setTitle(title, size="9pt")
        is_first = bool(activity) and not self._has_shown
        self._has_shown |= is_first
        return is_first


def draw_head(plot: pg.PlotWidget, x: float = 0.0, y: float = 0.0) -> None:
    """Its outline from above, with the nose up."""
    angles: Floats = np.linspace(0, 2 * np.pi, 80)
    plot.plot(x + RIM * np.sin(angles), y + RIM * np.cos(angles), pen="#8794a1")
    plot.plot(np.add(x, NOSE[0]), np.add(y, NOSE[1]), pen="#8794a1")


def _raise_label(label: pg.TextItem) -> None:
    """Put a label over its neighbours, on white, and clear of a large dot."""
    label.fill = pg.mkBrush("w")
    label.setAnchor((0.5, -0.15))
    label.setZValue(1)


def _lower_label(label: pg.TextItem) -> None:
    label.fill = pg.mkBrush(None)
    label.setAnchor((0.5, 0))
    label.setZValue(0)


class HeadMap(_Plot):
    """The electrodes on a head, seen from above.

    A poor electrode is a cross with its problem in words, and a tapped one is a large dot.
    """

    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[str, pg.TextItem] = {}
        self.figures: dict[str, pg.TextItem] = {}  # each electrode's impedance
        self._impedances: Impedances = {}
        self._spots: dict[str, tuple[float, float]] = {}
        self._dots = pg.ScatterPlotItem(pen=None)
        self._dots.setZValue(2)  # over a tapped electrode's label, which covers the others
        self._numbers: Mapping[str, int | None] = {}
        self.setTitle(_TAP_HINT, size="9pt")
        self.setAspectLocked()
        for side in ("left", "bottom"):
            self.hideAxis(side)

    def begin(self, numbers_by_name: Mapping[str, int | None]) -> None:
        self.figures = {}
        self.clear()
        self._numbers = numbers_by_name
        names = list(numbers_by_name)
        draw_head(self)
        self._spots = {}
        unplaced = 0
        for name in names:
            try:
                self._spots[name] = position(name)
            except ValueError:
                row, column = divmod(unplaced, 4)
                self._spots[name] = (3.4 * column - 5.1, -RIM - 1 - 2 * row)
                unplaced += 1
        self.labels = {name: pg.TextItem(name, "#33404d", anchor=(0.5, 0)) for name in names}
        self._show_impedances({})
        self.figures = {name: pg.TextItem(anchor=(-0.05, 0.6)) for name in names}
        for name, label in (*self.labels.items(), *self.figures.items()):
            label.setScale(0.8)
            label.setPos(*self._spots[name])
            self.addItem(label)
        self.addItem(self._dots)

    def draw(
        self, channels: Mapping[str, ChannelQuality], tapped: str | None, impedances: Impedances
    ) -> None:
        self._show_impedances(impedances)
        dots = []
        for name, quality in channels.items():
            label = self.labels[name]
            if name == tapped:
                dot = {"symbol": "o", "brush": _COLOURS[0], "size": 16}
                _raise_label(label)
                label.setText(f"{numbered_name(name, self._numbers[name])}\n{TAPPED}", _COLOURS[0])
            elif quality.ok:
                dot = {"symbol": "o", "brush": _COLOURS[2], "size": 8}
                _lower_label(label)
                label.setText(name, "#33404d")
            else:
                dot = {"symbol": "x", "brush": _COLOURS[1], "size": 16}
                _lower_label(label)
                label.setText(f"{name}\n{quality.problem}", "#a84300")
            dots.append({"pos": self._spots[name], **dot})
        self._dots.setData(dots)

    def _show_impedances(self, impedances: Impedances) -> None:
        if impedances == self._impedances:
            return
        self._impedances = impedances
        self.setTitle(f"{_TAP_HINT}<br>{_SNAPSHOT_HINT}" if impedances else _TAP_HINT, size="9pt")
        for name, figure in self.figures.items():
            if name in impedances:
                kohms = impedances[name]
                figure.setText(f" {in_figures(kohms)}", _GRADE_COLOURS[grade(kohms)])
            else:
                figure.setText("")
