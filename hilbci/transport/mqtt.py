"""A connection to an MQTT broker, with plain messages."""

import os
import socket
import ssl
import threading
from typing import Any, Protocol

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from hilbci.core.errors import HilbciError

_CONNECT_SECONDS = 5.0
_KEEPALIVE_SECONDS = 2


class Broker(Protocol):
    """Where a broker is, and how to reach it."""

    @property
    def host(self) -> str: ...

    @property
    def port(self) -> int: ...

    @property
    def tls(self) -> bool: ...

    @property
    def ca_file(self) -> str: ...


class _TidySocket(ssl.SSLSocket):
    """A TLS socket that closes itself when its handshake fails. paho would leave it open."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def connect(settings: Broker, section: str, will: tuple[str, str] | None = None) -> Client:
    """Connect to a broker, and return a client that runs in a thread of its own.

    It never reconnects by itself. `section` is the settings' prefix in --set, for messages. `will`
    is a topic and a text that the broker publishes if this process dies. Raises HilbciError if the
    broker cannot be reached, refuses, or does not answer within 5 s.
    """
    broker = f"{settings.host}:{settings.port}"
    answered = threading.Event()
    verdicts: list[str] = []
    client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)

    def on_connect(_client: Client, _data: Any, _flags: Any, verdict: Any, _: Any) -> None:
        verdicts.append(str(verdict))
        answered.set()

    client.on_connect = on_connect
    if will:
        client.will_set(*will, qos=1)
    user = os.environ.get("HILBCI_MQTT_USERNAME")
    if user:
        client.username_pw_set(user, os.environ.get("HILBCI_MQTT_PASSWORD"))
    try:
        if settings.tls or settings.ca_file:
            context = ssl.create_default_context(cafile=settings.ca_file or None)
            context.sslsocket_class = _TidySocket
            client.tls_set_context(context)
        client.connect(settings.host, settings.port, _KEEPALIVE_SECONDS)
    except (OSError, ValueError) as error:
        raise HilbciError(
            f"Cannot reach the MQTT broker at {broker}: {error}. Start it, or check "
            f"{section}.host, {section}.port and {section}.ca_file."
        ) from None
    # paho leaves Nagle's algorithm on, which holds small messages back.
    connection = client.socket()
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.loop_start()
    if not answered.wait(_CONNECT_SECONDS) or verdicts != ["Success"]:
        disconnect(client)
        raise HilbciError(
            f"The MQTT broker at {broker} did not let us in: {''.join(verdicts) or 'no answer'}. "
            f"Check {section}.tls, HILBCI_MQTT_USERNAME and HILBCI_MQTT_PASSWORD."
        )
    return client


def disconnect(client: Client) -> None:
    """Leave the broker in good order, so that it drops the will, and end the client's thread."""
    client.disconnect()
    client.loop_stop()
