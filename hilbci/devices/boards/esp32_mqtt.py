"""An ESP32 that publishes its samples to an MQTT broker."""

import queue
import re
from contextlib import suppress
from typing import Any, ClassVar

from hilbci.config.broker import BrokerSettings, Topic
from hilbci.config.settings import Settings, setting
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Scene
from hilbci.devices.boards.adc import Converter, Esp32Settings, check_width, detect
from hilbci.devices.intake import Block
from hilbci.devices.live import PULL_SECONDS, LinkLostError, LiveDevice
from hilbci.transport import mqtt

CUE_TOPIC = "{}/cue"

_TEXT = re.compile(rb"[ -~\s]+")  # a message of text, whose last line may lack a line end


class Esp32MqttSettings(Esp32Settings, BrokerSettings):
    """An ESP32 that sends over Wi-Fi, and the MQTT broker that it sends to."""

    # No wildcard, which could mix two people's boards.
    topic: Topic = setting(
        "hilbci/eeg", "The MQTT topic that the board publishes to. Give each board its own."
    )


class Esp32Mqtt(LiveDevice):
    """Subscribes to a board's topic. The MQTT client's thread queues each message for `_pull`."""

    schema: ClassVar[type[Settings]] = Esp32MqttSettings

    def __init__(self, settings: Esp32MqttSettings, seed: int) -> None:
        self._settings = settings
        self._cue = ""
        self._payloads: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._subscribe()
        place = f"'{settings.topic}' at {settings.host}:{settings.port}"
        remedy = "Check the board's power and Wi-Fi, and device.topic."
        try:
            signature = detect(self._read, settings, f"The topic {place}", remedy)
            check_width(signature, settings, f"The topic {place}")
            converter = Converter(signature, settings, settings.bits, settings.unit, place)
        except BaseException:
            self._release()
            raise
        self._converter = converter
        sfreq = settings.sfreq
        super().__init__(
            converter.info(sfreq), settings, converter.counter(), converter.repeats(sfreq)
        )

    def watch(self, scene: Scene) -> None:
        """Show an emulator's simulated person the cue. A real board is sent nothing."""
        cue = scene.attempt
        if self.info.simulated and cue != self._cue:
            self._cue = cue
            self._client.publish(CUE_TOPIC.format(self._settings.topic), cue)

    def _subscribe(self) -> None:
        self._client = mqtt.connect(self._settings, "device")
        self._client.on_message = self._on_message
        self._client.subscribe(self._settings.topic)

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        # A retained message holds samples from some earlier time.
        if message.retain:
            return
        payload: bytes = message.payload
        if _TEXT.fullmatch(payload):
            payload += b"\n"
        self._payloads.put(payload)

    def _read(self) -> bytes:
        parts = []
        with suppress(queue.Empty):
            parts.append(self._payloads.get(timeout=PULL_SECONDS))
            while True:
                parts.append(self._payloads.get_nowait())
        return b"".join(parts)

    def _begin(self) -> None:
        self._read()  # discards what came before the start

    def _pull(self) -> Block | None:
        data = self._read()
        if not data and not self._client.is_connected():
            raise LinkLostError
        return self._converter.convert(data)

    def _rejoin(self, lost: bool) -> bool:
        if lost:
            self._release()
            with suppress(HilbciError):
                self._subscribe()
                return True
        return False

    def _release(self) -> None:
        mqtt.disconnect(self._client)
