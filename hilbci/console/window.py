"""The console: it starts a worker, passes on the operator's orders, and shows what comes back."""

import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, QUrl
from PySide6.QtGui import QCloseEvent, QDesktopServices, QKeyEvent
from PySide6.QtWidgets import QApplication, QInputDialog, QMessageBox

from hilbci.console.panels import Panels
from hilbci.console.session_process import SessionProcess
from hilbci.core.errors import HilbciError
from hilbci.core.flicker import WARNING
from hilbci.core.scene import Action
from hilbci.session.log.stillness import explain

Message = Mapping[str, Any]

_REFRESH_MS = 100
_ENDINGS = {"completed": "The session is complete.", "stopped": "The session was stopped."}


class Console(Panels):
    """The operator's window. It runs one session or training at a time, in another process.

    `out` is the folder of subjects, and `memory` the file in which the layout is kept.
    """

    def __init__(self, out: Path, memory: Path) -> None:
        super().__init__(memory)
        self.session: SessionProcess | None = None
        self.folder: Path | None = None  # of the running session
        self._out = out
        self._report = ""
        self._last_words = ""
        self._job: dict[str, Any] = {}
        self._after_exit: Callable[[], None] | None = None
        self.controls.start.clicked.connect(self._ask_to_start)
        self.controls.ordered.connect(self._order)
        self.controls.asked.connect(self._set_question)
        self.controls.report.clicked.connect(
            lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report))
        )
        self.review.train.clicked.connect(self._train_again)
        self._timer = QTimer(self, interval=_REFRESH_MS)
        self._timer.timeout.connect(self._listen)
        self._timer.start()
        application = QApplication.instance()
        if application:
            application.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:  # noqa: N802
        """Esc stops, whichever panel or dialog has the focus."""
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            self._order(Action.STOP)
        return False

    def closeEvent(self, event: QCloseEvent) -> None:  # noqa: N802
        if self.session:
            self.session.close()
        application = QApplication.instance()
        if application:
            application.removeEventFilter(self)
        super().closeEvent(event)

    def _order(self, action: Action) -> None:
        if self.session:
            self.session.order(action)

    def _set_question(self, text: str) -> None:
        if self.session:
            self.session.set_question(text)

    def _ask_to_start(self) -> None:
        self.setup.table.setCurrentCell(-1, -1)  # which takes in a value that is still being typed
        chosen = self.setup.saved()
        try:
            if not chosen.subject:
                raise HilbciError("Give the subject's pseudonym first.")
            flickers = bool(self.setup.chosen_paradigm().frequencies)
            overrides = self.setup.overrides()
        except HilbciError as error:
            self.warn(str(error))
            self.controls.doing.setText(str(error))
            return
        job = {
            "paradigm": chosen.paradigm,
            "device": chosen.device,
            "seed": secrets.randbelow(2**31),
            "subject": chosen.subject,
            "note": self.setup.note.text(),
            "out": str(self._out),
            "model": chosen.model or None,
            "actuators": chosen.actuators,
            "headless": not chosen.window,
            "overrides": overrides,
        }
        if not (flickers and chosen.window):
            self._start(job)
            return
        buttons = QMessageBox.StandardButton
        box = QMessageBox(
            QMessageBox.Icon.Warning,
            "Flicker",
            f"{'. '.join(WARNING)} Have you asked, and is it safe?",
            buttons.Yes | buttons.No,
            self,
        )
        box.setDefaultButton(buttons.No)
        box.button(buttons.Yes).clicked.connect(lambda: self._start(job | {"accept_flicker": True}))
        box.open()

    def _start(self, job: dict[str, Any]) -> None:
        self.session = SessionProcess(job)
        self._job = job
        self._last_words = ""
        self.setup.setEnabled(False)
        self.controls.report.setEnabled(False)
        doing = "Training." if "train" in job else "Connecting."
        self.controls.show_running(True, doing)

    def _train_again(self) -> None:
        if self.session is None:
            self._start({"train": str(self.review.folder)})
        elif self.folder == self.review.folder:
            self._order(Action.RETRAIN)
        else:
            self.warn("Wait until what is running has finished.")

    def _listen(self) -> None:
        handlers: dict[str, Callable[[Message], None]] = {
            "began": self._began,
            "signal": self.monitor.add_signal,
            "decisions": self.monitor.add_decisions,
            "status": self._show_status,
            "told": self._told,
            "choice": self._choose,
            "refused": self._refused,
            "ended": self._ended,
            "report": self._reported,
            "trained": self._trained,
            "exited": self._exited,
        }
        if self.session:
            for message in self.session.messages():
                handlers[message["kind"]](message)
        self.monitor.draw()

    def _show_status(self, message: Message) -> None:
        if self.folder:
            self.controls.show_status(message)

    def _told(self, message: Message) -> None:
        if message["warning"]:
            self.warn(message["text"])
        else:
            self.log.appendPlainText(message["text"])

    def _began(self, message: Message) -> None:
        self.folder = Path(message["folder"])
        self.monitor.begin(message)
        self.review.follow(self.folder)

    def _choose(self, message: Message) -> None:
        """Once the worker has exited, ask its question, and start the job again with the answer."""
        values = {label: value for value, label in message["options"].items()}
        job = self._job
        dialog = QInputDialog(self)
        self._last_words = message["question"]
        dialog.setLabelText(message["question"])
        dialog.setComboBoxItems(["Choose one", *values])

        def chosen(label: str) -> None:
            if label in values:
                overrides = job["overrides"] | {message["key"]: values[label]}
                self._start(job | {"overrides": overrides})

        dialog.textValueSelected.connect(chosen)
        self._after_exit = dialog.open

    def _refused(self, message: Message) -> None:
        self._last_words = message["text"]
        self.warn(message["text"])

    def _ended(self, message: Message) -> None:
        self._last_words = _ENDINGS.get(message["status"]) or message["reason"]
        self.folder = None
        if message["status"] == "completed":
            self.controls.count.setValue(self.controls.count.maximum())
        self.log.appendPlainText(f"{self._last_words} {message['verdict']}")
        if message["why_still"]:
            self.log.appendPlainText(f"Trials with no effect: {explain(message['why_still'])}.")
        self._last_words += f" {message['verdict']}"
        self.controls.show_running(True, f"{self._last_words} Writing the report.")

    def _reported(self, message: Message) -> None:
        self._report = message["path"] or ""
        self.controls.report.setEnabled(bool(self._report))

    def _trained(self, message: Message) -> None:
        self.setup.model.setText(message["model"])
        self.log.appendPlainText("\n".join(message["lines"]))
        self._last_words = "The new model is chosen, so Start now skips calibration."

    def _exited(self, message: Message) -> None:
        if not self._last_words:
            self._last_words = (
                f"The session's process died (status {message['code']}). Check that the robot "
                "stands still."
            )
            self.warn(f"{self._last_words} What it had recorded is kept.")
        if self.session:
            self.session.close()
        self.session = None
        self.folder = None
        self.setup.setEnabled(True)
        self.controls.show_running(False, self._last_words)
        then = self._after_exit
        self._after_exit = None
        if then:
            then()
