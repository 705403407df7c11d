"""The Dobot's emulator against an independent client, and its driver at the wire."""

import struct

import pytest

from hilbci.actuators.dobot_wire import Frame, Id
from hilbci.emulators.ports import TerminalPort
from hilbci.transport.serial_port import SerialPort
from support.environment import needs_posix
from support.frames import GOLDEN
from support.hardware import (
    actuate,
    eventually,
    gripper_story,
    machine,
    order_by_hand,
    orders,
    stopped_after_last_move,
    supervised,
)
from support.sessions import sets


def test_the_driver_writes_the_golden_frames(cli, plug):
    arm = machine("dobot", x=200, z=35)
    arm.alarms.add(0x50)
    assert cli(*actuate("dobot", plug(arm), "reset", "up", "grip", "home")).json["commands"] == 3
    written = {frame.encode().hex(" ").upper() for frame in arm.orders}
    assert {text for text, frame in GOLDEN.items() if text in written} == {
        text
        for text in list(GOLDEN)[:-1]
        if GOLDEN[text].id not in (Id.POSE, Id.COMMON_PARAMS, Id.STOP, Id.CURRENT_INDEX)
    }
    assert arm.pose == pytest.approx([225, 0, 30, 0])


@needs_posix
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_an_independent_client_drives_the_emulator(plug, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    import pydobotlab

    arm = machine("dobot", just_switched_on=True)
    with pydobotlab.Magician(
        plug(arm, TerminalPort), timeout=5, via_broker=False, verbose=False
    ) as client:
        assert client.get_alarms(), "the alarm of every power-up"
        client.clear_alarm()
        client.move_to(210, -20, 45, 10, mode=pydobotlab.PTPMode.MOVL_XYZ)
        assert client.get_pose().as_xyzr() == pytest.approx((210, -20, 45, 10))
        client.set_endeffector_gripper(True, True)
        client.set_home()
        client.wait_idle()
        assert (arm.stored[Id.GRIPPER], client.get_pose().x) == (b"\1\1", pytest.approx(250))
        with pytest.raises(pydobotlab.DobotKinematicError):
            client.move_to(500, 0, 0)
        client.clear_queue()
        client.clear_alarm()
        assert not client.get_alarms()


def test_a_target_outside_the_workspace_is_refused_before_it_is_sent(cli, plug):
    arm = machine("dobot")
    result = cli(*actuate("dobot", plug(arm), "up", "up", "up", "right"))
    assert (result.code, result.json["commands"], result.json["refused"]) == (0, 3, 1)
    targets = [struct.unpack("<B4f", frame.params)[:4] for frame in orders(arm, Id.MOVE)]
    assert targets == [(2, 225, 0, 45), (2, 225, 0, 60), (2, 225, -15, 60)]
    assert "up is refused: the target for z is outside its limits" in result.err


def test_moves_that_another_program_left_in_the_queue_never_run(cli, plug):
    arm = machine("dobot")
    arm.exchange(Frame(Id.MOVE, 3, struct.pack("<B4f", 2, 200, 150, 0, 0)).encode(), 0)
    assert cli(*actuate("dobot", plug(arm), "left")).json["positions"] == {
        "x": 225,
        "y": 15,
        "z": 30,
    }


def test_connecting_clears_no_alarm(refusal, plug):
    knocked = machine("dobot", just_switched_on=True)
    knocked.alarms.add(0x50)
    assert "lost steps" in refusal(*actuate("dobot", plug(knocked), "left"))
    assert knocked.alarms == {0x00, 0x50}


def test_the_pump_goes_off_after_a_release_and_at_the_end(cli, plug):
    arm = machine("dobot")
    assert cli(*actuate("dobot", plug(arm), "grip", "release", "left", "grip")).code == 0
    assert gripper_story(arm) == ["close", "open", "pump off", "move", "close", "pump off"]


def test_a_stop_does_not_drop_what_the_gripper_holds(plug):
    arm = machine("dobot")
    with supervised("dobot", port=plug(arm), reply_timeout=2) as supervisor:
        order_by_hand(supervisor, "grip")
        eventually(lambda: not supervisor.moving)
        supervisor.stop("signal lost")
        eventually(lambda: supervisor.links[0].ready)
        assert arm.pump_runs
    assert not arm.pump_runs


def test_a_move_that_never_ends_meets_its_deadline(cli, plug):
    arm = machine("dobot", "stuck")
    result = cli(*actuate("dobot", plug(arm), "left", "left"))
    assert (result.code, "did not finish" in result.json["reason"], arm.moves) == (3, True, 1)
    assert stopped_after_last_move(arm)


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        ("dobot.x=200,330", "beyond the arm's joint limits"),
        ("dobot.y=70,-70", "LOW,HIGH"),
        ("dobot.prot=COM5", "Did you mean 'dobot.port'?"),
        ("dobot.port=", "Name the port with --set dobot.port=PORT"),
        ("dobot.port=no-such-port", "Check the cable and the name"),
        ("dobot.port=nonsense://x", "Cannot open dobot.port"),
    ],
)
def test_a_bad_set_up_is_named(refusal, assignment, expected):
    assert expected in refusal("actuate", "dobot", "left", *sets(assignment))


@needs_posix
def test_a_busy_port_and_a_wrong_device_are_named(refusal, plug):
    url = plug(machine("rehab_serial"), TerminalPort)
    assert "gave no valid reply" in refusal(*actuate("dobot", url, "left", timeout=0.1))
    other = SerialPort(url, "")
    assert "it is in use" in refusal(*actuate("dobot", url, "left"))
    other.close()
