"""The real sketch: compiled for the Mega, and run on this machine before the emulated arm."""

import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from hilbci.actuators.dobot_wire import Id
from hilbci.actuators.supervisor import Supervisor
from hilbci.transport.serial_port import SerialPort
from support.environment import require
from support.hardware import (
    SKETCH,
    actuate,
    connection,
    eventually,
    gripper_story,
    logged,
    machine,
    moves_written,
    on_order,
    order_by_hand,
    orders,
    stopped_after_last_move,
    supervised,
    talk,
)
from support.sessions import NO_WAITS, run

AVR = Path("/usr/share/arduino/hardware/arduino/avr")


def test_the_sketch_builds_for_the_mega():
    require(shutil.which("avr-g++") and AVR.is_dir(), "gcc-avr and arduino-core-avr")
    core = AVR / "cores/arduino"
    flags = [
        "-mmcu=atmega2560",
        "-DF_CPU=16000000L",
        "-Os",
        "-I",
        core,
        "-I",
        AVR / "variants/mega",
    ]
    flags += ["-ffunction-sections", "-fdata-sections"]
    subprocess.run(["avr-gcc", *flags, "-c", core / "wiring.c", core / "hooks.c"], check=True)
    parts = ("main", "HardwareSerial", "HardwareSerial0", "HardwareSerial1", "Print", "abi")
    sources = [
        *(core / f"{name}.cpp" for name in parts),
        "wiring.o",
        "hooks.o",
        "-x",
        "c++",
        SKETCH,
    ]
    subprocess.run(
        [
            "avr-g++",
            *flags,
            "-std=gnu++11",
            "-fno-exceptions",
            "-Wl,--gc-sections",
            *sources,
            "-o",
            "bridge.elf",
        ],
        check=True,
    )
    sizes = subprocess.check_output(["avr-size", "bridge.elf"], text=True).splitlines()[1]
    code, data, zeroed = map(int, sizes.split()[:3])
    assert (2000 < code < 256_000, data + zeroed < 4096) == (True, True)


def test_the_driver_moves_the_arm_through_the_sketch(cli, bridge):
    arm = machine("dobot", y=100)
    intents = ("left", "home", "left", "up", "right", "down", "grip", "release", "down", "grip")
    result = cli(*actuate("arduino_arm", bridge(arm), *intents, timeout=3)).json
    assert (result["status"], result["commands"], result["refused"]) == ("completed", 9, 1)
    assert arm.pose == pytest.approx([225, 0, 15, 0])
    assert gripper_story(arm)[4:] == ["close", "open", "pump off", "move", "close", "pump off"]


def test_the_sketch_keeps_an_alarm_that_is_not_the_power_up_s(bridge, refusal):
    arm = machine("dobot", just_switched_on=True)
    arm.alarms.add(0x50)
    assert "an alarm" in refusal(*actuate("arduino_arm", bridge(arm), "left", timeout=3))
    assert arm.alarms == {0x00, 0x50}


@pytest.mark.parametrize(
    ("order", "frame"), [("L", Id.START), ("H", Id.HOME_PARAMS), ("X", Id.COMMON_PARAMS)]
)
def test_a_stop_gets_in_between_two_frames_of_the_sketch(bridge, order, frame):
    arm = machine("dobot")
    url = bridge(arm)
    assert talk(url, "X") == ["ok"]
    arm.orders.clear()
    with closing(SerialPort(url, "")) as port:
        on_order(arm, frame, lambda: port.write(b"S"))
        replies = port.ask(f".{order}".encode(), lambda text: text if b"$S" in text else None, 10)
    ids = [each.id for each in arm.orders]
    assert ids[ids.index(frame) + 1] == Id.FORCE_STOP
    assert f"${order} no withdrawn".encode() in replies


@pytest.mark.parametrize("interrupt", [Supervisor.stop, Supervisor.halt])
def test_the_driver_withdraws_a_step_that_the_sketch_has_not_passed_on(bridge, interrupt):
    arm = machine("dobot")
    with supervised("arduino_arm", port=bridge(arm), reply_timeout=3) as supervisor:
        port = supervisor.links[0].actuator._port
        write = port.write
        written = []
        port.write = lambda data: (write(data), written.append(data))

        def interrupt_before_the_arm_replies():
            interrupt(supervisor, "the cue ended")
            eventually(lambda: b"W" in written)

        on_order(arm, Id.START, interrupt_before_the_arm_replies)
        order_by_hand(supervisor, "left")
        eventually(lambda: supervisor.links[0].ready)
    assert arm.moves == 0
    assert logged(supervisor, "withdrawal", "reason") == ["the cue ended"]


def test_the_sketch_enforces_the_limits_by_itself(bridge):
    at_the_top = machine("dobot", z=55)
    outside = machine("dobot", y=80)
    stuck = machine("dobot", "stuck")
    assert talk(bridge(at_the_top), "D.U")[::2] == ["timeout", "limit"]
    assert talk(bridge(outside), ".RC")[1:] == ["limit", "limit"]
    assert talk(bridge(stuck), ".LL")[1:] == ["ok", "busy"]
    assert (at_the_top.moves, outside.moves, stuck.moves) == (0, 0, 1)


def test_the_sketch_stops_the_arm_when_its_host_is_killed(spawn, bridge, refusal):
    arm = machine("dobot", "stuck", y=100)
    url = bridge(arm)
    host = spawn(*actuate("arduino_arm", url, "home", timeout=3))
    eventually(lambda: arm.target)
    host.kill()
    host.wait()
    eventually(lambda: not arm.target)
    assert orders(arm, Id.HOME, Id.FORCE_STOP)[-1].id == Id.FORCE_STOP
    assert "missed the heartbeat" in refusal(*actuate("arduino_arm", url, "left", timeout=3))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("silent", "not answer"),
        ("half", "not answer"),
        ("checksum", "not answer"),
        ("alarm", "an alarm"),
    ],
)
def test_the_sketch_stops_on_the_arm_s_faults(cli, bridge, fault, cause):
    arm = machine("dobot", fault)
    result = cli(*actuate("arduino_arm", bridge(arm), "left", "left", timeout=3))
    assert (result.code, cause in result.json["reason"], arm.moves) == (3, True, 1)
    assert stopped_after_last_move(arm)
    assert not orders(arm, Id.ALARMS), "only the operator clears an alarm"


def test_a_simulated_person_drives_the_arm_through_the_sketch(tmp_path, visit, bridge):
    arm = machine("dobot")
    settings = (
        *NO_WAITS,
        "device.skill=1",
        "side=left",
        "feedback.trials=1",
        *connection("arduino_arm", bridge(arm), 3),
    )
    session = run(
        tmp_path, "simulated", *settings, model=visit.folder, actuators=["arduino_arm"], arm=True
    )
    assert (session.outcome.status, len(moves_written(session))) == ("completed", arm.moves)
    assert arm.pose[1] == pytest.approx(15 * arm.moves)
    assert arm.moves > 0
