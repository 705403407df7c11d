"""Intents on an MQTT topic, for home devices."""

import os
import threading
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from pydantic import Field

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError

_CONNECT_SECONDS = 5.0
_KEEPALIVE_SECONDS = 2


class MqttOutputSettings(ActuatorSettings):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=1883, ge=1, le=65535)
    topic: str = Field(default="hilbci/intent", pattern=r"^[^#+\x00]+$")
    tls: bool = False
    ca_file: str = ""
    reply_timeout: float = Field(default=1.0, gt=0, le=10)


class MqttOutput(Actuator):
    """It never reconnects by itself: a queued intent must not arrive late, or twice."""

    schema = MqttOutputSettings

    def __init__(self, settings: MqttOutputSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._broker = f"{settings.host}:{settings.port}"
        self._connect()

    def send(self, command: Command) -> None:
        self._publish(command.intent)

    def stop(self) -> None:
        self._publish("stop")

    def poll(self) -> ActuatorState:
        if not self._client.is_connected():
            raise HilbciError(f"The broker at {self._broker} is gone. Check it and the network.")
        return ActuatorState()

    def reset(self) -> None:
        self.close()
        self._connect()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _connect(self) -> None:
        settings, answered, verdicts = self.settings, threading.Event(), []
        self._client = client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)

        def on_connect(
            _client: Client, _data: object, _flags: object, verdict: object, _: object
        ) -> None:
            verdicts.append(str(verdict))
            answered.set()

        client.on_connect = on_connect
        # The broker says "stop" for us if this process dies.
        client.will_set(settings.topic, "stop", qos=1)
        # From the environment, since settings are written into every recording.
        if user := os.environ.get("HILBCI_MQTT_USERNAME"):
            client.username_pw_set(user, os.environ.get("HILBCI_MQTT_PASSWORD"))
        try:
            if settings.tls or settings.ca_file:
                client.tls_set(settings.ca_file or None)
            client.connect(settings.host, settings.port, _KEEPALIVE_SECONDS)
        except (OSError, ValueError) as error:
            raise HilbciError(
                f"Cannot reach the MQTT broker at {self._broker}: {error}. Start it, or check "
                "mqtt.host, mqtt.port and mqtt.ca_file."
            ) from None
        client.loop_start()
        if not answered.wait(_CONNECT_SECONDS) or verdicts != ["Success"]:
            self.close()
            cause = "".join(verdicts) or "no answer"
            raise HilbciError(
                f"The MQTT broker at {self._broker} did not let us in: {cause}. "
                "Check mqtt.tls, HILBCI_MQTT_USERNAME and HILBCI_MQTT_PASSWORD."
            )

    def _publish(self, text: str) -> None:
        self.poll()
        receipt = self._client.publish(self.settings.topic, text, qos=1)
        with suppress(RuntimeError, ValueError):
            receipt.wait_for_publish(self.settings.reply_timeout)
            if receipt.is_published():
                return
        raise HilbciError(f"The broker at {self._broker} did not confirm '{text}'. Check it.")
