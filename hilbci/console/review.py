"""The panel in which calibration trials are looked at, dropped and restored."""

from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QGridLayout, QLabel, QListWidget, QPushButton, QWidget

from hilbci.analysis.review import CalibrationTrial, calibration_trials
from hilbci.console.plots import Traces
from hilbci.core.errors import HilbciError
from hilbci.recording.folder import read_exclusions, write_exclusions
from hilbci.recording.stored import StoredSession, read_session

_MARGIN_SECONDS = 0.5
_SETTLING_SECONDS = 2.0


class Review(QWidget):
    """Lists a session's calibration trials, shows each one's EEG, and keeps which are dropped."""

    problem = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.folder: Path | None = None
        self.trials = QListWidget()
        self.traces = Traces()
        self.reload = QPushButton("Load trials")
        self.other = QPushButton("Other session…")
        self.toggle = QPushButton("Drop trial")
        self.train = QPushButton("Train again")
        self._whose = QLabel(textFormat=Qt.TextFormat.PlainText)
        self._cue_line = pg.InfiniteLine(0, pen=pg.mkPen("#d55e00"))
        self._session: StoredSession | None = None
        self._trials: list[CalibrationTrial] = []
        self._dropped: frozenset[int] = frozenset()
        grid = QGridLayout(self)
        for column, button in enumerate((self.reload, self.other, self.toggle, self.train)):
            # A space in text that was typed in the wrong place must not drop a trial.
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            grid.addWidget(button, 0, column)
        grid.addWidget(self.trials, 1, 0)
        grid.addWidget(self.traces, 1, 1, 1, 3)
        grid.addWidget(self._whose, 2, 0, 1, 4)
        self.reload.clicked.connect(self.load)
        self.other.clicked.connect(self._browse)
        self.toggle.clicked.connect(self._toggle)
        self.trials.currentRowChanged.connect(self._show)
        self.follow(None)

    def follow(self, folder: Path | None) -> None:
        """Turn to the session in `folder`, or to none. Its trials are not read until `load`."""
        self.folder = folder
        self._trials = []
        self.trials.clear()
        whose = f"{folder.parent.name}, {folder.name}" if folder else ""
        self._whose.setText(whose)
        self.traces.hide()
        self.reload.setEnabled(folder is not None)
        for button in (self.toggle, self.train):
            button.setEnabled(False)

    def load(self) -> None:
        """Read the session's trials. A failure is sent through `problem`."""
        folder = self.folder
        if folder is None:
            return
        self.follow(folder)
        try:
            session = read_session(folder)
            dropped = read_exclusions(folder)
        except HilbciError as error:
            self.problem.emit(str(error))
            return
        self._session = session
        self._dropped = dropped
        self._trials = calibration_trials(self._session)
        if not self._trials:
            self.problem.emit(f"{folder.name} has no calibration trials.")
        self.trials.addItems([self._name(trial) for trial in self._trials])
        self.trials.setCurrentRow(0)
        for button in (self.toggle, self.train):
            button.setEnabled(bool(self._trials))

    def _browse(self) -> None:
        path = QFileDialog.getExistingDirectory(self, "A session's folder")
        if path:
            self.folder = Path(path)
            self.load()

    def _name(self, trial: CalibrationTrial) -> str:
        name = f"{trial.number}: {trial.cue}"
        if trial.cue_sample in self._dropped:
            name += " (dropped)"
        return name

    def _toggle(self) -> None:
        row = self.trials.currentRow()
        if row < 0 or self.folder is None:
            return
        dropped = self._dropped ^ {self._trials[row].cue_sample}
        try:
            write_exclusions(self.folder, dropped)
        except HilbciError as error:
            self.problem.emit(str(error))
            return
        self._dropped = dropped
        self.trials.item(row).setText(self._name(self._trials[row]))
        self._show(row)

    def _show(self, row: int) -> None:
        if self._session is None or not 0 <= row < len(self._trials):
            return
        trial = self._trials[row]
        file = self._session.file
        names = self._session.start.decoded_channels
        self.toggle.setText("Restore trial" if trial.cue_sample in self._dropped else "Drop trial")
        trial_start = min(trial.epochs[0].start, trial.cue_sample)
        start = max(0, trial_start - round(_MARGIN_SECONDS * file.sfreq))
        first = max(0, start - round(_SETTLING_SECONDS * file.sfreq))
        rows = file.read(first, min(trial.epochs[-1].stop, file.n_samples))
        eeg = rows[:, [file.all_names.index(name) for name in names]]
        self.traces.draw(
            eeg, names, file.sfreq, (start - trial.cue_sample) / file.sfreq, start - first
        )
        if self._cue_line not in self.traces.items():
            self.traces.addItem(self._cue_line)
        self.traces.show()
