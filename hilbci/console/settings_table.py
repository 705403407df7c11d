"""The table of every setting that has no control of its own."""

from collections.abc import Mapping
from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from hilbci.config.descriptions import DescribedSetting, as_typed

_KEY_COLUMN = 0
_VALUE_COLUMN = 1
_UNIT_COLUMN = 2


class SettingsTable(QTableWidget):
    """`changed_values` holds those that differ from the files', as they would be typed."""

    def __init__(self) -> None:
        super().__init__(0, 3)
        self.changed_values: dict[str, str] = {}
        self._defaults: Mapping[str, DescribedSetting] = {}
        self._wanted = ""
        self.setHorizontalHeaderLabels(["Setting", "Value", "Unit"])
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.horizontalHeader().setStretchLastSection(True)
        self.setColumnWidth(_KEY_COLUMN, 195)
        self.setColumnWidth(_VALUE_COLUMN, 70)
        self.setColumnWidth(_UNIT_COLUMN, 40)
        self.setWordWrap(False)
        self.setMinimumHeight(260)
        self.itemChanged.connect(self._edited)

    def fill(self, defaults: Mapping[str, DescribedSetting]) -> None:
        self._defaults = defaults
        self.blockSignals(True)
        self.setRowCount(len(defaults))
        for row, (key, default) in enumerate(defaults.items()):
            name = QTableWidgetItem(key)
            name.setFlags(Qt.ItemFlag.ItemIsEnabled)
            _embolden(name, key in self.changed_values)
            value = QTableWidgetItem(self.changed_values.get(key, as_typed(default.value)))
            unit = QTableWidgetItem(default.unit)
            unit.setFlags(Qt.ItemFlag.ItemIsEnabled)
            if default.description:
                for item in (name, value, unit):
                    # Qt wraps a long tooltip only if it is rich text.
                    item.setToolTip(f"<b>{escape(key)}</b><br>{escape(default.description)}")
            self.setItem(row, _KEY_COLUMN, name)
            self.setItem(row, _VALUE_COLUMN, value)
            self.setItem(row, _UNIT_COLUMN, unit)
        self.blockSignals(False)
        self.show_only(self._wanted)

    def show_only(self, text: str) -> None:
        """Hide the settings that have this text neither in their key nor in their description."""
        self._wanted = text.strip().lower()
        for row, (key, default) in enumerate(self._defaults.items()):
            found = self._wanted in key or self._wanted in default.description.lower()
            self.setRowHidden(row, not found)

    def finish_editing(self) -> None:
        """Take in a value that is still being typed."""
        self.setCurrentCell(-1, -1)

    def _edited(self, item: QTableWidgetItem) -> None:
        name = self.item(item.row(), _KEY_COLUMN)
        if item.column() != _VALUE_COLUMN or name is None:
            return
        key = name.text()
        self.changed_values[key] = item.text()
        if item.text() == as_typed(self._defaults[key].value):
            del self.changed_values[key]
        _embolden(name, key in self.changed_values)


def _embolden(item: QTableWidgetItem, bold: bool) -> None:
    font = item.font()
    font.setBold(bold)
    item.setFont(font)
