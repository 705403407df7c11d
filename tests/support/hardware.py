"""Emulated actuators behind real ports, served from a thread."""

import re
import shlex
import socket
import threading
import time
from contextlib import closing, contextmanager

from hilbci.actuators.connect import actuator_class, connected
from hilbci.actuators.dobot_wire import Id
from hilbci.actuators.supervisor import Supervisor
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import WallClock
from hilbci.emulators.arduino_arm import ArduinoArmEmulator
from hilbci.emulators.dobot import DobotEmulator
from hilbci.emulators.faults import parse_fault
from hilbci.emulators.ports import SocketPort, serve
from hilbci.emulators.rehab_serial import RehabEmulator
from hilbci.emulators.rehamove import RehaMoveEmulator
from hilbci.emulators.trigger import TriggerEmulator
from hilbci.transport.serial_port import SerialPort
from support.environment import ROOT
from support.sessions import sets, stored_entries

SKETCH = ROOT / "devices/firmware/arm_bridge/arm_bridge.ino"
MACHINES = {
    "arduino_arm": ArduinoArmEmulator,
    "dobot": DobotEmulator,
    "rehab_serial": RehabEmulator,
}
STIMULATION = {"current": 12, "pulse_width": 300, "rate": 25, "longest_on": 10, "shortest_pause": 1}


def machine(name, *faults, **settings):
    kind = {**MACHINES, "rehamove": RehaMoveEmulator, "trigger": TriggerEmulator}[name]
    return kind(
        kind.schema(**settings), [parse_fault(text, (), kind.fault_kinds) for text in faults]
    )


@contextmanager
def plugged_in(emulated, port=SocketPort):
    """Yields the port's name."""
    done = threading.Event()
    with closing(port()) as opened:
        thread = threading.Thread(target=serve, args=(emulated, opened, done.is_set))
        thread.start()
        try:
            yield opened.url
        finally:
            done.set()
            thread.join()


@contextmanager
def game():
    """A UDP socket on 127.0.0.1."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(30)
        yield listener


def connection(name, url, timeout=2):
    """Settings with deadlines that a busy test machine cannot miss."""
    return (f"{name}.port={url}", f"{name}.reply_timeout={timeout}", "safety.watchdog=2")


def actuate(name, url, *intents, timeout=2):
    return ("actuate", name, *intents, *sets(*connection(name, url, timeout)))


def advised(message, which=-1):
    """The arguments of a command that a message advises, as a shell would split them."""
    program, *arguments = shlex.split(re.findall(r"`(.*?)`", message)[which])
    assert program == "hilbci"
    return arguments


@contextmanager
def supervised(name, **settings):
    """An armed supervisor with its threads running, and the actuator ready for a command."""
    clock = WallClock()
    with connected(name, actuator_class(name).schema(**settings), clock) as actuator:
        supervisor = Supervisor({name: actuator}, SafetySettings(refractory=0), clock)
        with supervisor.running(watchdog=False):
            supervisor.arm()
            eventually(lambda: supervisor.links[0].ready)
            yield supervisor


def talk(url, characters):
    """The last word of the reply to each character, as sent by a host that checks nothing."""
    port = SerialPort(url, "")

    def last_word(received):
        return received.split(b"*")[0].split()[-1].decode() if received.endswith(b"\n") else None

    try:
        return [port.ask(character.encode(), last_word, 10) for character in characters]
    finally:
        port.close()


def order_by_hand(supervisor, intent):
    (link,) = supervisor.links
    eventually(lambda: supervisor.is_free(link))
    assert supervisor.by_hand(link, intent) is None


def logged(supervisor, kind, key):
    return [entry.details[key] for entry in list(supervisor.entries) if entry.kind == kind]


def moves_written(session):
    """A session's recorded commands, without those that were withdrawn."""
    commands = []
    for entry in stored_entries(session.stored):
        if entry["kind"] == "command":
            commands.append(entry)
        elif entry["kind"] == "withdrawal":
            assert commands.pop()["intent"] == entry["intent"]
    return commands


def on_order(dobot, what, deed):
    """Calls `deed` once, when the arm has that order and has not yet replied to it."""
    obey = dobot._write

    def obey_and_call(frame):
        if frame.id == what:
            dobot._write = obey
            deed()
        return obey(frame)

    dobot._write = obey_and_call


def orders(dobot, *ids):
    return [frame for frame in dobot.orders if frame.id in ids]


def gripper_story(dobot):
    words = {b"\1\1": "close", b"\1\0": "open", b"\0\0": "pump off"}
    return [words.get(frame.params, "move") for frame in orders(dobot, Id.GRIPPER, Id.MOVE)]


def stopped_after_last_move(dobot):
    ids = [frame.id for frame in orders(dobot, Id.MOVE, Id.FORCE_STOP)]
    return Id.MOVE in ids and ids[-1] == Id.FORCE_STOP


def eventually(condition, seconds=30):
    give_up = time.perf_counter() + seconds
    while not condition():
        assert time.perf_counter() < give_up
        time.sleep(0.01)
