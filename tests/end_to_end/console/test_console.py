"""The console, by its real widgets, with real sessions in their own processes."""

import json
import os
import shutil
import stat
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog, QMenu, QMessageBox, QTabBar

from hilbci.analysis.replay import replay
from hilbci.recording.stored import read_session
from support.environment import needs_no_screen
from support.hardware import connection, eventually, machine, stopped_after_last_move
from support.sessions import NO_WAITS, stored_entries
from support.synthetic import save_with_emg
from support.widgets import choose, click, ends, enter, retype, says, start, until

BRIEF = (*NO_WAITS, "device.skill=1", "phases.rest.duration=2.1", "phases.relax.duration=0.1")


def test_a_session_is_watched_paused_skipped_and_stopped(console, visit):
    choose(console, *BRIEF, model=visit.folder)
    folder, controls, monitor = start(console), console.controls, console.monitor
    retype(console.notes.text, "<b>tired</b>")
    says(console, "moving")
    until(lambda: monitor.traces.curves and monitor.evidence.curves)
    assert len(monitor.traces.curves) == len(monitor.head.labels) == 16
    assert [curve.name() for curve in monitor.spectra.curves.values()] == ["C3", "C4"]
    assert list(monitor.evidence.curves) == ["rest", "left", "right"]
    assert "For left, control comes from the hand area" in monitor.source.words.text()
    assert not console.setup.isEnabled()
    assert "armed" not in controls.actuators.text().lower()
    click(controls.pause)
    says(console, "Paused")
    done = controls.count.value()
    click(controls.next)
    until(lambda: controls.count.value() == done + 1)
    click(controls.pause)
    says(console, "Rest")
    click(controls.stop)
    until(controls.start.isEnabled)
    stored = read_session(folder)
    assert [entry["action"] for entry in stored_entries(stored, "operator")] == [
        "pause",
        "skip",
        "pause",
        "stop",
    ]
    assert controls.report.isEnabled()
    assert "Note: &lt;b&gt;tired&lt;/b&gt;" in (folder / "report.html").read_text("utf-8")
    retype(console.notes.text, "pain in the wrist")
    assert console.notes.written.toPlainText().endswith("Reason for stopping: pain in the wrist")
    assert "pain in the wrist" in (folder / "notes.json").read_text("utf-8")


@pytest.mark.parametrize("how", ["escape", "lost"])
def test_hardware_waits_to_be_armed_and_stops_with_the_console(console, visit, plug, how):
    arm = machine("dobot")
    choose(console, *BRIEF, *connection("dobot", plug(arm)), model=visit.folder, actuator="dobot")
    folder = start(console)
    says(console, "NOT ARMED")
    assert arm.moves == 0
    click(console.controls.arm)
    until(lambda: arm.moves)
    for pipe in (console.session.process.stdin, console.session.process.stdout):
        assert stat.S_ISFIFO(os.fstat(pipe.fileno()).st_mode)
    if how == "lost":
        # A console that dies leaves nothing behind but its closed pipes.
        console.session.close()
        until(lambda: console.session is None)
    else:
        QTest.keyClick(console.log, Qt.Key.Key_Escape)
        ends(console, "The session was stopped")
    assert stopped_after_last_move(arm)
    assert stored_entries(read_session(folder), "end")[0]["status"] == "stopped"


def test_a_frozen_console_does_not_hold_the_session_up(console, hurry, visit):
    hurry(3)
    choose(console, *BRIEF, "feedback.trials=2", model=visit.folder)
    folder = start(console)
    # No event is handled and no message read, as in a console that hangs.
    console.session._messages.maxsize = 1
    eventually(
        lambda: json.loads((folder / "session.json").read_text("utf-8"))["outcome"], seconds=90
    )
    outcome = json.loads((folder / "session.json").read_text("utf-8"))["outcome"]
    assert (outcome["status"], outcome["trials"], outcome["void_trials"]) == ("completed", 2, 0)
    ends(console, "The session is complete")


def drop(console, *rows):
    for row in rows:
        console.review.trials.setCurrentRow(row)
        click(console.review.toggle)


def test_trials_are_dropped_restored_and_trained_on_again(console, cli, visit, monkeypatch):
    folder = Path(shutil.copytree(visit.folder, "copy"))
    recorded = (folder / "session.xdf").read_bytes()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    click(console.review.other)
    assert (console.review.trials.count(), len(console.review.traces.curves)) == (20, 9)
    drop(console, 0, 1, 2, 1)
    assert ["dropped" in console.review.trials.item(row).text() for row in range(4)] == [
        True,
        False,
        True,
        False,
    ]
    click(console.review.train)
    until(lambda: console.session is None)
    model = json.loads(Path(console.setup.model.text()).read_text("utf-8"))
    assert model["validation"]["overall"]["epochs"] == 2 * (18 + 10)  # with the just-watch trials
    assert "left out 2 trial(s)" in cli("train", folder, "--out", "m.json").json["warnings"][0]
    assert (folder / "session.xdf").read_bytes() == recorded


