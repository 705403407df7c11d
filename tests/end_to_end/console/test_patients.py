"""Several patients at one console."""

import json
import re
import subprocess
from pathlib import Path

from PySide6.QtGui import QDesktopServices
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from hilbci.core.scene import Action
from hilbci.patients.visits import session_folders
from hilbci.recording.stored import read_session
from support.course import SMALL_CAP, assert_within_limits, trial_numbers
from support.hardware import connection, machine
from support.sessions import NO_WAITS, sets
from support.widgets import (
    choose,
    choose_patient,
    click,
    ends,
    enter,
    new_patient,
    one_in_ten,
    pick,
    retype,
    says,
    start,
    until,
)

SHORT = (SMALL_CAP, "feedback.trials=4", "watch.feedback=0", "calibration.trials=10")


def run_to_the_end(console, button):
    click(button)
    ends(console, "The session is complete")


def test_a_course_of_five_visits(console, hurry, monkeypatch):
    hurry(40)
    # At this speed, a tenth of the signal is plenty for the plots.
    monkeypatch.setattr(console.monitor, "add_signal", one_in_ten(console.monitor.add_signal))
    setup = console.setup
    panel = setup.patient
    controls = console.controls
    assert not setup.device.isEnabled()
    strong = (*SHORT, "device.skill=1", "watch.calibration=0")
    weak = (*SHORT, "device.skill=0", "watch.calibration=0")

    choose(console, *strong, who="P01")
    pick(panel.side, "Left")
    pick(panel.language, "Thai")
    enter(panel.limits["left_hand.max_angle"], 30)
    enter(panel.limits["left_hand.speed"], 20)
    assert not panel.limits["right_hand.speed"].isVisible()
    pick(panel.scale, "Fugl-Meyer")
    retype(panel.score, 21)
    click(panel.add_score)
    run_to_the_end(console, controls.start)

    choose(console, *weak, who="P02")
    assert (panel.side.currentText(), panel.limits["left_hand.speed"].value()) == ("Both sides", 70)
    pick(panel.side, "Right")
    enter(panel.limits["right_hand.max_angle"], 55)
    enter(panel.limits["right_hand.speed"], 45)
    run_to_the_end(console, controls.start)
    assert "the robot is held" in controls.warnings.text.text()

    choose(console, *strong, "feedback.trials=12", who="P01")
    killed = start(console)
    until(lambda: controls.count.value() >= 12)
    console.session.process.kill()
    until(lambda: console.session is None)
    run_to_the_end(console, controls.resume)
    assert not controls.resume.isVisible()

    choose(console, *weak, "safety.override_chance=true", who="P02")
    run_to_the_end(console, controls.start)
    choose(console, *strong, who="P01")
    run_to_the_end(console, controls.start)

    folders = session_folders(Path("out/P01"))
    assert trial_numbers([killed, folders[2]], "feedback") == list(range(1, 13))
    assert assert_within_limits(Path("out/P01")) > 100
    assert_within_limits(Path("out/P02"))
    paradigm = read_session(folders[-1]).start.settings["paradigm"]
    assert (paradigm["safety"]["override_chance"], paradigm["display"]["language"]) == (False, "th")
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    click(setup.progress)
    until(lambda: opened)
    page = Path(opened[0].toLocalFile()).read_text("utf-8")
    assert "3 visit(s) in 4 session(s)" in page
    assert "Fugl-Meyer was 21" in page


def test_another_patient_gets_nothing_of_the_last_one_but_the_room(console):
    setup = console.setup
    choose(console, "rehab_serial.port=COM5", "safety.dwell=0", model="m", actuator="rehab_serial")
    enter(setup.rate, 20)
    enter(setup.patient.limits["left_hand.max_angle"], 88)
    choose_patient(console, "P02")
    assert (setup.saved().model, setup.saved().set) == ("", {"rehab_serial.port": "COM5"})
    assert setup.patient.limits["left_hand.max_angle"].value() == 80


