"""The panel in which a session is chosen and its settings are edited."""

from collections.abc import Callable, Iterable
from html import escape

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
from hilbci.config.descriptions import DescribedSetting, as_typed, described
from hilbci.config.overrides import parse_overrides
from hilbci.console.saved import Saved
from hilbci.core.errors import HilbciError
from hilbci.devices.profiles import load_profile
from hilbci.engine.paradigm import Paradigm, load_paradigm
from hilbci.session.setup.configuration import actuators_in_use

_KEY_COLUMN = 0
_VALUE_COLUMN = 1
_UNIT_COLUMN = 2
# The settings that are changed most often head the table.
_FIRST = (
    "side",
    "mode",
    "calibration.trials",
    "feedback.trials",
    "display.fullscreen",
    "display.monitor",
)


class Setup(QWidget):
    """The form and the table of settings. `changed` holds the values that differ from the file's.

    `problem` carries a message for the operator, such as a paradigm that cannot be read.
    """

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
        self.table = QTableWidget(0, 3)
        self.changed: dict[str, str] = {}
        self._defaults: dict[str, DescribedSetting] = {}
        self._lay_out()
        for box in (self.device, self.paradigm):
            box.activated.connect(self.refresh)
            edit = box.lineEdit()
            if edit:
                edit.editingFinished.connect(self.refresh)
        for check in self.actuators.values():
            check.clicked.connect(self.refresh)
        self.table.itemChanged.connect(self._edited)
        self.search.textChanged.connect(self._filter)
        self.restore(Saved(format=1))

    def saved(self) -> Saved:
        """What the panel holds now."""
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
        """Fill the panel from a saved set-up."""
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
        """The changed settings, as --set would give them. Raises `HilbciError` for a bad list."""
        return parse_overrides(f"{key}={value}" for key, value in self.changed.items())

    def chosen_paradigm(self) -> Paradigm:
        return load_paradigm(find_file("paradigms", self.saved().paradigm))

    def refresh(self) -> None:
        """List the settings of what is chosen now. Changes to those that remain are kept."""
        try:
            chosen = self.saved()
            paradigm = self.chosen_paradigm()
            values = described(paradigm, "")
            values |= described(load_profile(chosen.device).settings, "device")
            for name in actuators_in_use(paradigm, chosen.actuators):
                values |= described(actuator_class(name).schema(), name)
        except HilbciError as error:
            self.problem.emit(str(error))
            return
        keys = [*_FIRST, *(key for key in values if key not in (*_FIRST, "format", "description"))]
        self._defaults = {key: values[key] for key in keys}
        gone = self.changed.keys() - self._defaults.keys()
        if gone:
            self.problem.emit(
                f"These changes do not apply here, and are dropped: {', '.join(sorted(gone))}."
            )
        self.changed = {key: value for key, value in self.changed.items() if key not in gone}
        self._fill()

    def _fill(self) -> None:
        self.table.blockSignals(True)
        self.table.setRowCount(len(self._defaults))
        for row, (key, default) in enumerate(self._defaults.items()):
            name = QTableWidgetItem(key)
            name.setFlags(Qt.ItemFlag.ItemIsEnabled)
            _embolden(name, key in self.changed)
            value = QTableWidgetItem(self.changed.get(key, as_typed(default.value)))
            unit = QTableWidgetItem(default.unit)
            unit.setFlags(Qt.ItemFlag.ItemIsEnabled)
            if default.description:
                for item in (name, value, unit):
                    # Qt wraps a long tooltip only if it is rich text.
                    item.setToolTip(f"<b>{escape(key)}</b><br>{escape(default.description)}")
            self.table.setItem(row, _KEY_COLUMN, name)
            self.table.setItem(row, _VALUE_COLUMN, value)
            self.table.setItem(row, _UNIT_COLUMN, unit)
        self.table.blockSignals(False)
        self._filter()

    def _edited(self, item: QTableWidgetItem) -> None:
        name = self.table.item(item.row(), _KEY_COLUMN)
        if item.column() != _VALUE_COLUMN or name is None:
            return
        key = name.text()
        self.changed[key] = item.text()
        if item.text() == as_typed(self._defaults[key].value):
            del self.changed[key]
        _embolden(name, key in self.changed)

    def _filter(self) -> None:
        wanted = self.search.text().strip().lower()
        for row, (key, default) in enumerate(self._defaults.items()):
            found = wanted in key or wanted in default.description.lower()
            self.table.setRowHidden(row, not found)

    def _lay_out(self) -> None:
        boxes = QGridLayout()
        form = QFormLayout(self)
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
        self.table.setHorizontalHeaderLabels(["Setting", "Value", "Unit"])
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(22)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.setColumnWidth(_KEY_COLUMN, 195)
        self.table.setColumnWidth(_VALUE_COLUMN, 70)
        self.table.setColumnWidth(_UNIT_COLUMN, 40)
        self.table.setWordWrap(False)

    def _with_browser(self, field: QWidget, take: Callable[[str], None]) -> QHBoxLayout:
        def browse() -> None:
            path, _ = QFileDialog.getOpenFileName(self)
            if path:
                take(path)
                self.refresh()

        button = QToolButton()
        row = QHBoxLayout()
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
