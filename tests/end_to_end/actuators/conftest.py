"""A broker for the actuator that speaks MQTT."""

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.broker import mosquitto
from support.hardware import eventually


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
