"""A stimulator may hang on the RTS or DTR line of a port that hilbci only guessed."""

from contextlib import ExitStack
from pathlib import Path

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from support.cyton import cyton_at
from support.devices import printing, read_samples, started
from support.environment import needs_posix
from support.frames import frame
from support.hardware import eventually
from support.sessions import sets

pytestmark = needs_posix


class Usb:
    """The computer's USB adapters, all of one make. A pseudo-terminal has no lines of its own."""

    def __init__(self):
        self.sockets = {}  # by the port's name
        self.looks = 0
        self.opened = set()
        self.asserted = set()

    def comports(self):
        self.looks += 1
        ports = []
        for name, socket in list(self.sockets.items()):
            ports.append(ListPortInfo(name, skip_link_detection=True))
            ports[-1].vid, ports[-1].pid, ports[-1].location = 0x1A86, 0x7523, socket
        return ports

    def set_lines(self, port):
        self.opened.add(port.port)
        if port.rts or port.dtr:
            self.asserted.add(port.port)

    def wait_for_searches(self):
        before = self.looks
        eventually(lambda: self.looks > before + 1 or len(self.opened) > 1)


@pytest.fixture
def usb(monkeypatch):
    bus = Usb()
    monkeypatch.setattr("hilbci.transport.serial_port.comports", bus.comports)
    for line in ("rts", "dtr"):
        monkeypatch.setattr(serial.Serial, f"_update_{line}_state", lambda p: bus.set_lines(p))
    return bus


def board():
    return printing(lambda n: frame(n, 1, 2))


def stimulator():
    return printing(lambda n: b"")


def test_a_lone_adapter_that_is_silent_keeps_its_lines_released(usb, refusal):
    with stimulator() as port:
        usb.sockets = {port: "1-1"}
        message = refusal("check", "--device", "esp32", *sets("device.connect_timeout=0.1"))
    assert usb.opened == {port}
    assert usb.asserted == set()
    assert f"--set device.port={port}" in message


@pytest.mark.parametrize(
    ("named", "socket", "asserted"),
    [
        (False, "1-1", (False, False)),
        (True, "1-1", (True, True)),
        (True, None, (True, False)),  # the system does not say which socket, so it may be another
    ],
)
def test_a_board_that_comes_back_under_another_name(usb, named, socket, asserted):
    with ExitStack() as cable, board() as second:
        first = cable.enter_context(board())
        usb.sockets = {first: socket}
        with started("esp32", port=first if named else "") as (device, clock):
            read_samples(device, clock, 1)
            usb.sockets = {second: socket}
            cable.close()
            eventually(lambda: second in usb.opened and not device.silence())
    assert (first in usb.asserted, second in usb.asserted) == asserted


def test_an_adapter_of_the_same_make_is_not_taken_for_the_unplugged_board(usb):
    with ExitStack() as cable, stimulator() as other:
        port = cable.enter_context(board())
        usb.sockets = {port: None, other: None}
        with started("esp32", port=port):
            usb.sockets = {other: None}
            cable.close()
            usb.wait_for_searches()
    assert usb.opened == {port}


def test_brainflow_does_not_open_an_adapter_that_has_taken_its_dongle_s_name(usb, monkeypatch):
    port = str(Path("dongle").absolute())
    usb.sockets = {port: "1-1"}
    with ExitStack() as cable:
        cable.enter_context(cyton_at(port))
        with started("cyton_daisy", port=port) as (device, clock):
            read_samples(device, clock, 1)
            # BrainFlow opens the port by itself, with both lines asserted.
            openings = []
            shim = type(device._session)
            monkeypatch.setattr(shim, "prepare_session", lambda _: openings.append(port))
            usb.sockets = {port: "1-2"}
            cable.close()
            before = usb.looks
            eventually(lambda: openings or usb.looks > before)
            device.close()
    assert openings == []