def test_widening_needs_a_yes_and_a_saved_set_up_never_widens_unasked(console, cli):
    cli("patient", "P01", "--out", "out", *sets("left_hand.max_angle=30"))
    changes = {"rehab_sim.left_hand.max_angle": "60", "rehab_sim.left_hand.speed": "25"}
    Path("ward.json").write_text(
        json.dumps({"format": 1, "set": {**changes, "side": "left"}}), "utf-8"
    )
    console.load(Path("ward.json"))
    choose_patient(console, "P01")
    click(console.setup.save)

    def stored():
        patient = cli("patient", "P01", "--out", "out").json
        return patient["side"], *list(patient["limits"].values())[1:]

    assert stored() == ("left", 30, 25)
    enter(console.setup.patient.limits["left_hand.max_angle"], 45)
    click(console.setup.save)
    box = console.findChild(QMessageBox)
    assert ("widened from 30° to 45°" in box.text(), stored()) == (True, ("left", 30, 25))
    click(box.button(QMessageBox.StandardButton.Yes))
    assert stored() == ("left", 45, 25)


def open_question(console):
    (box,) = (each for each in console.findChildren(QMessageBox) if each.isVisible())
    return box


def test_a_new_patient_is_an_act_of_its_own_and_a_look_alike_is_asked_about(console, cli):
    cli("patient", "P01", "--out", "out", *sets("left_hand.max_angle=30"))
    QTest.keyClicks(console.setup.subject.names, "PO1")
    assert console.setup.folder is None
    new_patient(console, "PO1")
    box = open_question(console)
    assert "There is already P01" in box.text()
    QTest.keyClicks(box, "Areyou")
    assert box.isVisible()
    click(box.button(QMessageBox.StandardButton.No))
    assert [folder.name for folder in Path("out").iterdir()] == ["P01"]
    new_patient(console, "../x")
    assert "cannot name a folder" in console.controls.warnings.text.text()


def test_a_real_robot_is_not_armed_until_default_limits_are_accepted(console, visit, plug):
    link = connection("rehab_serial", plug(machine("rehab_serial")))
    choose(console, *link, model=visit.folder, actuator="rehab_serial")
    start(console)
    says(console, "NOT ARMED")
    controls = console.controls
    click(controls.arm)
    until(lambda: console.log.toPlainText().count("Press L") == 2)
    assert "NOT ARMED" in controls.actuators.text()
    click(controls.offers[Action.ACCEPT_LIMITS])
    click(controls.arm)
    says(console, "rehab_serial: Armed")
    console.session.process.kill()


def test_the_cap_is_fitted_before_the_start_and_warnings_wait(console, emulate):
    emulate(*sets("device.extras=true", "device.battery=13", "device.link_quality=90"))
    choose(console, *NO_WAITS, device="gnautilus")
    controls = console.controls
    click(controls.fit)
    says(console, "battery 13%, link 90%")
    until(lambda: len(console.monitor.traces.curves) == len(console.monitor.head.labels) == 16)
    until(lambda: all(figure.toPlainText() for figure in console.monitor.head.figures.values()))
    assert not session_folders(Path("out/P01"))
    click(controls.start)
    until(lambda: console.folder and controls.warnings.waiting)
    click(controls.stop)
    ends(console, "The session was stopped")
    assert controls.warnings.isVisible()
    assert any("battery is at 13%" in text for text in controls.warnings.waiting)
    while controls.warnings.waiting:
        click(controls.warnings.acknowledge)
    assert not controls.warnings.isVisible()


def test_on_one_monitor_the_patient_s_window_stays_clear_of_stop(console, xvfb):
    choose(console, "display.fullscreen=true")
    console.setup.patient_window.click()
    before = console.size()
    start(console)
    command = [
        "xdotool",
        "search",
        "--all",
        "--pid",
        str(console.session.process.pid),
        "--class",
        ".",
    ]
    command += ["getwindowgeometry", "--shell"]
    window = dict(re.findall(r"(\w+)=(\d+)", subprocess.check_output(command, text=True)))
    stop = console.controls.stop
    bottom_of_stop = stop.mapToGlobal(stop.rect().bottomRight()).y()
    # The console draws on a screen of its own here, so shares of the height are compared.
    assert bottom_of_stop / console.screen().size().height() < int(window["Y"]) / 720
    assert (int(window["WIDTH"]), int(window["Y"]) + int(window["HEIGHT"])) == (1280, 720)
    click(stop)
    ends(console, "The session was stopped")
    assert (console.height(), console.docks["Signal"].isVisible()) == (before.height(), True)