def test_a_running_session_trains_again_and_still_replays(console, hurry):
    hurry(5)
    quick = (
        "calibration.trials=8",
        "phases.imagery.duration=1.1",
        "phases.rest.duration=1.1",
        "decoder.window=0.5",
        "phases.relax.jitter=0",
    )
    choose(console, *BRIEF, *quick)
    folder = start(console)
    says(console, "Calibration done")
    click(console.review.reload)
    drop(console, 3)
    click(console.review.train)
    until(lambda: console.log.toPlainText().count("One cue against another") == 2)
    says(console, "Paused")
    click(console.controls.pause)
    # So few trials show no control, and the result waits a minute for the operator's choice.
    says(console, "Calibration done")
    click(console.controls.next)
    says(console, "Feedback 1")
    click(console.controls.stop)
    ends(console, "The session was stopped")
    assert [entry["file"] for entry in stored_entries(read_session(folder), "model")] == [
        "model.json",
        "model-2.json",
    ]
    assert replay(folder, None).mismatches == 0


def test_settings_and_layout_are_saved_and_restored(console, monkeypatch):
    choose(console, "dobot.step=5", paradigm="rehab_wrist", actuator="dobot")
    enter(console.setup.rate, 5)
    console.docks["Spectra"].close()
    chosen = console.setup.saved()
    assert chosen.set == {"dobot.step": "5", "safety.false_movement_rate": "0.05"}
    menus = {menu.title(): menu for menu in console.findChildren(QMenu)}
    for name in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, name, lambda *_, **__: ("ward.json", ""))
    open_them, save, reset = menus["&Settings"].actions()
    save.trigger()
    reset.trigger()
    menus["&View"].actions()[-1].trigger()
    assert (console.setup.saved().set, console.docks["Spectra"].isVisible()) == ({}, True)
    open_them.trigger()
    assert (console.setup.saved(), console.docks["Spectra"].isVisible()) == (chosen, False)
    console.close()
    assert json.loads(Path("layout.json").read_text("utf-8"))["subject"] == ""


def test_a_refusal_is_shown_and_flicker_needs_a_yes(console):
    choose(console, "calibration.trials=many")
    click(console.controls.start)
    says(console, "calibration.trials is 'many'")
    choose(console, paradigm="ssvep")
    console.setup.patient_window.click()
    click(console.controls.start)
    box = console.findChild(QMessageBox)
    assert "seizures" in box.text()
    click(box.button(QMessageBox.StandardButton.No))
    assert (console.session, list(Path("out").glob("*/*/"))) == (None, [])


def test_the_operator_picks_one_of_two_amplifiers(console, emulate):
    for serial in ("NP-1", "NP-2"):
        emulate("--set", f"device.serial={serial}")
    choose(console, device="gnautilus")
    click(console.controls.start)
    until(lambda: (dialog := console.findChild(QInputDialog)) and dialog.isVisible())
    dialog = console.findChild(QInputDialog)
    dialog.setTextValue(dialog.comboBoxItems()[2])
    dialog.accept()
    until(lambda: "Signal: 'NP-2'" in console.log.toPlainText())


@needs_no_screen
def test_with_no_screen_the_console_says_so(spawn):
    process = spawn("console")
    assert ("no screen" in process.communicate()[1], process.returncode) == (True, 2)


def test_a_question_is_typed_in_the_console_and_a_known_one_keeps_no_text(console, visit):
    quick = ("phases.ready.duration=0.1", "phases.think.duration=3", "phases.answer.duration=0.1")
    settings = (*NO_WAITS, "device.skill=1", "feedback.trials=1", "answer.rounds=1", *quick)
    choose(console, *settings, paradigm="yes_no", model=visit.folder)
    folder = start(console)
    controls = console.controls
    while True:
        until(lambda: controls.next.text() == "Start question")
        if "Known" not in controls.doing.text():
            break
        QTest.keyClicks(controls.question, "Say what I tell you")
        QTest.keyClick(controls.question, Qt.Key.Key_Return)
        until(lambda: controls.next.text() != "Start question")
    QTest.keyClicks(controls.question, 'Are you "cold"?')
    QTest.keyClick(controls.question, Qt.Key.Key_Return)
    ends(console, "The session is complete")
    stored = read_session(folder)
    assert stored_entries(stored, "known_answer")
    assert [entry["text"] for entry in stored_entries(stored, "answer")] == ['Are you "cold"?']


def test_no_stray_tabs_lie_over_the_panels(console):
    def shown():
        QApplication.processEvents()
        bars = console.findChildren(QTabBar)
        return [bar.tabText(0) for bar in bars if bar.isVisible() and bar.count()]

    assert sorted(shown()) == ["Evidence", "Signal", "Spectra"]
    console.make_room_below()
    assert shown() == []
    console.take_room_back()
    assert sorted(shown()) == ["Evidence", "Signal", "Spectra"]


def test_an_active_muscle_is_shown_live_and_not_for_the_next_patient(console, hurry, tmp_path):
    hurry(8)
    choose(console, device=save_with_emg(tmp_path / "arm.edf", n_bursts=12))
    start(console)
    bars = console.monitor.muscles.bars.opts
    until(lambda: len(bars["width"]) == 2 and bars["width"][0] > bars["width"][1] + 0.8)
    click(console.controls.stop)
    ends(console, "The session was stopped")
    choose(console, who="P02")
    assert not len(bars["width"])
