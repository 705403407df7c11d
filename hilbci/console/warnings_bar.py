"""Warnings that stay in sight until the operator has acknowledged each."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton, QSizePolicy

_STYLE = "WarningsBar {background: #fdf1dc; border: 2px solid #b4500a; border-radius: 6px}"


class WarningsBar(QFrame):
    """It shows the newest of those that are `waiting`, and is hidden when there is none."""

    def __init__(self) -> None:
        super().__init__()
        self.hide()
        self.waiting: list[str] = []
        self.text = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.acknowledge = QPushButton()
        self.acknowledge.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setStyleSheet(_STYLE)
        self.text.setStyleSheet("color: #1d2733")
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.text.setFixedHeight(3 * self.text.fontMetrics().lineSpacing())
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 2, 8, 2)
        row.addWidget(self.text, 1)
        row.addWidget(self.acknowledge)
        self.acknowledge.clicked.connect(self._take_newest)

    def add(self, text: str) -> None:
        if text in self.waiting:
            self.waiting.remove(text)
        self.waiting.append(text)
        self._show()

    def _take_newest(self) -> None:
        del self.waiting[-1:]
        self._show()

    def _show(self) -> None:
        self.setVisible(bool(self.waiting))
        self.text.setText("".join(self.waiting[-1:]))
        self.acknowledge.setText("Acknowledge")
        if len(self.waiting) > 1:
            self.acknowledge.setText(f"Acknowledge (1 of {len(self.waiting)})")
