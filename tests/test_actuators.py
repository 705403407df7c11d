"""What holds for every actuator, and its faults at the wire."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from broker import mosquitto, secure_mosquitto
from hardware import MACHINES, actuate, advised, connection, eventually, machine, plugged_in
from hilbci.actuators.advice import actuate_command
from hilbci.actuators.connect import actuator_class, connected
from hilbci.actuators.limits import breach
from hilbci.actuators.rehab_serial import decode_lines, encode_line
from hilbci.config.catalog import plugin_names
from hilbci.config.overrides import apply_overrides, parse_overrides
from hilbci.core.clock import WallClock
from hilbci.core.errors import HilbciError
from hilbci.emulators.ports import TerminalPort
from hilbci.transport.liblsl import load_pylsl
from support import NO_WAITS, ROOT, finish, require, sets, wait_for_line

FIRST_INTENT = {"arduino_arm": "left", "dobot": "left", "rehab_serial": "left_hand"}


@pytest.fixture
def broker():
    """An open broker, and what a subscriber hears from it."""
    with mosquitto("allow_anonymous true") as server:
        server.heard, subscribed = [], []
        listener = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        listener.on_message = lambda client, data, message: server.heard.append(
            message.payload.decode()
        )
        listener.on_subscribe = lambda *arguments: subscribed.append(True)
        listener.connect("127.0.0.1", server.port)
        listener.subscribe("hilbci/intent", qos=1)
        listener.loop_start()
        eventually(lambda: subscribed)
        yield server
        listener.disconnect()
        listener.loop_stop()


@pytest.mark.parametrize("name", plugin_names("actuators"))
def test_actuator_contract(name, plug, request):
    settings = {"lsl": {"wait": 0, "name": "contract"}}.get(name, {})
    if name in MACHINES:
        settings = {"port": plug(machine(name)), "reply_timeout": 2}
    if name == "mqtt":
        settings = {"port": request.getfixturevalue("broker").port, "reply_timeout": 10}
    with connected(name, actuator_class(name).schema(**settings), WallClock()) as actuator:
        if name == "lsl":
            pylsl = load_pylsl()
            listener = pylsl.StreamInlet(pylsl.resolve_byprop("name", "contract", timeout=60)[0])
            listener.open_stream(60)
        for intent in actuator.intents or ["anything"]:
            before = actuator.poll()
            command = actuator.plan(intent, before)
            assert breach(actuator, before, command, homing=False) is None
            assert actuator.poll() == before, "planning moves nothing"
            actuator.send(command)
            if command.targets != {axis: before.positions[axis] for axis in command.targets}:
                eventually(lambda before=before: actuator.poll().positions != before.positions)
            actuator.stop()
            actuator.reset()
            assert not actuator.poll().busy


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


@pytest.mark.parametrize(
    ("name", "settings", "printed"),
    [
        ("dobot", {"port": "COM5", "y": (-50, 50.5)}, 'dobot.port=COM5 --set "dobot.y=-50,50.5"'),
        ("dobot", {"port": "loop://?a=1&b"}, '"dobot.port=loop://?a=1&b"'),
        ("dobot", {"port": "\\\\.\\COM10"}, "dobot.port=\\\\.\\COM10"),
        ("mqtt", {"tls": True, "ca_file": "C:\\My ward\\ca"}, '"mqtt.ca_file=C:\\My ward\\ca"'),
        ("mqtt", {"topic": "ward/$HOME's"}, "mqtt.topic=ward/$HOME"),
    ],
)
def test_a_shell_reads_the_advice_back_as_the_same_settings(name, settings, printed):
    require(os.name == "posix" and shutil.which("bash"), "bash")
    schema = actuator_class(name).schema
    command = actuate_command(name, "reset", schema(**settings))
    assert printed in command
    script = f'hilbci() {{ printf "%s\\n" "$@"; }}; {command}'
    words = subprocess.check_output(["bash", "-c", script], text=True).splitlines()
    assert apply_overrides(schema(), parse_overrides(words[4::2]), name) == schema(**settings)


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


def test_the_rehab_protocol_is_as_documented():
    assert encode_line("123456789") == b"$123456789*29B1\n", "CRC-16/CCITT-FALSE's check value"
    assert encode_line("1 HELLO").decode() in (ROOT / "docs/protocols.md").read_text()
    received = (
        b"rst:0x1 $bo" + encode_line("1 OK") + encode_line("2 OK").replace(b"2 ", b"3 ") + b"$4 O"
    )
    assert list(decode_lines(received)) == [["1", "OK"]]


@pytest.mark.parametrize("name", MACHINES)
def test_the_emulate_command_prints_the_port_to_use(spawn, cli, name):
    emulator = spawn("emulate", name, "--fault", "slow@60")
    url = wait_for_line(emulator, "Listening").split("=")[-1].strip()
    assert url.startswith("socket://127.0.0.1:")
    result = cli("actuate", name, "reset", *sets(*connection(name, url))).json
    assert (result["status"], bool(result["positions"])) == ("completed", True)


def test_a_mistyped_intent_moves_nothing(refusal, plug):
    arm = machine("dobot")
    assert "Did you mean 'right'?" in refusal(*actuate("dobot", plug(arm), "left", "rihgt"))
    assert arm.moves == 0


def test_yes_no_says_its_word(cli):
    result = cli(
        "actuate",
        "yes_no",
        "yes",
        "right",
        "--headless",
        *sets("yes_no.duration=0.2", "yes_no.no=NON"),
    )
    assert result.json["commands"] == 2
    assert "yes: YES\nright: NON" in result.err


def test_lsl_listeners_hear_the_intents(spawn):
    pylsl = load_pylsl()
    sender = spawn(
        "actuate", "lsl", "left", "jump", "--json", *sets("lsl.wait=60", "safety.watchdog=2")
    )
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "hilbci-intents", timeout=60)[0])
    assert [inlet.pull_sample(30)[0] for _ in range(3)] == [["left"], ["jump"], ["stop"]]
    assert finish(sender)[1]["commands"] == 2


def test_an_intent_that_no_lsl_listener_hears_is_a_refusal(cli):
    log = cli("actuate", "lsl", "left", *sets("lsl.wait=0", "safety.watchdog=2")).json["log"]
    reasons = [entry["reason"] for entry in log if entry["kind"] == "refusal"]
    assert reasons == ["no program is listening"]


def test_mqtt_listeners_hear_the_intents_and_a_stop_when_hilbci_dies(cli, spawn, broker):
    settings = sets(f"mqtt.port={broker.port}", "mqtt.reply_timeout=10", "safety.watchdog=2")
    assert cli("actuate", "mqtt", "lamp_on", "lamp_off", *settings).json["commands"] == 2
    eventually(lambda: broker.heard == ["lamp_on", "lamp_off", "stop"])
    sender = spawn("actuate", "mqtt", "a", "b", *settings, *sets("safety.refractory=60"))
    eventually(lambda: "a" in broker.heard)
    sender.kill()
    eventually(lambda: broker.heard[3:] == ["a", "stop"])


def test_mqtt_over_tls_with_credentials_that_are_never_recorded(cli, refusal, monkeypatch, visit):
    with secure_mosquitto() as server:
        settings = sets(f"mqtt.port={server.port}", "mqtt.reply_timeout=10", "mqtt.tls=true")
        assert "CERTIFICATE_VERIFY_FAILED" in refusal("actuate", "mqtt", "a", *settings)
        settings += sets("mqtt.ca_file=cert", "safety.watchdog=2")
        assert "Not authorized" in refusal("actuate", "mqtt", "a", *settings)
        monkeypatch.setenv("HILBCI_MQTT_USERNAME", "ward")
        monkeypatch.setenv("HILBCI_MQTT_PASSWORD", "s3cret")
        settings += sets(*NO_WAITS, "feedback.trials=1", "device.skill=1")
        session = (
            "paradigm",
            "rehab_hand",
            "--device",
            "simulated",
            "--model",
            visit.folder,
            "--seed",
            1,
        )
        result = cli(*session, "--actuator", "mqtt", "--arm", "--headless", *settings).json
    assert result["commands"] > 0
    recorded = b"".join(file.read_bytes() for file in Path(result["session"]).iterdir())
    assert b"ca_file" in recorded
    assert b"s3cret" not in recorded


def test_a_broker_that_is_gone_is_named(refusal, broker):
    with connected("mqtt", actuator_class("mqtt").schema(port=broker.port), WallClock()) as output:
        broker.kill()
        broker.wait()
        with pytest.raises(HilbciError, match=f"broker at 127.0.0.1:{broker.port}"):
            output.stop()
    assert "Cannot reach the MQTT broker" in refusal(
        "actuate", "mqtt", "a", *sets(f"mqtt.port={broker.port}")
    )


def test_the_documented_plugin_installs_and_runs(spawn, monkeypatch, visit):
    page = (ROOT / "docs/plugins.md").read_text()
    (project, driver, by_hand, in_session) = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    Path("lift").mkdir()
    Path("lift/pyproject.toml").write_text(project)
    Path("lift/hilbci_lift.py").write_text(driver)
    install = (
        "-m pip install --quiet --no-index --no-deps --no-build-isolation --target site ./lift"
    )
    subprocess.run([sys.executable, *install.split()], check=True)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()))
    patient = ("--json", *sets("safety.watchdog=2"))

    result = finish(spawn(*shlex.split(by_hand)[1:], *patient))[1]
    assert (result["commands"], result["refused"]) == (3, 1)
    assert Path("lift.txt").read_text() == "go to 10\ngo to 20\ngo to 10\nstop\n"
    short = sets("feedback.trials=2", "feedback.intro_duration=0", "device.skill=1")
    session = spawn(
        *shlex.split(in_session)[1:],
        *patient,
        *short,
        "--headless",
        "--seed",
        1,
        "--model",
        visit.folder,
    )
    assert finish(session)[1]["commands"] > 0
