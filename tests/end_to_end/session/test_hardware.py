"""Sessions in real time, with emulated hardware on a serial link."""

import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from hilbci.actuators.dobot_wire import Id
from hilbci.analysis.replay import replay
from hilbci.core.scene import Action
from hilbci.decoding.decoder import Decoder
from hilbci.emulators.ports import SocketPort, TerminalPort
from hilbci.recording.stored import read_session
from support.environment import needs_posix
from support.hardware import (
    actuate,
    connection,
    eventually,
    gripper_story,
    machine,
    moves_written,
    orders,
    stopped_after_last_move,
)
from support.processes import finish, wait_for_line
from support.sessions import (
    FAST,
    NO_WAITS,
    Therapist,
    heading,
    run,
    sets,
    simulate,
    stored_entries,
    trial_rows,
)

BRIEF = (*NO_WAITS, "device.skill=1", "feedback.trials=1", "side=left", "phases.rest.duration=2.1")
BRIEF += ("phases.relax.jitter=0",)
CABLE = SocketPort if sys.platform == "win32" else TerminalPort


@pytest.fixture
def drive(tmp_path, visit, plug):
    def start(emulated, *settings, name="dobot", **options):
        link = connection(name, plug(emulated, CABLE))
        options = {"arm": True, "model": visit.folder, "actuators": [name], **options}
        return run(tmp_path, "simulated", *BRIEF, *link, *settings, **options)

    return start


def test_a_simulated_person_drives_the_dobot(drive):
    arm = machine("dobot")
    session = drive(arm, "side=both", "feedback.trials=2")
    commands = moves_written(session)
    assert {command["intent"] for command in commands} == {"left", "right"}
    assert len(commands) == arm.moves
    assert session.outcome.commands == len(stored_entries(session.stored, "command"))
    assert arm.pose[1] == pytest.approx(commands[-1]["targets"]["y"])
    acknowledged = [entry["of"] for entry in stored_entries(session.stored, "acknowledgement")]
    assert acknowledged == [*(command["intent"] for command in commands), "stop"]
    assert replay(session.folder, None).mismatches == 0


def test_a_simulated_person_drives_a_dobot_that_answers_slowly(drive):
    arm = machine("dobot", "slow")
    arm._first_move = 0  # slow from the start
    session = drive(arm)
    assert session.outcome.status == "completed"
    assert len(moves_written(session)) == arm.moves > 0


def test_a_simulated_person_drives_a_lab_s_robot(drive):
    robot, therapist = machine("rehab_serial"), Therapist(present=False)
    session = drive(
        robot, "rehab_serial.left_hand.max_angle=45", name="rehab_serial", therapist=therapist
    )
    assert (session.outcome.status, len(moves_written(session))) == ("completed", robot.moves)
    targets = [move["targets"].get("left_hand", 0) for move in moves_written(session)]
    assert 18 < max(targets) <= 45
    # On the screen, that small range fills the whole picture.
    assert 45 < max(scene.hands.get("left", 0) for scene in therapist.scenes) <= 90


def test_hardware_stands_still_until_it_is_armed(drive):
    arm = machine("dobot")
    therapist = Therapist((lambda s: s.caption == "Feedback 2 of 2" and not arm.moves, Action.ARM))
    session = drive(arm, "feedback.trials=2", arm=False, therapist=therapist)
    assert [int(row["commands"]) > 0 for row in trial_rows(session.folder)] == [False, True]
    assert "disarmed" in [entry["reason"] for entry in stored_entries(session.stored, "refusal")]
    assert "Not armed" in therapist.scenes[0].keys


def test_after_an_alarm_going_on_is_not_arming(drive):
    arm = machine("dobot", "alarm@0+0.1")
    therapist = Therapist(
        (heading("Paused"), Action.TOGGLE_PAUSE),
        (
            lambda scene: scene.caption == "Feedback 2 of 2" and arm.alarms and arm.moves == 1,
            Action.ARM,
        ),
    )
    session = drive(arm, "feedback.trials=2", therapist=therapist)
    assert (session.outcome.status, session.outcome.void_trials, len(orders(arm, Id.ALARMS))) == (
        "completed",
        1,
        1,  # on arming
    )
    assert any("lost steps" in line for scene in therapist.scenes for line in scene.lines)
    assert arm.moves > 1


def test_with_no_operator_an_actuator_s_fault_ends_the_session(drive):
    arm = machine("dobot", "silent")
    session = drive(arm, "dobot.reply_timeout=0.8")
    assert (session.outcome.status, arm.moves, stopped_after_last_move(arm)) == ("fault", 1, True)
    assert "no valid reply" in session.stored.file.warnings[0]
    assert stored_entries(session.stored, "unconfirmed_stop")


def test_an_actuator_that_blocks_does_not_stall_the_session(drive, monkeypatch):
    relaxing, arm = threading.Event(), machine("dobot")
    monkeypatch.setattr(
        "hilbci.actuators.dobot.Dobot.send", lambda self, command: relaxing.wait(60)
    )
    session = drive(arm, therapist=Therapist((heading("Relax"), relaxing.set)))
    assert (session.outcome.status, session.outcome.accuracy, session.outcome.commands) == (
        "completed",
        1,
        1,
    )


