"""The controls for what belongs to the patient: side, language, limits and clinical scores."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from pathlib import Path

from PySide6.QtCore import QDate, Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QDateEdit,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QWidget,
)

from hilbci.actuators.patient_limits import STIMULATOR, TRIGGER
from hilbci.actuators.rehab import JOINTS
from hilbci.config.languages import LANGUAGES
from hilbci.console.fields import Choice, NumberBox
from hilbci.core.errors import HilbciError
from hilbci.core.scene import JOINT_SPANS, joint_name
from hilbci.patients.file import Patient
from hilbci.patients.kinds import KINDS, NO_STIMULATION, completed, name_in_words, part_of
from hilbci.patients.records import (
    change_patient,
    load_named_patient,
    widened_since,
    with_details,
    with_edits_by_hand,
    with_limits,
    with_score,
)
from hilbci.patients.scales import USUAL_SCALES

_SIDES = {"Both sides": None, "Left": "left", "Right": "right"}
_SCORES_SHOWN = 2
_SPEEDS = (1.0, 120.0)
_RANGES = {
    "trigger.longest_on": (0.005, 10.0),
    "trigger.shortest_pause": (0.05, 600.0),
    "rehamove.current": (0.0, 60.0),
    "rehamove.pulse_width": (0.0, 500.0),
    "rehamove.rate": (0.0, 100.0),
    "rehamove.longest_on": (0.0, 10.0),
    "rehamove.shortest_pause": (1.0, 600.0),
}


class PatientPanel(QWidget):
    """It shows one patient's file. What is edited is written by `save`, and a score at once.

    `problem` carries a message for the operator.
    """

    problem = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.side = Choice()
        self.language = Choice()
        self.limits = {key: _limit_box(key) for key in KINDS}
        self.scale = Choice(editable=True)
        self.score = QLineEdit(placeholderText="Score")
        self.day = QDateEdit(QDate.currentDate())
        self.day.setDisplayFormat("yyyy-MM-dd")
        self.day.setCalendarPopup(True)
        self.add_score = QPushButton("Add")
        self.scores = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self._rows: dict[str, list[QWidget]] = {}
        self._heads: list[QLabel] = []
        self._folder: Path | None = None
        self._shown_limits: dict[str, float] = {}
        self._shown_details: dict[str, object] = {}
        for words, side in _SIDES.items():
            self.side.addItem(words, side)
        for code, name in LANGUAGES.items():
            self.language.addItem(name, code)
        self.scale.addItems(USUAL_SCALES)
        self._lay_out()
        self.add_score.clicked.connect(self._add_score)

    def open(self, folder: Path | None) -> Patient | None:
        """Show the patient of this folder, or nobody. Raises HilbciError, and then shows nobody."""
        self._folder = None
        self.score.clear()
        self._show(None)
        if folder is None:
            return None
        patient = load_named_patient(folder, folder.name)
        self._folder = folder
        self._show(patient)
        return patient

    def show_parts(self, parts: Collection[str]) -> None:
        """Show the limits of only these joints, and of a trigger or stimulator among them."""
        for part, widgets in self._rows.items():
            for widget in widgets:
                widget.setVisible(part in parts)
        for head in self._heads:
            head.setVisible(any(joint in parts for joint in JOINTS))

    def widenings(self) -> list[str]:
        """What `save` would widen. Raises HilbciError if the limits contradict each other."""
        stored = self._stored()
        return widened_since(stored, self._edited(with_edits_by_hand(stored, self._whose), {}))

    def save(self, details: Mapping[str, object]) -> None:
        """Write what has been edited here, and these further `details`. Raises HilbciError."""
        self._show(self.change(lambda patient: self._edited(patient, details)))

    def _edited(self, patient: Patient, details: Mapping[str, object]) -> Patient:
        edited = dict(self._details().items() - self._shown_details.items())
        return with_limits(with_details(patient, {**edited, **details}), self._edited_limits())

    def change(self, change: Callable[[Patient], Patient]) -> Patient:
        patient, _ = change_patient(self._whose, self._whose.name, change)
        return patient

    @property
    def _whose(self) -> Path:
        if self._folder is None:
            raise HilbciError("Choose a patient first.")
        return self._folder

    def _stored(self) -> Patient:
        """Read anew, so that nothing is undone that another command has written meanwhile."""
        return load_named_patient(self._whose, self._whose.name)

    def _details(self) -> dict[str, object]:
        return {"side": self.side.currentData(), "language": self.language.currentData()}

    def _edited_limits(self) -> dict[str, float]:
        for box in self.limits.values():
            box.interpretText()
        values = {key: box.value() for key, box in self.limits.items()}
        return {key: value for key, value in values.items() if value != self._shown_limits[key]}

    def _show(self, patient: Patient | None) -> None:
        limits: Mapping[str, float] = {}
        side = None
        language = "en"
        if patient:
            limits = patient.limits
            side = patient.side
            language = patient.language or language
        for key, value in completed(limits).items():
            self.limits[key].setValue(value)
        self.side.setCurrentIndex(list(_SIDES.values()).index(side))
        self.language.setCurrentIndex(self.language.findData(language))
        self._shown_limits = {key: box.value() for key, box in self.limits.items()}
        self._shown_details = self._details()
        self._show_scores(patient)

    def _show_scores(self, patient: Patient | None) -> None:
        lines = []
        if patient:
            latest = patient.scores[-_SCORES_SHOWN:]
            lines = [f"{each.date}: {each.scale} {each.grade}" for each in latest]
        self.scores.setText("\n".join(lines))
        self.scores.setVisible(bool(lines))

    def _add_score(self) -> None:
        day = date.fromisoformat(self.day.date().toString(Qt.DateFormat.ISODate))
        scale = self.scale.currentText()
        try:
            patient = self.change(lambda each: with_score(each, day, scale, self.score.text()))
        except HilbciError as error:
            self.problem.emit(str(error))
            return
        self.score.clear()
        self._show_scores(patient)

    def _lay_out(self) -> None:
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        choices = QHBoxLayout()
        for widget in (self.side, QLabel("Language"), self.language):
            choices.addWidget(widget, int(isinstance(widget, QComboBox)))
        form.addRow("Side", choices)
        form.addRow(self._limits_grid())
        scoring = QHBoxLayout()
        self.add_score.setMaximumWidth(50)
        self.score.setMaximumWidth(50)
        for part in (self.scale, self.score, self.day, self.add_score):
            scoring.addWidget(part)
        form.addRow(scoring)
        form.addRow(self.scores)

    def _limits_grid(self) -> QGridLayout:
        grid = QGridLayout()
        self._heads = [QLabel(text) for text in ("Limits", "From", "To", "Speed")]
        for column, head in enumerate(self._heads):
            grid.addWidget(head, 0, column)
        for row, part in enumerate((*JOINTS, TRIGGER), start=1):
            title = joint_name(*part.split("_")) if part != TRIGGER else "Trigger: on, off"
            boxes = [box for key, box in self.limits.items() if part_of(key) == part]
            self._rows[part] = [QLabel(title), *boxes]
            for column, widget in enumerate(self._rows[part]):
                grid.addWidget(widget, row, column)
        self._add_stimulator(grid)
        return grid

    def _add_stimulator(self, grid: QGridLayout) -> None:
        """Its boxes take two rows, each under its name."""
        first_row = grid.rowCount()
        title = QLabel("Stimulator")
        grid.addWidget(title, first_row + 1, 0)
        self._rows[STIMULATOR] = [title]
        for index, key in enumerate(key for key in KINDS if part_of(key) == STIMULATOR):
            row, column = divmod(index, 3)
            head = QLabel(KINDS[key].words.capitalize())
            grid.addWidget(head, first_row + 2 * row, column + 1)
            grid.addWidget(self.limits[key], first_row + 2 * row + 1, column + 1)
            self._rows[STIMULATOR] += [head, self.limits[key]]


def _limit_box(key: str) -> QDoubleSpinBox:
    part, name = key.split(".")
    if part in JOINTS:
        low, high = _SPEEDS if name == "speed" else JOINT_SPANS[part.partition("_")[2]]
    else:
        low, high = _RANGES[key]
    box = NumberBox(low, high, KINDS[key].unit)
    box.setToolTip(f"The {name_in_words(key)}")
    if key in NO_STIMULATION:
        box.setSpecialValueText("Not set")
    return box
