"""hilbci as its own process: a real window, a real terminal, signals and missing parts."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hilbci.analysis.replay import replay
from hilbci.recording.stored import read_session
from support.environment import needs_posix
from support.hardware import actuate, machine
from support.processes import finish, wait_for_line
from support.sessions import NO_WAITS, sets, simulate, stored_entries, trial_rows

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs X11 and pseudo-terminals")

SIMULATED = (
    "paradigm",
    "rehab_hand",
    "--device",
    "simulated",
    "--seed",
    1,
    "--json",
    *sets(*NO_WAITS),
)
HURRIED = (*SIMULATED, "--speed", 5, "--no-report")


def press(key):
    subprocess.run(["xdotool", "mousemove", "640", "360", "key", key], check=True)


@pytest.mark.parametrize("mode", [(), ("--fullscreen", "--monitor", 1)])
def test_the_keys_work_in_the_window(spawn, xvfb, monkeypatch, mode):
    monkeypatch.setenv("SDL_AUDIODRIVER", "absent")
    process = spawn(*HURRIED, *mode)
    wait_for_line(process, "no sound output")
    wait_for_line(process, "Calibration 1 of")
    press("space")
    wait_for_line(process, "Paused")
    press("n")
    press("space")
    wait_for_line(process, " of 60")
    press("Escape")
    code, result = finish(process)
    assert (code, result["status"]) == (3, "stopped")
    actions = [
        entry["action"]
        for entry in stored_entries(read_session(Path(result["session"])), "operator")
    ]
    assert actions == ["pause", "skip", "pause", "stop"]


def test_a_missing_monitor_is_named(spawn, xvfb):
    code, result = finish(spawn(*SIMULATED, "--monitor", 2))
    assert (code, "no monitor 2; this computer has 1" in result["error"]) == (2, True)


@needs_posix
def test_esc_in_the_terminal_stops_and_the_terminal_is_restored(spawn):
    import termios

    keyboard, terminal = os.openpty()
    before = termios.tcgetattr(terminal)
    process = spawn(*SIMULATED, "--headless", "--speed", 5, stdin=terminal)
    wait_for_line(process, "Checking the signal")
    os.write(keyboard, b"\x1b[A")  # an arrow key is no Esc
    wait_for_line(process, "Calibration 1 of")
    os.write(keyboard, b"\x1b")
    assert finish(process)[1]["status"] == "stopped"
    assert termios.tcgetattr(terminal) == before
    os.close(keyboard)
    os.close(terminal)


@needs_posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_the_session_in_order(spawn, name):
    # The child would inherit an ignored hang-up, if the tests themselves run under nohup.
    heed_hang_up = "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL)"
    process = spawn(*HURRIED, "--headless", prepare=heed_hang_up)
    wait_for_line(process, "Calibration 1 of")
    process.send_signal(getattr(signal, name))
    code, result = finish(process)
    assert (code, result["status"]) == (3, "stopped")
    assert read_session(Path(result["session"])).file.load().warnings == ()


@needs_posix
def test_under_nohup_a_session_outlasts_its_terminal(spawn):
    nohup = "import signal; signal.signal(signal.SIGHUP, signal.SIG_IGN)"
    process = spawn(*HURRIED, "--headless", prepare=nohup)
    wait_for_line(process, "Calibration 1 of")
    process.send_signal(signal.SIGHUP)
    assert wait_for_line(process, "Calibration 3 of")


def test_kill_9_loses_under_a_second_and_no_value_is_wrong(spawn, tmp_path, visit):
    process = spawn(*SIMULATED, "--headless", "--model", visit.folder)
    wait_for_line(process, "Feedback 1 of")
    process.kill()
    process.wait()
    (folder,) = Path("recordings/anonymous").iterdir()
    crashed = read_session(folder).file.load()
    whole = simulate(tmp_path, *NO_WAITS, "feedback.trials=1", model=visit.folder, seed=1)
    cue = int(trial_rows(whole.folder)[0]["cue_sample"])
    assert len(crashed.eeg) >= cue - 250
    assert np.array_equal(
        crashed.eeg[:cue], whole.stored.file.load().eeg[: min(cue, len(crashed.eeg))]
    )
    assert "never closed" in crashed.warnings[0]
    assert replay(folder, None).mismatches == 0


def test_without_a_screen_the_demo_runs_headless_and_a_session_is_refused(spawn):
    demo = spawn("demo", "--speed", "max", "--no-report", "--json")
    wait_for_line(demo, "no screen")
    assert finish(demo)[1]["status"] == "completed"
    code, result = finish(spawn(*SIMULATED))
    assert (code, "--headless" in result["error"]) == (2, True)


def test_without_liblsl_only_lsl_is_refused(spawn, monkeypatch):
    Path("broken.so").write_text("not a library", "utf-8")
    monkeypatch.setenv("PYLSL_LIB", str(Path("broken.so").resolve()))
    code, result = finish(
        spawn("paradigm", "rehab_hand", "--device", "gnautilus", "--headless", "--json")
    )
    assert (code, "PYLSL_LIB" in result["error"]) == (2, True)
    assert finish(spawn("demo", "--headless", "--speed", "max", "--json"))[0] == 0


@pytest.fixture
def at_terminal(spawn):
    """Starts hilbci with a keyboard. `process.type` types on it."""
    keyboard, terminal = os.openpty()

    def start(*arguments):
        process = spawn(*arguments, "--json", stdin=terminal)
        process.type = lambda text: os.write(keyboard, text.encode())
        return process

    yield start
    os.close(keyboard)
    os.close(terminal)


ASKING = ("paradigm", "yes_no", "--device", "simulated", "--headless", "--no-report", "--seed", 2)
ASKING += (*sets(*NO_WAITS, "device.skill=1", "feedback.trials=1", "phases.ready.duration=0.1"),)


def test_a_question_is_typed_in_the_terminal_and_a_known_one_keeps_no_text(at_terminal, visit):
    quick = sets("phases.think.duration=3", "phases.answer.duration=0.1", "answer.rounds=1")
    process = at_terminal(*ASKING, "--model", visit.folder, *quick)
    while "Ask your question" not in wait_for_line(process, "ress Enter"):
        process.type("Say what I tell you\n")
    process.type("Are you in pain? ใช่\n")
    code, result = finish(process)
    stored = read_session(Path(result["session"]))
    assert (code, stored_entries(stored, "answer")[0]["text"]) == (0, "Are you in pain? ใช่")
    assert {entry["action"] for entry in stored_entries(stored, "operator")} == {"proceed"}
    assert result["known_questions"]


def test_text_that_is_typed_too_early_is_no_key(at_terminal, visit, plug):
    box = machine("trigger")
    settings = sets("feedback.intro_duration=3", f"trigger.port={plug(box)}")
    other_model = json.loads((visit.folder / "model.json").read_text("utf-8"))
    other_model["origin"]["subjects"] = ["P01"]
    Path("m.json").write_text(json.dumps(other_model), "utf-8")
    flags = ("--model", "m.json", "--subject", "P02", "--actuator", "trigger")
    process = at_terminal(*ASKING, *flags, *settings)
    wait_for_line(process, "Get ready")
    process.type("Are you comfortable?\nm\n")
    wait_for_line(process, "The model is accepted.")
    process.type("\x1b")
    stored = read_session(Path(finish(process)[1]["session"]))
    assert [entry["action"] for entry in stored_entries(stored, "operator")] == [
        "accept_model",
        "stop",
    ]


@pytest.mark.parametrize(("answer", "highest"), [("1", 5), ("", 5), ("2", 80)])
def test_a_name_that_looks_alike_is_asked_about(cli, at_terminal, answer, highest):
    cli("patient", "P01", *sets("left_hand.max_angle=5"))
    process = at_terminal("actuate", "rehab_sim", "left_hand", "--subject", "PO1", "--seconds", 0.1)
    wait_for_line(process, "Which patient do you mean by PO1?")
    process.type(f"{answer}\n")
    assert f"left hand 0° to {highest}°" in wait_for_line(process, "Limits:")


def test_actuate_waits_until_default_limits_are_accepted(at_terminal, plug):
    robot = machine("rehab_serial")
    process = at_terminal(*actuate("rehab_serial", plug(robot), "left_hand"), "--seconds", 0.1)
    wait_for_line(process, "Press L")
    assert not robot.moves
    process.type("l")
    assert finish(process)[1]["commands"] == robot.moves > 0
