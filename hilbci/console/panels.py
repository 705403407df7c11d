"""The console's panels and menus, and the keeping of their layout."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QDockWidget,
    QFileDialog,
    QMainWindow,
    QPlainTextEdit,
    QScrollArea,
    QTabBar,
    QToolBar,
    QWidget,
)

from hilbci.console.controls import Controls
from hilbci.console.monitor import Monitor
from hilbci.console.notes import Notes
from hilbci.console.review import Review
from hilbci.console.saved import Saved, read_saved, write_saved
from hilbci.console.setup import Setup
from hilbci.core.errors import HilbciError

_FILES = "Console settings (*.json)"
_ROOM_FOR_BUTTONS = 45  # pixels, for the row that shows only while it is of use
_LARGEST = 2**24 - 1  # pixels, which Qt takes for no limit
_ACROSS = Qt.Orientation.Horizontal
_DOWN = Qt.Orientation.Vertical


class Panels(QMainWindow):
    """The console's main window with its docked panels. `Console` adds the running of sessions."""

    def __init__(self, out: Path, memory: Path) -> None:
        """The file `memory` keeps only the layout, so no patient's settings reach the next."""
        super().__init__()
        self.setup = Setup(out)
        self.controls = Controls()
        self.monitor = Monitor()
        self.review = Review()
        self.notes = Notes()
        self.log = QPlainTextEdit(readOnly=True)
        self.answers = QPlainTextEdit(readOnly=True, placeholderText="The answers stay here.")
        self.answers.setStyleSheet("font-size: 17px")
        self.docks: dict[str, QDockWidget] = {}
        self._memory = memory
        self._full_layout = ""  # kept while the window is shrunk to its bar
        self.setWindowTitle("hilbci console")
        self._lay_out()
        self._add_menus()
        for panel in (self.setup, self.review, self.notes):
            panel.problem.connect(self.warn)
        with suppress(HilbciError):
            self._restore_layout(read_saved(memory).layout)

    def warn(self, text: str) -> None:
        self.log.appendPlainText(f"Warning: {text}")
        self.controls.warnings.add(text)

    def show_transcript(self, lines: Sequence[str]) -> bool:
        """Returns whether there is anything new to read."""
        text = "\n".join(lines)
        if text == self.answers.toPlainText():
            return False
        self.answers.clear()
        self.answers.appendPlainText(text)
        return bool(text)

    @property
    def is_shrunk(self) -> bool:
        return bool(self._full_layout)

    def make_room_below(self) -> float:
        """Shrink to the bar, at the top of the monitor. Returns the share of it that this needs."""
        self._full_layout = self._layout()
        for dock in self.docks.values():
            dock.hide()
        self.menuBar().hide()
        self.showNormal()
        warnings = self.controls.warnings
        height = self._bar.sizeHint().height() + _ROOM_FOR_BUTTONS
        if not warnings.isVisible():
            height += warnings.sizeHint().height()
        free = self.screen().availableGeometry()
        frame = self.frameGeometry().size() - self.geometry().size()
        self.setFixedSize(free.width() - frame.width(), height)
        self.move(free.topLeft())
        whole = self.screen().geometry()
        return min((free.top() - whole.top() + frame.height() + height) / whole.height(), 0.5)

    def take_room_back(self) -> None:
        """Undo `make_room_below`, if that was called."""
        if self._full_layout:
            self.setMinimumSize(0, 0)
            self.setMaximumSize(_LARGEST, _LARGEST)
            self.menuBar().show()
            self._restore_layout(self._full_layout)
            self._full_layout = ""

    def show_busy(self, busy: bool) -> None:
        """While something runs, no file dialog may open, since it would block the STOP button."""
        self.setup.setEnabled(not busy)
        self._files_menu.setEnabled(not busy)
        self.review.other.setEnabled(not busy)

    def load(self, path: Path) -> None:
        """Take the set-up and the layout from a file. Raises `HilbciError` during a session."""
        saved = read_saved(path)
        if not self.setup.isEnabled():
            raise HilbciError("Settings cannot change during a session. Open them after it.")
        self.setup.restore(saved)
        self._restore_layout(saved.layout)

    def save(self, path: Path) -> None:
        write_saved(path, self.setup.saved().model_copy(update={"layout": self._layout()}))

    def closeEvent(self, event: QCloseEvent) -> None:  # noqa: N802
        with suppress(HilbciError):
            write_saved(self._memory, Saved(format=1, layout=self._full_layout or self._layout()))
        super().closeEvent(event)

    def _layout(self) -> str:
        """The window's geometry and the places of its panels, as two words of base64."""
        parts = (self.saveGeometry(), self.saveState())
        return " ".join(bytes(part.toBase64().data()).decode() for part in parts)

    def _restore_layout(self, layout: str) -> None:
        geometry, _, state = layout.encode(errors="replace").partition(b" ")
        self.restoreGeometry(QByteArray.fromBase64(geometry))
        self._place_panels(QByteArray.fromBase64(state))

    def _place_panels(self, state: QByteArray) -> None:
        if not state.isEmpty():
            self._hide_tabs()
            self.restoreState(state)
        self._bar.show()

    def _hide_tabs(self) -> None:
        """Qt leaves the tabs of earlier layouts lying over the panels. It shows those in use."""
        for tabs in self.findChildren(QTabBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
            tabs.hide()

    def _dock(self, title: str, panel: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self)
        self.docks[title] = dock
        dock.setObjectName(title)
        dock.setWidget(panel)
        return dock

    def _lay_out(self) -> None:
        # The stop button cannot be hidden or moved away.
        self._bar = QToolBar("Controls", movable=False)
        self._bar.setObjectName("Controls")
        self._bar.toggleViewAction().setVisible(False)
        self._bar.addWidget(self.controls)
        self.addToolBar(self._bar)
        self.setDockNestingEnabled(True)
        monitor = self.monitor
        dock = self._dock
        scrolled = QScrollArea(widgetResizable=True)
        scrolled.setFrameShape(QScrollArea.Shape.NoFrame)
        scrolled.setWidget(self.setup)
        setup = dock("Set-up", scrolled)
        traces = dock("Signal", monitor.traces)
        head = dock("Electrodes", monitor.head)
        evidence = dock("Evidence", monitor.evidence)
        spectra = dock("Spectra", monitor.spectra)
        log = dock("Messages", self.log)
        self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, setup)
        for first, second, way in (
            (setup, traces, _ACROSS),
            (traces, head, _ACROSS),
            (traces, evidence, _DOWN),
            (evidence, log, _DOWN),
            (head, spectra, _DOWN),
        ):
            self.splitDockWidget(first, second, way)
        self.tabifyDockWidget(traces, dock("Review", self.review))
        self.tabifyDockWidget(spectra, dock("Control", monitor.source))
        self.tabifyDockWidget(spectra, dock("Muscles", monitor.muscles))
        self.tabifyDockWidget(evidence, dock("Answers", self.answers))
        self.tabifyDockWidget(evidence, dock("Notes", self.notes))
        evidence.raise_()
        traces.raise_()
        spectra.raise_()
        self.resize(1280, 760)
        self.resizeDocks([setup, traces, head], [410, 560, 310], _ACROSS)
        self.resizeDocks([traces, evidence, log], [380, 170, 90], _DOWN)
        self.resizeDocks([head, spectra], [380, 260], _DOWN)
        self._hide_tabs()

    def _reset_setup(self) -> None:
        if self.setup.isEnabled():
            self.setup.restore(Saved(format=1))

    def _add_menus(self) -> None:
        def with_file(ask: Callable[..., tuple[str, str]], use: Callable[[Path], None]) -> None:
            try:
                path, _ = ask(self, filter=_FILES)
                if path:
                    use(Path(path))
            except HilbciError as error:
                self.warn(str(error))

        files = self.menuBar().addMenu("&Settings")
        self._files_menu = files
        view = self.menuBar().addMenu("&View")
        original = self.saveState()
        files.addAction("&Open…", lambda: with_file(QFileDialog.getOpenFileName, self.load))
        files.addAction("&Save as…", lambda: with_file(QFileDialog.getSaveFileName, self.save))
        files.addAction("&Reset", self._reset_setup)
        for dock in self.docks.values():
            view.addAction(dock.toggleViewAction())
        view.addAction("&Reset layout", lambda: self._place_panels(original))
