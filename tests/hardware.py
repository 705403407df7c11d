"""Emulated actuators behind real ports, served from a thread."""

import threading
import time
from contextlib import closing, contextmanager

from hilbci.actuators.dobot_wire import Id
from hilbci.emulators.arduino_arm import ArduinoArmEmulator
from hilbci.emulators.dobot import DobotEmulator
from hilbci.emulators.faults import parse_fault
from hilbci.emulators.ports import SocketPort, serve
from hilbci.emulators.rehab_serial import RehabEmulator
from support import sets

MACHINES = {
    "arduino_arm": ArduinoArmEmulator,
    "dobot": DobotEmulator,
    "rehab_serial": RehabEmulator,
}


def machine(name, *faults, **settings):
    kind = MACHINES[name]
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


def connection(name, url, timeout=2):
    """Settings with deadlines that a busy test machine cannot miss."""
    return (f"{name}.port={url}", f"{name}.reply_timeout={timeout}", "safety.watchdog=2")


def actuate(name, url, *intents, timeout=2):
    return ("actuate", name, *intents, *sets(*connection(name, url, timeout)))


def orders(dobot, *ids):
    return [frame for frame in dobot.orders if frame.id in ids]


def stopped_after_last_move(dobot):
    ids = [frame.id for frame in orders(dobot, Id.MOVE, Id.FORCE_STOP)]
    return Id.MOVE in ids and ids[-1] == Id.FORCE_STOP


def eventually(condition, seconds=30):
    give_up = time.perf_counter() + seconds
    while not condition():
        assert time.perf_counter() < give_up
        time.sleep(0.01)
