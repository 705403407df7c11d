"""A Dobot does not know its base angle from a power-up until it is homed."""

from types import SimpleNamespace

import pytest

from hilbci.actuators.connect import actuator_class, connected
from hilbci.actuators.dobot_wire import Id
from hilbci.actuators.supervisor import Mode
from hilbci.core.clock import WallClock
from hilbci.core.errors import HilbciError
from support.hardware import (
    actuate,
    advised,
    connection,
    eventually,
    logged,
    machine,
    order_by_hand,
    orders,
    plugged_in,
    supervised,
    talk,
)
from support.sessions import NO_WAITS, sets

PATIENT = sets("safety.watchdog=2")


@pytest.fixture(params=["dobot", "arduino_arm", "sketch"])
def set_up(request, plug):
    """Gives an arm on USB, behind the emulated bridge, or behind the real sketch."""

    def start(*faults, **settings):
        if request.param == "sketch":
            arm = machine("dobot", *faults, **settings)
            url = request.getfixturevalue("bridge")(arm)
            return SimpleNamespace(arm=arm, name="arduino_arm", url=url)
        arm = machine(request.param, *faults, **settings)
        return SimpleNamespace(arm=arm, name=request.param, url=plug(arm))

    return start


def by_hand(cli, rig, *intents):
    return cli(*actuate(rig.name, rig.url, *intents, timeout=3))


def connect(rig, **options):
    settings = actuator_class(rig.name).schema(port=rig.url, reply_timeout=3)
    return connected(rig.name, settings, WallClock(), **options)


@pytest.mark.parametrize(("way", "intent", "moves"), [(0, "home", 1), (1, "homed", 0)])
def test_a_session_is_refused_until_either_advised_command_has_run(
    cli, refusal, set_up, way, intent, moves
):
    rig = set_up(just_switched_on=True)
    session = ("paradigm", "rehab_hand", "--device", "simulated", "--headless")
    # So short that it would end within the test's time, were it not refused.
    brief = sets(*NO_WAITS, "calibration.trials=6", "feedback.trials=0")
    link = sets(*connection(rig.name, rig.url, 3))
    message = refusal(*session, "--actuator", rig.name, *brief, *link)
    assert "has not been homed since it was switched on" in message
    assert rig.arm.moves == 0

    command = advised(message, way)
    assert command[:3] == ["actuate", rig.name, intent]
    assert cli(*command, *PATIENT).json["status"] == "completed"
    assert rig.arm.moves == moves
    with connect(rig) as driver:
        assert not driver.needs_homing


def test_steps_are_refused_also_after_a_reset(cli, set_up):
    rig = set_up(just_switched_on=True)
    result = by_hand(cli, rig, "reset", "left", "grip")
    assert result.json["refused"] == 2
    assert rig.arm.moves == 0
    assert [advised(result.err, way)[2] for way in (0, 1)] == ["home", "homed"]


def test_homing_and_a_step_go_in_one_command(cli, set_up):
    rig = set_up(just_switched_on=True, y=5)
    assert rig.arm.base_error != 0
    assert by_hand(cli, rig, "home", "left").json["positions"] == {"x": 225, "y": 15, "z": 30}
    assert rig.arm.base_error == 0


def test_a_homing_that_is_stopped_does_not_count(set_up):
    rig = set_up(just_switched_on=True, y=100)
    rig.arm._travel = lambda target, reach: False  # so that the stop cannot come too late
    with connect(rig, by_hand=True) as driver:
        driver.send(driver.plan("home", driver.poll()))
        eventually(lambda: rig.arm.target)
        driver.stop()
        driver.poll()
        assert driver.needs_homing
    with pytest.raises(HilbciError, match="has not been homed"), connect(rig, reset=True):
        pass


