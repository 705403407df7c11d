"""The console: it starts a worker, passes on the operator's orders, and shows what comes back."""

import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, QUrl
from PySide6.QtGui import QCloseEvent, QDesktopServices, QKeyEvent
from PySide6.QtWidgets import QApplication, QInputDialog

from hilbci.config.overrides import apply_overrides
from hilbci.config.settings import validate
from hilbci.console.fields import ask
from hilbci.console.panels import Panels
from hilbci.console.session_process import SessionProcess
from hilbci.core.errors import HilbciError
from hilbci.core.flicker import WARNING
from hilbci.core.scene import Action
from hilbci.engine.paradigm import Paradigm
from hilbci.patients.resumption import unfinished_visit
from hilbci.patients.subject import look_alikes
from hilbci.patients.visits import listed
from hilbci.recording.folder import description_beside
from hilbci.recording.people import ANONYMOUS
from hilbci.session.log.stillness import explain

Message = Mapping[str, Any]

_REFRESH_MS = 100
_DOING = {"train": "Training.", "progress": "Writing the progress report."}
_ENDINGS = {"completed": "The session is complete.", "stopped": "The session was stopped."}


class Console(Panels):
    """The operator's window. It runs one session or training at a time, in another process.

    `out` is the folder of subjects, and `memory` the file in which the layout is kept.
    """

    def __init__(self, out: Path, memory: Path) -> None:
        super().__init__(out, memory)
        self.session: SessionProcess | None = None
        self.folder: Path | None = None  # of the running session
        self._out = out
        self._report = ""
        self._last_words = ""
        self._shares_monitor = False  # with the patient's window
        self._job: dict[str, Any] = {}
        self._after_exit: Callable[[], None] | None = None
        self._unfinished: Path | None = None  # the patient's last visit, if it can be resumed
        self.controls.start.clicked.connect(lambda: self._with_patient_saved(self._start_session))
        self.controls.resume.clicked.connect(lambda: self._with_patient_saved(self._resume))
        self.controls.fit.clicked.connect(self._fit_cap)
        self.setup.save.clicked.connect(lambda: self._with_patient_saved(self._saved))
        self.setup.prescribe.clicked.connect(lambda: self._with_patient_saved(self._prescribe))
        self.setup.progress.clicked.connect(self._write_progress)
        self.setup.patient_changed.connect(self._patient_changed)
        self.controls.ordered.connect(self._order)
        self.controls.asked.connect(self._set_question)
        self.controls.report.clicked.connect(lambda: _open(self._report))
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
        self.notes.follow(None)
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

    @property
    def _is_fitting(self) -> bool:
        return self.session is not None and "fit" in self._job

    def _patient_changed(self) -> None:
        """Nothing of the last patient stays on the screen."""
        self.review.follow(None)
        self.notes.follow(self.setup.folder)
        self.monitor.clear()
        self.show_transcript(())
        self._report = ""
        self.controls.report.setEnabled(False)
        self.controls.count.reset()
        self._offer_resuming()
        if self.setup.folder:
            self.log.appendPlainText(f"The patient is now {self.setup.folder.name}.")
            self.controls.doing.setText("Check the limits, fit the cap, and press Start.")

    def _offer_resuming(self) -> None:
        self._unfinished = unfinished_visit(self.setup.folder) if self.setup.folder else None
        self.controls.resume.setVisible(self._unfinished is not None)

    def _refuse(self, error: HilbciError) -> None:
        self.warn(str(error))
        self.controls.doing.setText(str(error))

    def _with_patient_saved(self, then: Callable[[], None]) -> None:
        """Write the patient's file, after asking if that widens a limit, and call `then`."""

        def save_and_go_on() -> None:
            try:
                self.setup.save_patient()
                then()
            except HilbciError as error:
                self._refuse(error)

        if self._is_fitting:
            self._after_exit = lambda: self._with_patient_saved(then)
            self._order(Action.STOP)
            return
        self.setup.take_patient()
        try:
            widened = self.setup.patient.widenings()
        except HilbciError as error:
            self._refuse(error)
            return
        if widened:
            ask(self, "Wider limits", f"{' '.join(widened)} Is that right?", save_and_go_on)
        else:
            save_and_go_on()

    def _saved(self) -> None:
        self.controls.doing.setText("The patient's file is saved.")

    def _prescribe(self) -> None:
        self.setup.save_prescription()
        self.controls.doing.setText("The patient's next visits will open with these settings.")

    def _write_progress(self) -> None:
        self._start({"progress": str(self.setup.folder)})

    def _fit_cap(self) -> None:
        if self._is_fitting:
            self._order(Action.STOP)
            return
        self.controls.fit.setChecked(False)
        try:
            overrides = self.setup.device_overrides()
        except HilbciError as error:
            self._refuse(error)
            return
        device = self.setup.saved().device
        self._start({"fit": True, "device": device, "seed": 0, "overrides": overrides})

    def _start_session(self) -> None:
        overrides = self.setup.overrides()
        chosen = self.setup.saved()
        job = {
            "paradigm": chosen.paradigm,
            "device": chosen.device,
            "subject": chosen.subject,
            "out": str(self._out),
            "model": chosen.model or None,
            "actuators": chosen.actuators,
            "overrides": overrides,
        }
        paradigm = apply_overrides(self.setup.chosen_paradigm(), _of_display(overrides))
        self._launch_for_patient(job, paradigm)

    def _resume(self) -> None:
        """With the visit's own settings, and not with those of the panel."""
        if self._unfinished:
            job = {"resumes": str(self._unfinished), "paradigm": "", "device": "", "overrides": {}}
            stored = listed(self._unfinished).settings["paradigm"]
            self._launch_for_patient(job, validate(Paradigm, stored, self._unfinished))

    def _launch_for_patient(self, job: dict[str, Any], paradigm: Paradigm) -> None:
        name = self.setup.saved().subject
        if alike := [folder.name for folder in look_alikes(self._out / name)]:
            question = f"There is also {' and '.join(alike)}. Is the person in the chair {name}?"
            job["subject_is_confirmed"] = True
            ask(self, "A name that looks alike", question, lambda: self._launch(job, paradigm))
        else:
            self._launch(job, paradigm)

    def _launch(self, job: dict[str, Any], paradigm: Paradigm) -> None:
        has_window = self.setup.patient_window.isChecked()
        job |= {
            "seed": secrets.randbelow(2**31),
            "headless": not has_window,
        }
        self._shares_monitor = has_window and self._is_on(paradigm.display.monitor)
        if paradigm.flashes_or_flickers and has_window:
            question = f"{'. '.join(WARNING)} Have you asked, and is it safe?"
            ask(self, "Flicker", question, lambda: self._start(job | {"accept_flicker": True}))
        else:
            self._start(job)

    def _is_on(self, monitor: int) -> bool:
        """Whether the console is on this monitor, counted from 1."""
        screens = QApplication.screens()
        return len(screens) == 1 or screens.index(self.screen()) == monitor - 1

    def _start(self, job: dict[str, Any]) -> None:
        self._job = job
        self._last_words = ""
        self.show_busy(True)
        self.controls.report.setEnabled(False)
        doing = next((words for key, words in _DOING.items() if key in job), "Connecting.")
        self.controls.show_running(True, doing)
        if "paradigm" in job and self._shares_monitor:
            job = job | {"free_top": self.make_room_below()}
        if "fit" in job:
            self._last_words = "Press Start when you are ready."
            self.controls.fit.setChecked(True)
            for button in (self.controls.fit, self.controls.start, self.controls.resume):
                button.setEnabled(True)
        self.session = SessionProcess(job)

    def _train_again(self) -> None:
        if self.session is None:
            self._start({"train": str(self.review.folder)})
        elif self.folder == self.review.folder:
            self._order(Action.RETRAIN)
        else:
            self.warn("Wait until what is running has finished.")

    def _listen(self) -> None:
        handlers: dict[str, Callable[[Message], None]] = {
            "connected": self.monitor.begin,
            "findings": self._show_findings,
            "progress": self._progress_written,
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
            self._share_monitor(is_paused=message["state"] == "paused")
            if self.monitor.source.show_source(message["source"], message["source_lines"]):
                self.docks["Control"].raise_()
            if self.monitor.muscles.show_activity(message["muscles"]):
                self.docks["Muscles"].raise_()
            if self.show_transcript(message["transcript"]):
                self.docks["Answers"].raise_()

    def _share_monitor(self, is_paused: bool) -> None:
        """Nothing moves during a pause, so the panels may then cover the patient's window."""
        if self._shares_monitor and is_paused and self.is_shrunk:
            self.take_room_back()
            self.raise_()
        elif self._shares_monitor and not (is_paused or self.is_shrunk):
            self.make_room_below()

    def _show_findings(self, message: Message) -> None:
        words = " ".join(message["advice"][:1]) or "Listening to the electrodes."
        if message["ok"]:
            words = "The signal is good. Press Start when you are ready."
        self.controls.doing.setText(words)
        if message["headset"]:
            self.controls.actuators.setText(f"Headset: {message['headset']}")

    def _progress_written(self, message: Message) -> None:
        self._last_words = "The progress report is written."
        self._reported(message)
        _open(self._report)

    def _told(self, message: Message) -> None:
        if message["warning"]:
            self.warn(message["text"])
        else:
            self.log.appendPlainText(message["text"])

    def _began(self, message: Message) -> None:
        self.folder = Path(message["folder"])
        self.review.follow(self.folder)
        self.notes.follow(self.folder.parent)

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
        else:
            self.notes.ask_why_stopped()
            self.docks["Notes"].raise_()
        self.log.appendPlainText(f"{self._last_words} {message['verdict']}")
        if message["why_still"]:
            self.log.appendPlainText(f"Trials with no effect: {explain(message['why_still'])}.")
        self._last_words += f" {message['verdict']}"
        self.controls.show_running(True, f"{self._last_words} Writing the report.")

    def _reported(self, message: Message) -> None:
        self._report = message["path"] or ""
        self.controls.report.setEnabled(bool(self._report))

    def _trained(self, message: Message) -> None:
        self.log.appendPlainText("\n".join(message["lines"]))
        model = Path(message["model"])
        patient = self.setup.folder
        described = description_beside(model) or {}
        is_theirs = patient and described.get("subject") in (patient.name, ANONYMOUS)
        if patient and not is_theirs:
            self._last_words = f"The new model is not {patient.name}'s, so it is not chosen."
            return
        self.setup.model.setText(str(model))
        self._last_words = "The new model is chosen, so Start now skips calibration."

    def _exited(self, message: Message) -> None:
        if not self._last_words or (self._is_fitting and message["code"]):
            self._last_words = (
                f"The session's process died (status {message['code']}). Check that the robot "
                "stands still."
            )
            self.warn(f"{self._last_words} What it had recorded is kept.")
        if self.session:
            self.session.close()
        self.session = None
        self.folder = None
        self.show_busy(False)
        self.take_room_back()
        self.controls.fit.setChecked(False)
        self.controls.show_running(False, self._last_words)
        self._offer_resuming()
        self.setup.refresh()
        then = self._after_exit
        self._after_exit = None
        if then:
            then()


def _of_display(overrides: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in overrides.items() if key.startswith("display.")}


def _open(file: str) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(file))
