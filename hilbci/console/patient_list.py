"""The list from which a patient is picked, and the button that makes a new one."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QInputDialog, QPushButton, QWidget

from hilbci.console.fields import Choice, ask
from hilbci.core.errors import HilbciError
from hilbci.patients.records import change_patient
from hilbci.patients.subject import look_alikes
from hilbci.recording.people import known


class PatientList(QWidget):
    """Nothing is typed to pick one, so a slip of the finger cannot make a patient without limits.

    `picked` says that `name` has changed, and `problem` carries a message for the operator.
    """

    picked = Signal()
    problem = Signal(str)

    def __init__(self, out: Path) -> None:
        """`out` is the folder of subjects."""
        super().__init__()
        self.names = Choice()
        self.new = QPushButton("New patient…")
        self._out = out
        self.names.setPlaceholderText("Choose a patient")
        self.names.setStyleSheet("font-size: 16px; font-weight: bold")
        # With the focus, any typed letter would pick somebody.
        for widget in (self.names, self.new):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.names, 1)
        row.addWidget(self.new)
        self.names.activated.connect(self.picked)
        self.names.opening.connect(lambda: self.show_name(self.name))
        self.new.clicked.connect(self._ask_for_name)

    @property
    def name(self) -> str:
        return self.names.currentText()

    def show_name(self, name: str) -> None:
        """List the patients that there are now, and select this one, or nobody."""
        self.names.clear()
        folders = [folder.name for folder in self._out.glob("*/")]
        self.names.addItems(sorted(each for each in folders if known(each) and each[0].isalnum()))
        self.names.setCurrentIndex(self.names.findText(name))
        if name and not self.name:
            self.problem.emit(f"There is no patient {name}. Pick one, or press New patient.")

    def _ask_for_name(self) -> None:
        dialog = QInputDialog(self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle("New patient")
        dialog.setLabelText("A pseudonym, such as P01. Do not use their name.")
        dialog.textValueSelected.connect(lambda text: self._check(text.strip()))
        dialog.open()

    def _check(self, name: str) -> None:
        if self.names.findText(name) >= 0:
            self.problem.emit(f"{name} exists already. Pick them from the list.")
        elif alike := [folder.name for folder in look_alikes(self._out / name)]:
            question = f"There is already {' and '.join(alike)}. Is {name} really another person?"
            ask(self, "A name that looks alike", question, lambda: self._make(name))
        else:
            self._make(name)

    def _make(self, name: str) -> None:
        try:
            change_patient(self._out / name, name, lambda patient: patient, must_exist=True)
        except HilbciError as error:
            self.problem.emit(str(error).removeprefix("--subject "))
            return
        self.show_name(name)
        self.picked.emit()
