"""A patient's limits, at the wire, on every way to a robot."""

import json
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import hilbci
from hilbci.analysis.replay import replay
from hilbci.core.scene import Action
from hilbci.recording.stored import read_session
from support.course import commands_of
from support.hardware import actuate, connection, eventually, machine
from support.processes import finish, wait_for_line
from support.robot import WatchedRobot
from support.sessions import FAST, NO_WAITS, Therapist, heading, run, sets, simulate, stored_entries

OUT = Path("recordings")
SKILLED = (*NO_WAITS, "device.skill=1", "watch.feedback=0")
ONE_TRIAL = (*SKILLED, "feedback.trials=1", "phases.rest.duration=2.1", "side=left")
ONE_TRIAL += ("phases.relax.jitter=0",)


@pytest.fixture
def robot(plug):
    emulated = WatchedRobot()
    emulated.url = plug(emulated)
    return emulated


def drive(robot, visit, *settings, actuators=("rehab_serial",), **options):
    link = connection("rehab_serial", robot.url)
    options = {"model": visit.folder, "subject": "P01", "actuators": actuators, **options}
    return run(OUT, "simulated", *ONE_TRIAL, *link, *settings, **options)


def broken_off(visit, *settings, **options):
    therapist = Therapist((heading("Checking"), Action.STOP))
    options = {"model": visit.folder, "subject": "P01", "therapist": therapist, **options}
    return simulate(OUT, *SKILLED, "feedback.trials=2", *settings, **options).folder


def targets_in(result):
    commands = commands_of(Path(result.json["session"]))
    return [target for command in commands for target in command["targets"].items()]


def test_a_limit_for_the_simulated_robot_reaches_the_real_one(robot, visit):
    therapist = Therapist((heading("Checking"), Action.ARM))
    both = ("rehab_serial", "rehab_sim")
    drive(robot, visit, "rehab_sim.left_hand.max_angle=20", actuators=both, therapist=therapist)
    assert robot.highest() == 20
    assert any("Its limits: left hand 0° to 20°" in text for text in therapist.told)


def test_a_limit_that_is_given_to_a_session_is_recorded_once_and_its_widening_said(cli, visit):
    first = broken_off(visit, "rehab_sim.left_hand.max_angle=30")
    second = broken_off(visit, "rehab_sim.left_hand.max_angle=40", "rehab_sim.left_hand.speed=20")
    changes = cli("patient", "P01").json["changes"]
    assert [(each["before"], each["after"], each["session"]) for each in changes] == [
        (80, 30, first.name),
        (30, 40, second.name),
        (70, 20, second.name),
    ]
    (widened,) = stored_entries(read_session(second), "limit_widened")
    assert widened["text"] == "The left hand's highest angle is widened from 30° to 40°."


class Glove(hilbci.Actuator):
    """A lab's own robot, which has never heard of a patient's file."""

    real = False
    intents = ("left_hand",)

    def __init__(self, settings, clock):
        super().__init__(settings, clock)
        self.limits = {"left_hand": hilbci.Limits(0, 90, 50, 20)}
        self.angle = 0.0

    def plan(self, intent, state):
        return hilbci.Command(intent, {intent: self.angle + 20}, 50)

    def send(self, command):
        self.angle = command.targets["left_hand"]

    def stop(self):
        pass

    def poll(self):
        return hilbci.ActuatorState({"left_hand": self.angle})


def test_the_limits_reach_a_plugin_s_joint(cli, monkeypatch):
    monkeypatch.setattr("hilbci.actuators.connect.load_plugin", lambda *_: Glove)
    cli("patient", "P01", *sets("left_hand.max_angle=30"))
    result = cli("actuate", "glove", "left_hand", "left_hand", "--subject", "P01").json
    assert (result["positions"], result["refused"]) == ({"left_hand": 20}, 1)


def test_a_side_that_was_corrected_refuses_what_is_stored_for_the_other(cli, visit):
    cli("patient", "P01", "--side", "right")
    folder = broken_off(visit)
    cli("patient", "P01", "--side", "left")
    assert "trained the right side" in cli("resume", folder, *FAST).json["error"]
    again = ("paradigm", "rehab_hand", "--device", "simulated", "--subject", "P01", *FAST)
    refused = cli(*again, "--model", folder, *sets(*SKILLED, "feedback.trials=1"))
    assert "from a session for the right side" in refused.json["error"]