def test_the_supervisor_stops_the_arm_while_the_loop_hangs(drive):
    arm = machine("dobot", "stuck")
    hang = (lambda scene: arm.target, lambda: eventually(lambda: stopped_after_last_move(arm)))
    session = drive(arm, "safety.watchdog=1", therapist=Therapist(hang, present=False))
    assert (session.outcome.status, arm.moves) == ("fault", 1)
    assert "hung while an actuator was moving" in session.outcome.reason


def test_a_decoder_that_raises_stops_the_arm(drive, monkeypatch):
    arm, push = machine("dobot", "stuck"), Decoder.push
    monkeypatch.setattr(
        Decoder, "push", lambda *arguments: 1 / 0 if arm.target else push(*arguments)
    )
    assert drive(arm).outcome.status == "fault"
    assert stopped_after_last_move(arm)


def test_a_pause_stops_a_step_on_its_way(drive):
    arm = machine("dobot", "stuck")
    therapist = Therapist(
        (lambda scene: arm.target, Action.TOGGLE_PAUSE),
        (lambda scene: scene.heading == "Paused" and stopped_after_last_move(arm), Action.STOP),
    )
    assert drive(arm, therapist=therapist).outcome.status == "stopped"


@needs_posix
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_sigterm_stops_the_arm(spawn, plug, visit):
    arm = machine("dobot", "stuck")
    settings = sets(*BRIEF, *connection("dobot", plug(arm)))
    arguments = (
        "--actuator",
        "dobot",
        "--arm",
        "--model",
        visit.folder,
        "--headless",
        "--no-report",
        "--json",
        "--seed",
        1,
    )
    process = spawn("paradigm", "rehab_hand", "--device", "simulated", *arguments, *settings)
    eventually(lambda: arm.target)
    process.send_signal(signal.SIGTERM)
    assert finish(process)[1]["status"] == "stopped"
    assert stopped_after_last_move(arm)


# As Windows does when the terminal is closed: a thread calls the handler, and then the end comes.
CLOSING = """
import os, sys, threading, time
from hilbci.system.interrupts import wind_up
# On Windows, loading a library can hang while another thread waits on standard input.
orders = os.dup(0)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
def close():
    os.read(orders, 1)
    wind_up()
    if threading.main_thread().is_alive():
        os._exit(9)
threading.Thread(target=close, daemon=True).start()
"""
# The loop hangs as soon as the arm is sent off, and no signal gets it going again.
HANGING = """
from hilbci.actuators.supervisor import Supervisor
import signal
def hang(supervisor):
    while supervisor.commands:
        signal.signal(signal.SIGINT, lambda *_: None)
        print("hangs", file=sys.stderr, flush=True)
        time.sleep(100)
Supervisor.beat = hang
Supervisor.check_loop = lambda *_: None
"""


def close_terminal(process):
    process.stdin.write("\n")
    process.stdin.flush()


def test_a_closed_terminal_ends_the_session_in_good_order(spawn, plug, visit):
    arm = machine("dobot", "stuck")
    # A busy test machine may need longer than Windows gives.
    patient = "import hilbci.system.interrupts as i; i._EXIT_SECONDS = 100"
    process = spawn(
        *("paradigm", "rehab_hand", "--device", "simulated", "--actuator", "dobot", "--arm"),
        *("--model", visit.folder, "--headless", "--no-report", "--json", "--seed", 2),
        *sets(*BRIEF, *connection("dobot", plug(arm)), "dobot.speed=1"),
        prepare=CLOSING + patient,
        stdin=subprocess.PIPE,
    )
    eventually(lambda: arm.target)
    close_terminal(process)
    code, result = finish(process)
    assert (code, result["status"]) == (3, "stopped")
    assert stopped_after_last_move(arm)
    assert gripper_story(arm)[-1] == "pump off"
    assert stored_entries(read_session(Path(result["session"])), "end")[0]["status"] == "stopped"


def test_a_closed_terminal_stops_the_arm_while_the_loop_hangs(spawn, plug):
    arm = machine("dobot", "stuck")
    no_time_left = "import hilbci.system.interrupts as i; i._EXIT_SECONDS = 0"
    process = spawn(
        *actuate("dobot", plug(arm), "home"),
        prepare=CLOSING + HANGING + no_time_left,
        stdin=subprocess.PIPE,
    )
    wait_for_line(process, "hangs")
    eventually(lambda: arm.target)
    close_terminal(process)
    assert process.wait(60) == 9
    assert arm.target is None


def test_the_screen_answers_beside_the_robot(tmp_path, visit):
    therapist = Therapist()
    session = simulate(
        tmp_path,
        *BRIEF,
        model=visit.folder,
        actuators=["yes_no", "rehab_sim"],
        therapist=therapist,
        speed=10,
    )
    assert {entry["actuator"] for entry in stored_entries(session.stored, "command")} == {
        "yes_no",
        "rehab_sim",
    }
    assert {scene.answer for scene in therapist.scenes} == {"", "YES"}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("--actuator", "dobot", *FAST), "Leave out --speed"),
        (("--headless", *sets("actuators=dobot")), "name it with --actuator"),
    ],
)
def test_hardware_is_used_only_when_named_and_in_real_time(refusal, arguments, expected):
    assert expected in refusal("paradigm", "rehab_hand", "--device", "simulated", *arguments)


def test_an_answer_is_gone_at_the_next_cue(tmp_path, visit):
    settings = (*BRIEF, "feedback.trials=3", "yes_no.duration=60")
    assert (
        simulate(tmp_path, *settings, model=visit.folder, actuators=["yes_no"]).outcome.trials_moved
        == 3
    )
