"""Input fields that a mouse wheel cannot change while the panel around them is scrolled."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox

_DECIMALS = 3


class NumberBox(QDoubleSpinBox):
    """A number with its unit, and without needless zeros."""

    def __init__(self, low: float, high: float, unit: str) -> None:
        super().__init__(decimals=_DECIMALS, suffix=unit)
        self.setRange(low, high)
        self.setMinimumWidth(70)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def textFromValue(self, value: float) -> str:  # noqa: N802
        return f"{value:g}".replace(".", self.locale().decimalPoint())

    def wheelEvent(self, event: QWheelEvent) -> None:  # noqa: N802
        event.ignore()


class Choice(QComboBox):
    """One of a list or, if it is `editable`, any text."""

    def __init__(self, editable: bool = False) -> None:
        super().__init__(editable=editable, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)

    def wheelEvent(self, event: QWheelEvent) -> None:  # noqa: N802
        event.ignore()
