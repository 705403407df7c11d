"""The stimulator's limits in the patient's panel."""

from pathlib import Path

from PySide6.QtWidgets import QMessageBox

from hilbci.patients.records import load_patient
from support.hardware import STIMULATION
from support.widgets import choose, choose_patient, click, enter


def test_the_limits_are_asked_about_and_kept_for_one_patient(console):
    boxes = console.setup.patient.limits
    choose(console)
    assert not boxes["rehamove.current"].isVisible()
    choose(console, actuator="rehamove")
    assert boxes["rehamove.current"].isVisible()
    assert boxes["rehamove.current"].text() == "Not set"
    limits = {f"rehamove.{name}": value for name, value in STIMULATION.items()}
    for key, value in limits.items():
        enter(boxes[key], value)
    click(console.setup.save)
    question = console.findChild(QMessageBox)
    assert "current is widened from 0 mA to 12 mA" in question.text()
    click(question.button(QMessageBox.StandardButton.Yes))
    assert load_patient(Path("out/P01"), "P01").limits == limits
    choose_patient(console, "Q77")
    assert boxes["rehamove.current"].text() == "Not set"
