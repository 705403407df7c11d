"""The buttons, and the words that say what the session is doing."""

from collections.abc import Collection, Mapping
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from hilbci.core.scene import Action
from hilbci.core.typed import LONGEST_QUESTION

_STYLE = "WarningsBar {background: #fdf1dc; border: 2px solid #b4500a; border-radius: 6px}"
_STOP_STYLE = (
    "QPushButton {background: #c0261d; color: white; font-size: 26px; font-weight: bold; "
    "border-radius: 8px}"
    "QPushButton:disabled {background: #d9b3b0}"
)
_TYPE_NOW = "Type your question for the report, and press Enter"
_TYPE_LATER = "You can type here when a real question is due"
_MODES = {"disarmed": "NOT ARMED", "armed": "Armed", "stopped": "STOPPED"}
# These buttons appear only while they would do something.
_OFFERS = {
    Action.ACCEPT_MODEL: "Accept this model",
    Action.ACCEPT_LIMITS: "Accept default limits",
    Action.CONFIRM_LINE: "The line is at rest",
    Action.CALIBRATE: "Calibrate",
    Action.RESTORE_RANGE: "Restore full range",
    Action.EASIER: "Easier",
    Action.STRICTER: "Stricter",
}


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


class Controls(QWidget):
    """The bar of buttons and status lines.

    `ordered` carries each action for the session, and `asked` a question's text before it starts.
    """

    ordered = Signal(Action)
    asked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.fit = QPushButton("Fit the cap")
        self.fit.setCheckable(True)
        self.start = QPushButton("Start")
        self.resume = QPushButton("Resume visit")
        self.warnings = WarningsBar()
        self.pause = QPushButton("Pause")
        self.next = QPushButton("Next trial")
        self.arm = QPushButton("Arm")
        self.report = QPushButton("Open report")
        self.stop = QPushButton("STOP (Esc)")
        self.doing = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.actuators = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.count = QProgressBar(format="%v of %m trials")
        self.sureness = QProgressBar(format="%p% of the way to an answer")
        self.hold = QLabel(textFormat=Qt.TextFormat.PlainText)
        self.question = QLineEdit(maxLength=LONGEST_QUESTION)
        self.question.returnPressed.connect(self._start_question)
        self.offers = {action: QPushButton(text) for action, text in _OFFERS.items()}
        for action, button in self.offers.items():
            button.clicked.connect(lambda _checked=False, own=action: self.ordered.emit(own))
        self._waiting = False
        self._lay_out()
        self.pause.clicked.connect(lambda: self.ordered.emit(Action.TOGGLE_PAUSE))
        self.next.clicked.connect(self._order_next)
        self.arm.clicked.connect(lambda: self.ordered.emit(Action.ARM))
        # On the press, so that a hurried hand that slips off the button still stops.
        self.stop.pressed.connect(lambda: self.ordered.emit(Action.STOP))
        self.report.setEnabled(False)
        self.resume.hide()
        self.show_running(False, "Begin by picking the patient.")

    def show_running(self, running: bool, text: str) -> None:
        """Show `text`, and enable only STOP if something is running, or else only Start."""
        self.doing.setText(text)
        self.actuators.setText("")
        self._show_hold("", ())
        self.question.hide()
        self.sureness.hide()
        for button in (self.fit, self.start, self.resume):
            button.setEnabled(not running)
        self.stop.setEnabled(running)
        for button in (self.pause, self.next, self.arm):
            button.setEnabled(False)

    def show_status(self, status: Mapping[str, Any]) -> None:
        """Follow a "status" message from the session's process."""
        scene = status["scene"]
        self._waiting = status["awaits_operator"]
        self._offer_question(status["awaits_question"] and not status["is_known"])
        self.question.setVisible(status["has_typed_questions"])
        what = scene["heading"] or scene["cue"]
        if scene["offered"]:
            what = f"offering {scene['offered']}"
        if scene["answer"]:
            what = f"Answer: {scene['answer']}"
        self.doing.setText(": ".join(filter(None, (scene["caption"], what))))
        self.count.setRange(0, max(status["total_trials"], 1))
        self.count.setValue(status["trials_done"])
        self.sureness.setVisible(status["sureness"] is not None)
        self.sureness.setValue(round(100 * (status["sureness"] or 0)))
        self.pause.setText("Resume" if status["state"] == "paused" else "Pause")
        if self._waiting:
            self.next.setText("Start question")
        elif status["state"] == "result":
            self.next.setText("Go on")
        else:
            self.next.setText("Next trial")
        self.pause.setEnabled(status["state"] != "no_signal")
        self.next.setEnabled(True)
        self.arm.setEnabled(status["can_arm"])
        self.actuators.setText(_equipment_in_words(status))
        self._show_hold(status["hold"], status["offers"])

    def _order_next(self) -> None:
        if self._waiting:
            self._start_question()
        else:
            self.ordered.emit(Action.SKIP)

    def _start_question(self) -> None:
        if not self._waiting:
            return
        self._waiting = False
        self.asked.emit(self.question.text())
        self.question.clear()
        self.ordered.emit(Action.PROCEED)

    def _offer_question(self, is_due: bool) -> None:
        """Text can be typed only while its own question waits. Enter starts a known one too."""
        self.question.setReadOnly(not is_due)
        self.question.setPlaceholderText(_TYPE_NOW if is_due else _TYPE_LATER)
        if not is_due:
            self.question.clear()

    def _show_hold(self, hold: str, offers: Collection[str]) -> None:
        self.hold.setText(f"Held: {hold}" if hold else "")
        for action, button in self.offers.items():
            button.setVisible(action.value in offers)

    def _lay_out(self) -> None:
        grid = QGridLayout(self)
        top = QHBoxLayout()
        buttons = (self.fit, self.start, self.resume, self.pause, self.next, self.arm, self.report)
        for button in buttons:
            button.setMinimumSize(90, 36)
            # The space bar must never arm a robot by way of the focus.
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            top.addWidget(button)
        for label in (self.doing, self.actuators, self.hold):
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.actuators.setWordWrap(True)
        self.doing.setWordWrap(True)
        self.doing.setStyleSheet("font-size: 17px; font-weight: bold")
        self.stop.setStyleSheet(_STOP_STYLE)
        self.stop.setMinimumSize(240, 96)
        top.addWidget(self.count, 1)
        grid.addLayout(top, 0, 0)
        grid.addWidget(self.doing, 1, 0)
        grid.addWidget(self.actuators, 2, 0)
        self.hold.setStyleSheet("color: #b4500a; font-size: 15px; font-weight: bold")
        row = QHBoxLayout()
        row.addWidget(self.hold, stretch=1)
        for button in self.offers.values():
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            row.addWidget(button)
        row.addWidget(self.sureness, stretch=2)
        row.addWidget(self.question, stretch=3)
        grid.addLayout(row, 3, 0)
        grid.addWidget(self.stop, 0, 1, 4, 1, Qt.AlignmentFlag.AlignTop)
        grid.addWidget(self.warnings, 4, 0, 1, 2)
        grid.setColumnStretch(0, 1)


def _equipment_in_words(status: Mapping[str, Any]) -> str:
    """Only a real robot is ever called armed, and only the operator arms one."""
    state = ["Simulated robot"]
    if status["hardware"]:
        state = [f"{status['hardware']}: {_MODES[status['actuators']]}"]
    state.append("moving" if status["scene"]["moving"] else "still")
    for axis, at in status["positions"].items():
        if round(at):
            state.append(f"{axis.replace('_', ' ')} at {at:.0f}")
    parts = [", ".join(state)]
    if not (status["hardware"] or status["positions"]):
        parts = ["No robot"]
    if status["limits"]:
        parts.append(f"Limits: {status['limits']}")
    if status["headset"]:
        parts.append(f"Headset: {status['headset']}")
    return ".   ".join(parts)
