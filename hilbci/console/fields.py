"""Input that no slip can give: fields that a mouse wheel cannot change, and a question."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QMessageBox, QWidget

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
    """One of a list or, if it is `editable`, any text. `opening` comes before the list is shown."""

    opening = Signal()

    def __init__(self, editable: bool = False) -> None:
        super().__init__(editable=editable, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)

    def wheelEvent(self, event: QWheelEvent) -> None:  # noqa: N802
        event.ignore()

    def showPopup(self) -> None:  # noqa: N802
        self.opening.emit()
        super().showPopup()


def ask(parent: QWidget, title: str, question: str, if_yes: Callable[[], None]) -> None:
    """Open a question that only a click on Yes accepts, and return at once."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Warning, title, question, buttons.Yes | buttons.No, parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(buttons.No)
    # With Qt's own label, the letter Y in any text that is typed would press it.
    box.button(buttons.Yes).setText("Yes")
    box.button(buttons.Yes).clicked.connect(if_yes)
    box.open()