def test_the_arm_remembers_a_homing_that_a_killed_program_left_unfinished(spawn, plug):
    arm = machine("dobot", "stuck", just_switched_on=True)
    rig = SimpleNamespace(name="dobot", url=plug(arm))
    host = spawn(*actuate("dobot", rig.url, "home"))
    eventually(lambda: arm.target)
    host.kill()
    host.wait()
    assert arm.alarms == set()
    with pytest.raises(HilbciError, match="has not been homed"), connect(rig):
        pass


@pytest.mark.parametrize("then", ["dobot", "arduino_arm"])
def test_the_need_for_homing_outlasts_the_clearing_of_another_alarm(cli, plug, request, then):
    """The second connection has only the arm's memory to go by, as a bridge that restarts has."""
    arm = machine("dobot", just_switched_on=True)
    arm.alarms.add(0x40)
    with plugged_in(arm) as url:
        assert cli(*actuate("dobot", url, "reset")).code == 0
    assert arm.alarms == set()
    url = plug(arm) if then == "dobot" else request.getfixturevalue("bridge")(arm)
    assert cli(*actuate(then, url, "left", timeout=3)).json["refused"] == 1
    assert not orders(arm, Id.MOVE)


def test_the_sketch_refuses_steps_by_itself_and_keeps_the_need_through_a_reset(bridge):
    arm = machine("dobot", just_switched_on=True)
    arm.alarms.add(0x40)
    assert talk(bridge(arm), "X.LCX.L")[2::4] == ["unhomed", "unhomed"]
    assert arm.alarms == set()
    assert not orders(arm, Id.MOVE, Id.GRIPPER)


def lose_power_in_a_step(supervisor, arm):
    order_by_hand(supervisor, "left")
    eventually(lambda: supervisor.faults)
    arm._faults = ()  # the power is back


def test_after_a_power_cut_neither_arming_nor_a_reset_lets_the_arm_move(cli, set_up):
    rig = set_up("restart")
    patience = 1 if rig.name == "dobot" else 3  # the sketch first waits for the arm by itself
    with supervised(rig.name, port=rig.url, reply_timeout=patience) as supervisor:
        lose_power_in_a_step(supervisor, rig.arm)
        for attempt in (1, 2):
            supervisor.arm()
            eventually(lambda attempt=attempt: len(supervisor.faults) > attempt)
    assert logged(supervisor, "supervisor", "mode") == [Mode.ARMED, Mode.STOPPED]
    assert "has lost its power" in supervisor.faults[-1]
    assert by_hand(cli, rig, "reset", "left").json["refused"] == 1
    assert rig.arm.moves == 1

    assert cli(*advised(supervisor.faults[-1], 0), *PATIENT).code == 0
    assert by_hand(cli, rig, "left").json["positions"]["y"] == 15
    assert rig.arm.base_error == 0


def behind_an_older_sketch(plug, *faults):
    """That one knows neither V nor K, and never says that the arm needs homing."""
    arm = machine("arduino_arm", *faults)
    answer = arm._answer
    arm._answer = lambda character: None if character in "VK" else answer(character)
    arm.switch_on = lambda: None
    return SimpleNamespace(arm=arm, name="arduino_arm", url=plug(arm))


def test_an_older_sketch_still_moves_the_arm(cli, plug):
    rig = behind_an_older_sketch(plug)
    assert by_hand(cli, rig, "homed", "left").json["positions"]["y"] == 15
    with connect(rig) as driver:
        assert "cannot tell whether the arm has been homed" in driver.warnings[0]


def test_behind_an_older_sketch_an_arm_that_fell_silent_cannot_be_armed(plug):
    rig = behind_an_older_sketch(plug, "restart")
    with supervised(rig.name, port=rig.url, reply_timeout=2) as supervisor:
        lose_power_in_a_step(supervisor, rig.arm)
        supervisor.arm()
        eventually(lambda: len(supervisor.faults) == 2)
    assert "may have lost its power" in supervisor.faults[1]
    assert logged(supervisor, "supervisor", "mode") == [Mode.ARMED, Mode.STOPPED]
