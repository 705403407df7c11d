"""Working the console as a therapist would."""

from itertools import cycle

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QInputDialog

from support.hardware import eventually


def until(condition):
    eventually(lambda: QApplication.processEvents() or condition(), seconds=90)


def one_in_ten(function):
    """A function that passes its first call on to `function`, and then every tenth."""
    turns = cycle(range(10))
    return lambda *arguments: None if next(turns) else function(*arguments)


def click(widget):
    assert widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def retype(field, text):
    field.clear()
    QTest.keyClicks(field, str(text))
    QTest.keyClick(field, Qt.Key.Key_Return)


def enter(box, number):
    box.selectAll()
    QTest.keyClicks(box, str(number))


def pick(choice, text):
    choice.setCurrentText(text)
    choice.activated.emit(choice.currentIndex())


def new_patient(console, who):
    click(console.setup.subject.new)
    (dialog,) = (each for each in console.findChildren(QInputDialog) if each.isVisible())
    dialog.setTextValue(who)
    dialog.accept()


def choose_patient(console, who):
    names = console.setup.subject.names
    names.opening.emit()
    if names.findText(who) < 0:
        new_patient(console, who)
    else:
        pick(names, who)


def choose(
    console,
    *settings,
    device="simulated",
    paradigm="rehab_hand",
    model="",
    actuator=None,
    who="P01",
):
    setup = console.setup
    choose_patient(console, who)
    for field, text in (
        (setup.device.lineEdit(), device),
        (setup.paradigm.lineEdit(), paradigm),
        (setup.model, model),
    ):
        if field.text() != str(text):
            retype(field, text)
    setup.patient_window.setChecked(False)
    if actuator:
        setup.actuators[actuator].click()
    for key, _, value in (setting.partition("=") for setting in settings):
        (name,) = (
            item
            for item in setup.table.findItems(key, Qt.MatchFlag.MatchExactly)
            if item.column() == 0
        )
        setup.table.item(name.row(), 1).setText(value)


def start(console):
    click(console.controls.start)
    until(lambda: console.folder or console.session is None)
    assert console.folder, console.log.toPlainText()
    return console.folder


def says(console, words):
    until(lambda: words in console.controls.doing.text() + console.controls.actuators.text())


def ends(console, words):
    """Waits for the session's last words. Its files are whole by then, and no report is written."""
    says(console, words)
    if console.session:
        console.session.process.kill()
    until(lambda: console.session is None)
