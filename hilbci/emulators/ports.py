"""An emulator's port: a socket or a broker on 127.0.0.1, or a pseudo-terminal."""

import os
import select
import socket
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from hilbci.core.errors import HilbciError
from hilbci.emulators.machine import Machine

_TICK_SECONDS = 0.002


class Port(Protocol):
    url: str

    def receive(self) -> bytes:
        """What has arrived, after waiting a tick at most."""

    def send(self, data: bytes) -> None: ...

    def unplug(self) -> None: ...

    def close(self) -> None: ...


def serve(machine: Machine, port: Port, finished: Callable[[], bool]) -> None:
    began = time.perf_counter()
    while not finished():
        received = port.receive()
        if reply := machine.exchange(received, time.perf_counter() - began):
            port.send(reply)


class SocketPort:
    """One client at a time, like a cable."""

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
        if not select.select([self._client or self._server], [], [], _TICK_SECONDS)[0]:
            return b""
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return b""
        with suppress(OSError):
            if received := self._client.recv(4096):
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
        for each in filter(None, (self._client, self._server)):
            each.close()


class TerminalPort:
    """For clients that want a device path. Windows has no such thing."""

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
        ready = select.select([self._ours], [], [], _TICK_SECONDS)[0]
        return os.read(self._ours, 4096) if ready else b""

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
    """Publishes what is sent, and hears the cues of a session."""

    def __init__(self, port: int, topic: str) -> None:
        from hilbci.config.broker import BrokerSettings
        from hilbci.devices.esp32_mqtt import CUE_TOPIC
        from hilbci.transport import mqtt

        self.url, self._topic = f"127.0.0.1:{port}", topic
        self._cues: deque[bytes] = deque()
        self._client = mqtt.connect(BrokerSettings(port=port), "device")
        self._client.on_message = lambda _client, _data, message: self._cues.append(
            bytes(message.payload)
        )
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