def test_a_visit_that_was_meant_for_the_other_side_goes_on(cli, visit):
    cli("patient", "P01", "--side", "left")
    result = cli("resume", broken_off(visit, "side=right"), *FAST)
    assert {joint for joint, _ in targets_in(result)} == {"right_hand"}
    assert "P01's side is left, and this moves the right hand." in result.json["warnings"]


def test_a_renamed_folder_s_limits_hold_for_its_visit(cli, visit):
    broken_off(visit, "side=left")
    (OUT / "P01").rename(OUT / "P07")
    cli("patient", "P07", *sets("left_hand.max_angle=30"))
    assert max(targets_in(cli("resume", OUT / "P07", *FAST))) == ("left_hand", 30)


def test_a_session_that_was_moved_away_keeps_to_the_patient_s_file(cli, visit):
    Path("desk").mkdir()
    folder = shutil.move(broken_off(visit, "side=left"), "desk")
    cli("patient", "P01", *sets("left_hand.max_angle=30"))
    assert max(targets_in(cli("resume", folder, *FAST))) == ("left_hand", 30)


def test_visits_keep_their_order_when_the_clock_is_set_back(cli, visit, monkeypatch):
    class WeekAhead(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days=7)

    with monkeypatch.context() as patch:
        patch.setattr("hilbci.session.log.session_folder.datetime", WeekAhead)
        earlier = broken_off(visit)
    latest = broken_off(visit)
    resumed = cli("resume", OUT / "P01", *FAST).json
    assert read_session(Path(resumed["session"])).start.visit == latest.name
    assert "If the cap has been off since" in cli("resume", earlier, *FAST).json["warnings"][0]


def test_a_patient_has_one_session_at_a_time(cli, spawn, visit, robot):
    folder = broken_off(visit, "feedback.trials=20")
    both = [spawn("resume", folder, "--headless", "--no-report", "--json") for _ in range(2)]
    eventually(lambda: any(process.poll() is not None for process in both), seconds=90)
    refused, running = sorted(both, key=lambda process: process.poll() is None)
    assert finish(refused)[0] == 2
    wait_for_line(running, "This resumes")
    fresh = ("paradigm", "rehab_hand", "--device", "simulated", "--subject", "P01", *FAST)
    by_hand = (*actuate("rehab_serial", robot.url, "left_hand"), "--subject", "P01")
    for command in (fresh, by_hand):
        assert "still running for P01" in cli(*command).json["error"]
    running.kill()
    running.wait()
    assert cli("resume", folder, *FAST, *sets("feedback.trials=1")).json["status"] == "completed"


def test_a_narrowing_holds_from_the_next_command(cli, robot, visit):
    cli("patient", "P01", *sets("left_hand.max_angle=70"))
    heard = []

    def narrow():
        cli("patient", "P01", *sets("left_hand.max_angle=10", "left_hand.speed=40"))
        eventually(lambda: not robot.moving)  # so that no earlier command is still on its way
        heard.append(len(robot.heard))

    therapist = Therapist((lambda scene: scene.hands.get("left", 0) > 20 and scene.moving, narrow))
    session = drive(robot, visit, "phases.imagery.duration=8", arm=True, therapist=therapist)
    later = robot.heard[heard[0] :]
    assert (later[0].target, later[0].speed) == (10, 15), "the slow way back into the range"
    assert max(move.target for move in later) == 10
    assert max(move.speed for move in later) <= 40
    assert "The limits are narrowed: left hand 0° to 10° at 40°/s." in session.outcome.warnings
    assert ": left hand 0° to 10°" in " ".join(cli("report", session.folder).json["summary"])


