"""Intents on an MQTT topic, for home devices."""

from contextlib import suppress

from hilbci.actuators.actuator import Actuator, ActuatorSettings, ActuatorState, Command
from hilbci.config.broker import BrokerSettings, Topic
from hilbci.config.settings import setting
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError
from hilbci.transport import mqtt


class MqttOutputSettings(ActuatorSettings, BrokerSettings):
    """The settings of the `mqtt` output."""

    topic: Topic = setting("hilbci/intent", "The MQTT topic on which intents are published.")
    reply_timeout: float = setting(
        1.0,
        "How long to wait for the broker to confirm a message. After that, everything stops.",
        unit="s",
        gt=0,
        le=10,
    )


class MqttOutput(Actuator):
    """Publishes each intent's name on a topic, and "stop" for a stop.

    It reconnects only when the operator resets it, since a queued intent must not arrive late, or
    twice.
    """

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
        was_lost = not self._client.is_connected()
        self.close()
        self._connect()
        if was_lost:
            self.stop()

    def close(self) -> None:
        mqtt.disconnect(self._client)

    def _connect(self) -> None:
        # The broker says "stop" for us if this process dies.
        self._client = mqtt.connect(self.settings, "mqtt", will=(self.settings.topic, "stop"))

    def _publish(self, text: str) -> None:
        self.poll()
        with self.unless_stopped():
            receipt = self._client.publish(self.settings.topic, text, qos=1)
        with suppress(RuntimeError, ValueError):
            receipt.wait_for_publish(self.settings.reply_timeout)
            if receipt.is_published():
                return
        raise HilbciError(f"The broker at {self._broker} did not confirm '{text}'. Check it.")
