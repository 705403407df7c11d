"""The panel in which a session is chosen and its settings are edited."""

from collections.abc import Callable, Iterable

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QHeaderView,
    QLineEdit,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QWidget,
)

from hilbci.actuators.connect import actuator_class
from hilbci.config.catalog import builtin_files, find_file, plugin_names
from hilbci.config.overrides import flattened, parse_overrides
from hilbci.console.saved import Saved
from hilbci.core.errors import HilbciError
from hilbci.devices.profiles import load_profile
from hilbci.engine.paradigm import Paradigm, load_paradigm

_FIRST = (
    "side",
    "mode",
    "calibration.trials",
    "feedback.trials",
    "display.fullscreen",
    "display.monitor",
)


class Setup(QWidget):
    problem = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.subject = QLineEdit(placeholderText="A pseudonym, such as P01")
        self.device = _choice(builtin_files("devices"))
        self.paradigm = _choice(builtin_files("paradigms"))
        self.model = QLineEdit(placeholderText="Empty: calibrate first")
        self.note = QLineEdit(placeholderText="Kept with the session")
        self.actuators = {name: QCheckBox(name) for name in plugin_names("actuators")}
        self.patient_window = QCheckBox("Show the patient's window")
        self.search = QLineEdit(placeholderText="Find a setting", clearButtonEnabled=True)
        self.table = QTableWidget(0, 2)
        self.changed: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        self._lay_out()
        for box in (self.device, self.paradigm):
            box.activated.connect(self.refresh)
            if edit := box.lineEdit():
                edit.editingFinished.connect(self.refresh)
        for check in self.actuators.values():
            check.clicked.connect(self.refresh)
        self.table.itemChanged.connect(self._edited)
        self.search.textChanged.connect(self._filter)
        self.restore(Saved(format=1))

    def saved(self) -> Saved:
        return Saved(
            format=1,
            subject=self.subject.text().strip(),
            device=self.device.currentText().strip(),
            paradigm=self.paradigm.currentText().strip(),
            model=self.model.text().strip(),
            actuators=tuple(name for name, box in self.actuators.items() if box.isChecked()),
            window=self.patient_window.isChecked(),
            set=self.changed,
        )

    def restore(self, saved: Saved) -> None:
        self.subject.setText(saved.subject)
        self.device.setCurrentText(saved.device)
        self.paradigm.setCurrentText(saved.paradigm)
        self.model.setText(saved.model)
        self.patient_window.setChecked(saved.window)
        for name, box in self.actuators.items():
            box.setChecked(name in saved.actuators)
        for name in set(saved.actuators) - self.actuators.keys():
            self.problem.emit(f"The actuator '{name}' is not installed.")
        self.changed = dict(saved.set)
        self.refresh()

    def overrides(self) -> dict[str, object]:
        return parse_overrides(f"{key}={value}" for key, value in self.changed.items())

    def chosen_paradigm(self) -> Paradigm:
        return load_paradigm(find_file("paradigms", self.saved().paradigm))

    def refresh(self) -> None:
        """List the settings of what is chosen now. Changes to those that remain are kept."""
        try:
            chosen, paradigm = self.saved(), self.chosen_paradigm()
            values = flattened(paradigm, "") | flattened(
                load_profile(chosen.device).settings, "device"
            )
            for name in chosen.actuators or paradigm.actuators:
                values |= flattened(actuator_class(name).schema(), name)
        except HilbciError as error:
            self.problem.emit(str(error))
            return
        keys = [*_FIRST, *(key for key in values if key not in (*_FIRST, "format", "description"))]
        self._defaults = {key: _as_typed(values[key]) for key in keys}
        if gone := self.changed.keys() - self._defaults.keys():
            self.problem.emit(
                f"These changes do not apply here, and are dropped: {', '.join(sorted(gone))}."
            )
        self.changed = {key: value for key, value in self.changed.items() if key not in gone}
        self._fill()

    def _fill(self) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(len(self._defaults))
        for row, (key, default) in enumerate(self._defaults.items()):
            name, value = QTableWidgetItem(key), QTableWidgetItem(self.changed.get(key, default))
            name.setFlags(Qt.ItemFlag.ItemIsEnabled)
            _embolden(name, key in self.changed)
            self.table.setItem(row, 0, name)
            self.table.setItem(row, 1, value)
        self.table.blockSignals(False)
        self._filter()

    def _edited(self, item: QTableWidgetItem) -> None:
        if item.column() == 1 and (name := self.table.item(item.row(), 0)):
            self.changed[name.text()] = item.text()
            if item.text() == self._defaults[name.text()]:
                del self.changed[name.text()]
            _embolden(name, name.text() in self.changed)

    def _filter(self) -> None:
        for row, key in enumerate(self._defaults):
            self.table.setRowHidden(row, self.search.text().strip().lower() not in key)

    def _lay_out(self) -> None:
        boxes, form = QGridLayout(), QFormLayout(self)
        for index, box in enumerate(self.actuators.values()):
            boxes.addWidget(box, *divmod(index, 2))
        form.addRow("Subject", self.subject)
        form.addRow("Device", self._with_browser(self.device, self.device.setCurrentText))
        form.addRow("Paradigm", self._with_browser(self.paradigm, self.paradigm.setCurrentText))
        form.addRow("Model", self._with_browser(self.model, self.model.setText))
        form.addRow("Actuators", boxes)
        form.addRow("Note", self.note)
        for widget in (self.patient_window, self.search, self.table):
            form.addRow(widget)
        self.table.setHorizontalHeaderLabels(["Setting", "Value"])
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(22)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setColumnWidth(0, 195)
        self.table.setWordWrap(False)

    def _with_browser(self, field: QWidget, take: Callable[[str], None]) -> QHBoxLayout:
        def browse() -> None:
            if path := QFileDialog.getOpenFileName(self)[0]:
                take(path)
                self.refresh()

        button, row = QToolButton(), QHBoxLayout()
        button.setText("File…")
        button.clicked.connect(browse)
        row.addWidget(field, 1)
        row.addWidget(button)
        return row


def _choice(names: Iterable[str]) -> QComboBox:
    box = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
    box.addItems(list(names))
    return box


def _embolden(item: QTableWidgetItem, bold: bool) -> None:
    font = item.font()
    font.setBold(bold)
    item.setFont(font)


def _as_typed(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
