"""A session's request to stay awake, as a desktop on a private D-Bus hears it."""

import shutil
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

from hilbci.core.scene import Action
from support.environment import require
from support.sessions import Therapist, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a Linux desktop's D-Bus")


@pytest.fixture
def requests(tmp_path, monkeypatch):
    """The names of the methods that are called on the desktop's screen saver."""
    from jeepney import HeaderFields, MessageType, message_bus, new_method_return
    from jeepney.io.blocking import open_dbus_connection

    require(shutil.which("dbus-daemon"), "dbus-daemon")
    address = f"unix:abstract=hilbci-{tmp_path.parent.name}-{id(tmp_path)}"
    command = ["dbus-daemon", "--session", "--nofork", "--print-address", f"--address={address}"]
    heard = []

    def serve():
        with suppress(OSError):
            while True:
                call = connection.receive()
                if call.header.message_type == MessageType.method_call:
                    heard.append(call.header.fields[HeaderFields.member])
                    reply = ("u", (7,)) if heard[-1] == "Inhibit" else ()
                    connection.send(new_method_return(call, *reply))

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
        try:
            monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", daemon.stdout.readline().strip())
            connection = open_dbus_connection()
            connection.send_and_get_reply(message_bus.RequestName("org.freedesktop.ScreenSaver"))
            thread = threading.Thread(target=serve)
            thread.start()
            yield heard
        finally:
            daemon.kill()
    thread.join()
    connection.close()


def test_a_session_without_a_window_keeps_the_computer_awake_until_it_ends(tmp_path, requests):
    during = []
    therapist = Therapist((bool, lambda: during.extend(requests)), (bool, Action.STOP))
    run(tmp_path, "simulated", therapist=therapist, speed=1)
    assert during == ["Inhibit"]
    assert requests == ["Inhibit", "UnInhibit"]


def test_the_operator_is_told_where_that_fails(tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    therapist = Therapist((bool, Action.STOP))
    run(tmp_path, "simulated", therapist=therapist, speed=1)
    assert any("cannot keep this computer awake" in text for text in therapist.told)