@pytest.mark.parametrize("mishap", ["side", "damaged", "removed"])
def test_a_file_that_changes_side_or_cannot_be_read_stills_the_robot(cli, visit, mishap):
    cli("patient", "P01", "--side", "left")
    file = OUT / "P01/patient.json"
    deeds = {
        "side": lambda: cli("patient", "P01", "--side", "right"),
        "damaged": lambda: file.write_text("{", "utf-8"),
        "removed": file.unlink,
    }
    therapist = Therapist((lambda scene: "Feedback 2" in scene.caption, deeds[mishap]))
    options = {"model": visit.folder, "subject": "P01", "therapist": therapist}
    outcome = simulate(OUT, *SKILLED, "feedback.trials=2", **options).outcome
    assert (outcome.trials_moved, outcome.why_still) == (1, {"limit": 1})
    assert any("The robot is kept still" in warning for warning in outcome.warnings)


def test_an_operator_must_accept_default_limits(robot, visit):
    def second_trial(scene):
        return scene.caption == "Feedback 2 of 2" and not robot.heard

    therapist = Therapist((heading("Checking"), Action.ARM))
    assert not drive(robot, visit, arm=True, therapist=therapist).outcome.commands
    assert sum("Press L to accept the default limits." in text for text in therapist.told) == 2
    therapist = Therapist((heading("Checking"), Action.ACCEPT_LIMITS), (second_trial, Action.ARM))
    assert drive(robot, visit, "feedback.trials=2", therapist=therapist).outcome.trials_moved == 1


def test_with_nobody_there_default_limits_still_work_and_are_said_loudly(cli, robot, visit):
    session = drive(robot, visit, arm=True)
    assert robot.heard
    assert any(text.startswith("NO LIMITS ARE SET") for text in session.outcome.warnings)
    by_hand = cli(*actuate("rehab_serial", robot.url, "left_hand"), "--seconds", 0.2)
    assert by_hand.json["commands"]
    assert "Warning: NO PATIENT'S LIMITS" in by_hand.err


def test_a_patient_s_pause_holds_between_commands(cli, plug):
    box = machine("trigger")
    cli("patient", "P01", *sets("trigger.shortest_pause=60", "trigger.longest_on=0.05"))
    pulse = ("actuate", "trigger", "go", "--seconds", 0.1, *sets(f"trigger.port={plug(box)}"))
    for subject in ("P01", "P01", "p01", "P02"):
        cli(*pulse, "--subject", subject)
    eventually(lambda: box.level == 0)
    assert len(box.pulses) == 2


def test_a_visit_is_killed_narrowed_resumed_and_completed(cli, spawn, robot, visit, xvfb):
    spawn("emulate", "gnautilus", "--seed", 1, *sets("device.skill=1"))
    cli("patient", "P01", "--side", "left", *sets("left_hand.max_angle=80"))
    settings = sets(
        *NO_WAITS, *connection("rehab_serial", robot.url), "feedback.trials=3",
        "phases.relax.duration=0.5", "display.width=640", "display.height=360",
        "phases.relax.jitter=0", "device.block_interval=1", "device.connect_timeout=60",
    )  # fmt: skip
    unattended = ("--arm", "--no-report", "--json")
    first = ("paradigm", "rehab_hand", "--device", "gnautilus", "--subject", "P01")
    first += ("--model", visit.folder, "--actuator", "rehab_serial")
    killed = spawn(*first, *unattended, *settings)
    eventually(lambda: robot.servos["left_hand"].angle > 40 or killed.poll(), seconds=300)
    killed.kill()
    killed.wait()
    eventually(lambda: not robot.moving)
    cli("patient", "P01", *sets("left_hand.max_angle=30", "left_hand.speed=40"))
    before = len(robot.heard)
    code, result = finish(spawn("resume", OUT / "P01", *unattended))
    assert (code, result["status"]) == (0, "completed")
    assert robot.highest(before) == 30
    assert any("stands outside its limits" in warning for warning in result["warnings"])
    assert {(move.joint, move.speed <= 40) for move in robot.heard[before:]} == {
        ("left_hand", True)
    }
    assert replay(Path(result["session"]), None).mismatches == 0
    stored = json.loads((OUT / "P01/patient.json").read_text("utf-8"))
    assert stored["changes"][-1]["session"] == Path(result["session"]).name
