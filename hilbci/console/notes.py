"""The panel in which notes are made, during a session or after it."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from hilbci.console.fields import Choice
from hilbci.core.errors import HilbciError
from hilbci.patients.notes import LONGEST_NOTE, NOTE_KINDS, add_note, notes_of
from hilbci.patients.visits import ListedSession, sessions_in


class Notes(QWidget):
    """A note goes to the patient's latest session, which the panel names."""

    problem = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.whose = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.kind = Choice()
        self.text = QLineEdit(maxLength=LONGEST_NOTE, placeholderText="Do not use names")
        self.add = QPushButton("Add")
        self.written = QPlainTextEdit(readOnly=True)
        self._session: ListedSession | None = None
        for kind, words in NOTE_KINDS.items():
            self.kind.addItem(words, kind)
        row = QHBoxLayout()
        for widget in (self.kind, self.text, self.add):
            row.addWidget(widget)
        column = QVBoxLayout(self)
        column.addWidget(self.whose)
        column.addLayout(row)
        column.addWidget(self.written)
        self.add.clicked.connect(self._add)
        self.text.returnPressed.connect(self._add)
        self.follow(None)

    def follow(self, subject_folder: Path | None) -> None:
        """Text that has not been added yet is kept with the session for which it was typed."""
        if self.text.text().strip():
            self._add()
        self.text.clear()
        sessions = sessions_in(subject_folder) if subject_folder else []
        self._session = sessions[-1] if sessions else None
        self.setEnabled(bool(sessions))
        self._show()

    def ask_why_stopped(self) -> None:
        if not self.text.text():
            self.kind.setCurrentIndex(self.kind.findData("stop_reason"))

    def _add(self) -> None:
        try:
            if self._session:
                add_note(self._session.folder, self.kind.currentData(), self.text.text())
        except HilbciError as error:
            self.problem.emit(f"{error} The note is not kept: {self.text.text()}")
            return
        self.text.clear()
        self._show()

    def _show(self) -> None:
        session = self._session
        self.kind.setCurrentIndex(0)
        self.whose.setText("Notes can be made once a session has begun.")
        lines: list[str] = []
        if session:
            name = session.folder.parent.name
            self.whose.setText(f"For {name}'s session of {session.started:%Y-%m-%d %H:%M}")
            lines += [note.in_words for note in notes_of(session.folder, session.start, lines)]
        self.written.setPlainText("\n".join(lines))
