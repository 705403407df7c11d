"""Real drivers on wires that a test plays by itself, in virtual time.

Only what lies outside hilbci is replaced: pyserial's port, paho's client and liblsl's outlet.
"""

import math
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from hilbci.actuators.connect import actuator_class
from hilbci.actuators.dobot_wire import QUEUE, Id, split_frames
from hilbci.actuators.rehab_serial import decode_lines
from hilbci.emulators.faults import Fault
from support.hardware import MACHINES, machine

READ_SECONDS = 0.02
SLOW_SECONDS = 0.08


def kind_of_frame(name, data):
    """`move`, `stop`, or `other`."""
    if name == "dobot":
        (frame,) = split_frames(data)[0]
        moves = frame.ctrl == QUEUE
        stops = frame.id in (Id.FORCE_STOP, Id.CLEAR)
    elif name == "arduino_arm":
        moves = data in b"LRUDCOH"
        stops = data in b"SW"
    elif name == "rehab_serial":
        (words,) = decode_lines(data)
        moves = words[1] == "MOVE"
        stops = words[1] == "STOP"
    else:
        stops = data == "stop"
        moves = not stops
    return "move" if moves else "stop" if stops else "other"


class Wire:
    """`on_write` sees each frame, and `on_gap` is called before each and while a reply is due."""

    def __init__(self, name, clock, slow=False, **start):
        self.name = name
        self.clock = clock
        self.slow = slow
        self.on_write = lambda data: None
        self.on_gap = lambda: None
        self._unread = b""
        self.machine = None
        if name in MACHINES:
            self.machine = machine(name, **start)
            self.machine._first_move = 0  # so that the faults' times are the clock's
            self.set_fault("none", 0)

    def set_fault(self, kind, seconds):
        now = self.clock.now()
        self.machine._faults = [Fault(kind, [], now, now + seconds)]
        if self.slow:
            self.machine._faults.append(Fault("slow", [], 0, math.inf))

    def connect(self, **settings):
        if self.machine:
            settings["port"] = "wire"
        kind = actuator_class(self.name)
        with patch("serial.serial_for_url", return_value=self):
            return kind(kind.schema(**settings), self.clock)

    def catch_up(self, data=b""):
        if self.machine:
            self._unread += self.machine.exchange(data, self.clock.now())

    # As a serial port.

    in_waiting = 0

    def open(self):
        pass

    def reset_input_buffer(self):
        self.on_gap()
        self._unread = b""

    def write(self, data):
        self.on_write(data)
        self.catch_up(data)

    def read(self, size):
        self.on_gap()
        if not self._unread:
            self.clock.wait_until(self.clock.now() + READ_SECONDS)
            self.catch_up()
        received = self._unread
        self._unread = b""
        return received

    # As an MQTT client and its receipt.

    def is_connected(self):
        self.on_gap()
        return True

    def publish(self, topic, text, qos):
        self.on_write(text)
        return self

    def wait_for_publish(self, seconds):
        self.clock.wait_until(self.clock.now() + SLOW_SECONDS * self.slow)
        self.on_gap()

    def is_published(self):
        return True

    def disconnect(self):
        pass

    def loop_stop(self):
        pass

    # As an LSL outlet.

    def wait_for_consumers(self, seconds):
        pass

    have_consumers = is_connected

    def push_sample(self, sample, stamp):
        self.on_write(sample[0])


@contextmanager
def wired(clock, wires):
    """Meanwhile, the drivers' deadlines follow `clock`, and the outputs write to `wires`."""
    by_name = {wire.name: wire for wire in wires}
    time = SimpleNamespace(perf_counter=clock.now)
    pylsl = SimpleNamespace(
        StreamInfo=lambda *arguments: None, StreamOutlet=lambda info: by_name["lsl"]
    )
    replacements = {
        "hilbci.transport.serial_port.time": time,
        "hilbci.actuators.dobot.time": time,
        "hilbci.transport.mqtt.connect": lambda *arguments, will: by_name["mqtt"],
        "hilbci.actuators.lsl_output.load_pylsl": lambda: pylsl,
        "hilbci.transport.lsl_outlet.load_pylsl": lambda: pylsl,
    }
    with ExitStack() as stack:
        for target, replacement in replacements.items():
            stack.enter_context(patch(target, replacement))
        yield
