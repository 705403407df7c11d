"""A broker for the actuator that speaks MQTT, and the Arduino's real sketch."""

import os
import shutil
import subprocess

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from hilbci.emulators.ports import TerminalPort
from support.broker import mosquitto
from support.environment import ROOT, require
from support.hardware import SKETCH, eventually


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


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    require(shutil.which("g++") and os.name == "posix", "g++")
    built = tmp_path_factory.mktemp("firmware") / "bridge"
    # Longer deadlines than on the board, for a busy test machine.
    flags = [
        "-Wall",
        "-Werror",
        "-fsanitize=address,undefined",
        "-DHEARTBEAT_MS=1500",
        "-DREPLY_MS=600",
    ]
    subprocess.run(
        ["g++", *flags, "-I", ROOT / "tests/support/firmware", "-x", "c++", SKETCH, "-o", built],
        check=True,
    )
    return built


@pytest.fixture
def bridge(program, plug):
    """Starts the sketch in front of an emulated arm, and gives the port for the PC."""
    started = []

    def start(arm):
        port = TerminalPort()
        command = [program, str(port._ours), plug(arm, TerminalPort)]
        started.append((port, subprocess.Popen(command, pass_fds=[port._ours])))
        return port.url

    yield start
    for port, process in started:
        assert process.poll() is None, "the sketch crashed"
        process.kill()
        process.wait()
        port.close()
