"""An emulator's port: a socket or a broker on 127.0.0.1, or a pseudo-terminal."""

import os
import select
import socket
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from hilbci.core.errors import HilbciError
from hilbci.emulators.machine import Machine

_TICK_SECONDS = 0.002


class Port(Protocol):
    """The emulator's end of a connection. `url` is what a driver connects to."""

    url: str

    def receive(self) -> bytes:
        """Return what has arrived, which may be nothing. It waits 2 ms at most."""

    def send(self, data: bytes) -> None:
        """Send bytes to the driver. They are lost if nobody takes them."""

    def unplug(self) -> None:
        """Break the connection as a pulled cable would. The driver may connect again."""

    def close(self) -> None:
        """Give up the port for good."""


def serve(machine: Machine, port: Port, finished: Callable[[], bool]) -> None:
    """Run an emulated actuator on a port, in the calling thread, until `finished` is true."""
    began = time.perf_counter()
    while not finished():
        received = port.receive()
        reply = machine.exchange(received, time.perf_counter() - began)
        if reply:
            port.send(reply)


class SocketPort:
    """A TCP port on 127.0.0.1 that serves one client at a time, like a cable.

    The number 0 takes any free port. Raises HilbciError if the port cannot be had.
    """

    def __init__(self, number: int = 0) -> None:
        try:
            self._server = socket.create_server(("127.0.0.1", number))
        except OSError as error:
            raise HilbciError(
                f"Cannot listen on port {number}: {error.strerror}. Choose another."
            ) from None
        self._client: socket.socket | None = None
        self.url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def receive(self) -> bytes:
        watched = self._client or self._server
        readable, _, _ = select.select([watched], [], [], _TICK_SECONDS)
        if not readable:
            return b""
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with suppress(OSError):
            received = self._client.recv(4096)
            if received:
                return received
        self.unplug()
        return b""

    def unplug(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def send(self, data: bytes) -> None:
        with suppress(OSError):
            if self._client:
                self._client.sendall(data)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._server.close()


class TerminalPort:
    """A pseudo-terminal, for clients that want a device path. On Windows it raises HilbciError."""

    url: str
    _ours: int
    _theirs: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise HilbciError("Windows has no pseudo-terminals. Leave out --pty.")
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.url = os.ttyname(self._theirs)

    def receive(self) -> bytes:
        readable, _, _ = select.select([self._ours], [], [], _TICK_SECONDS)
        return os.read(self._ours, 4096) if readable else b""

    def send(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def unplug(self) -> None:
        raise HilbciError(
            "A pseudo-terminal cannot be plugged in again. Leave out --pty or unplug."
        )

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class BrokerPort:
    """A topic on an MQTT broker on 127.0.0.1.

    It publishes what is sent, and receives a session's cues, one line at a time.
    """

    def __init__(self, port: int, topic: str) -> None:
        from hilbci.config.broker import BrokerSettings
        from hilbci.devices.boards.esp32_mqtt import CUE_TOPIC
        from hilbci.transport import mqtt

        self.url = f"127.0.0.1:{port}"
        self._topic = topic
        self._cues: deque[bytes] = deque()
        self._client = mqtt.connect(BrokerSettings(port=port), "device")
        self._client.on_message = self._on_message
        self._client.subscribe(CUE_TOPIC.format(topic))

    def receive(self) -> bytes:
        return self._cues.popleft() + b"\n" if self._cues else b""

    def send(self, data: bytes) -> None:
        self._client.publish(self._topic, data)

    def unplug(self) -> None:
        pass

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _on_message(self, _client: object, _data: object, message: Any) -> None:
        self._cues.append(bytes(message.payload))
