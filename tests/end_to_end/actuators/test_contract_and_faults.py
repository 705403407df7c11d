"""What holds for every actuator, and its faults at the wire."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from hilbci.actuators.connect import actuator_class, connected
from hilbci.actuators.limits import breach
from hilbci.config.catalog import plugin_names
from hilbci.config.overrides import apply_overrides, parse_overrides
from hilbci.core.clock import WallClock
from hilbci.core.errors import HilbciError
from hilbci.emulators.ports import TerminalPort
from hilbci.testing import check_actuator
from hilbci.transport.liblsl import load_pylsl
from support.hardware import (
    MACHINES,
    STIMULATION,
    actuate,
    advised,
    connection,
    eventually,
    game,
    machine,
    plugged_in,
)
from support.sessions import NO_WAITS, sets

FIRST_INTENT = {"arduino_arm": "left", "dobot": "left", "rehab_serial": "left_hand"}


@pytest.mark.parametrize("name", plugin_names("actuators"))
def test_actuator_contract(name, plug, request):
    settings = {"lsl": {"wait": 0, "name": "contract"}}.get(name, {})
    if name in MACHINES:
        settings = {"port": plug(machine(name)), "reply_timeout": 2}
    if name == "mqtt":
        settings = {"port": request.getfixturevalue("broker").port, "reply_timeout": 10}
    if name == "trigger":
        settings = {"port": plug(machine(name))}
    if name == "rehamove":
        settings = {"port": plug(machine(name)), "reply_timeout": 2, **STIMULATION}
    with ExitStack() as stack:
        if name == "udp":
            settings = {"port": stack.enter_context(game()).getsockname()[1]}
        if name == "lsl":
            settings["wait"] = 60
            stack.enter_context(ThreadPoolExecutor()).submit(listen_to, "contract", inlets := [])
        check_actuator(name, **settings)
    assert name != "lsl" or inlets


def listen_to(stream, inlets):
    pylsl = load_pylsl()
    inlets.append(
        pylsl.StreamInlet(pylsl.resolve_byprop("name", stream, timeout=60)[0], recover=False)
    )
    inlets[0].open_stream(60)


@pytest.mark.parametrize("name", ["dobot", "arduino_arm"])
def test_an_arm_outside_its_workspace_waits_to_be_homed(cli, plug, name):
    arm = machine(name, y=100)
    result = cli(*actuate(name, plug(arm), "right", "grip", "home", "down"))
    assert (result.json["commands"], result.json["refused"], arm.moves) == (2, 2, 2)
    assert "must be homed first" in result.err
    assert result.json["positions"] == {"x": 225, "y": 0, "z": 15}


def test_a_joint_outside_the_patient_s_range_waits_to_be_homed(cli, plug):
    arguments = actuate(
        "rehab_serial", plug(machine("rehab_serial")), "left_wrist", "home", "left_wrist"
    )
    result = cli(*arguments, *sets("rehab_serial.left_wrist.min_angle=5"), "--seconds", 0.5).json
    assert result["refused"] == 1
    assert 5 < result["positions"]["left_wrist"] <= 45


@pytest.mark.parametrize(
    ("name", "start", "setting", "where"),
    [
        ("dobot", {"x": 259, "z": -8}, "dobot.z=10,50", "x is at 259 (allowed: 200 to 250), z is"),
        ("dobot", {"y": 71}, "dobot.speed=200", "y is at 71 (allowed: -70 to 70)"),
        ("arduino_arm", {"x": 259, "z": -8}, "safety.dwell=0.2", "z is at -8 (allowed: 0 to 60)"),
        ("rehab_serial", {}, "rehab_serial.left_hand.min_angle=5", "left_hand is at 0 (allowed: 5"),
    ],
)
def test_a_session_is_refused_until_the_advised_homing_is_done(
    cli, refusal, plug, name, start, setting, where
):
    settings = (*connection(name, plug(machine(name, **start))), setting)
    session = ("paradigm", "rehab_hand", "--device", "simulated", "--actuator", name, "--headless")
    # So short that it would end within the test's time, were it not refused.
    brief = sets(*NO_WAITS, "calibration.trials=6", "feedback.trials=0")
    message = refusal(*session, *brief, *sets(*settings))
    assert where in message
    assert cli(*advised(message), *sets("safety.watchdog=2")).json["commands"] == 1
    chosen = apply_overrides(actuator_class(name).schema(), parse_overrides(settings), name)
    with connected(name, chosen, WallClock()) as actuator:
        state = actuator.poll()
        assert breach(actuator, state, actuator.plan(FIRST_INTENT[name], state), False) is None


@pytest.mark.parametrize("fault", ["silent", "half", "checksum"])
@pytest.mark.parametrize("name", MACHINES)
def test_a_bad_reply_stops_the_actuator_and_never_moves_it_twice(cli, plug, name, fault):
    emulated = machine(name, fault)
    result = cli(*actuate(name, plug(emulated), *[FIRST_INTENT[name]] * 2, timeout=0.8))
    assert (result.code, result.json["status"], emulated.moves) == (3, "fault", 1)
    assert "no valid reply" in result.json["reason"]
    assert "press its emergency stop" in result.err


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        ("dobot", "alarm@0+0.5", "lost steps (0x50)"),
        ("arduino_arm", "alarm@0+0.5", "an alarm"),
        ("rehab_serial", "resist@0+0.5", "resistance"),
    ],
)
def test_only_the_operator_clears_an_alarm(cli, refusal, plug, name, fault, cause):
    emulated = machine(name, fault)
    url, intent = plug(emulated), FIRST_INTENT[name]
    assert cause in cli(*actuate(name, url, intent, intent)).json["reason"]
    eventually(lambda: not emulated._has(fault.split("@")[0]))
    remedy = advised(refusal(*actuate(name, url, intent)))
    assert remedy[:3] == ["actuate", name, "reset"]
    assert emulated.moves == 1
    assert cli(*remedy).code == 0
    assert cli(*actuate(name, url, intent)).json["status"] == "completed"


@pytest.mark.parametrize("name", MACHINES)
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_pulled_cable_is_a_fault_in_words(name):
    cable = plugged_in(machine(name), TerminalPort)
    settings = actuator_class(name).schema(port=cable.__enter__(), reply_timeout=2)
    with connected(name, settings, WallClock()) as actuator:
        cable.__exit__(None, None, None)
        with pytest.raises(HilbciError, match="Check its cable"):
            actuator.poll()


def test_the_rehab_robot_stops_when_its_host_is_killed(spawn, plug):
    robot = machine("rehab_serial")
    slow = sets("rehab_serial.left_hand.min_angle=80", "rehab_serial.left_hand.max_angle=90")
    host = spawn(*actuate("rehab_serial", plug(robot), "home"), *slow)
    eventually(lambda: robot.moving)
    host.kill()
    eventually(lambda: not robot.moving)
    assert (robot.fault, robot.servos["left_hand"].angle < 80) == ("timeout", True)


def test_a_mistyped_intent_moves_nothing(refusal, plug):
    arm = machine("dobot")
    assert "Did you mean 'right'?" in refusal(*actuate("dobot", plug(arm), "left", "rihgt"))
    assert arm.moves == 0


def test_resistance_that_is_there_on_connecting_is_refused_with_the_angles(cli, refusal, plug):
    robot = machine("rehab_serial", resists_at=10)
    url = plug(robot)
    swing = (*actuate("rehab_serial", url, "left_hand"), "--seconds", 60)
    assert "left_hand met resistance at 10°" in cli(*swing).json["reason"]
    message = refusal(*swing)
    assert "resistance, with left_hand at 10°" in message
    assert (cli(*advised(message)).code, robot.fault) == (0, "")
