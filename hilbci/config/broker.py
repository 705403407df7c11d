"""The settings that the MQTT amplifier and the MQTT output share."""

from typing import Annotated

from pydantic import Field

from hilbci.config.settings import Settings, must_be, setting

Topic = Annotated[str, Field(pattern=r"^[^#+\x00]+$"), must_be("one topic, without # or +")]


class BrokerSettings(Settings):
    """Where an MQTT broker is, and how to reach it.

    The user name and password are not settings, since settings are written into every recording.
    They come from HILBCI_MQTT_USERNAME and HILBCI_MQTT_PASSWORD in the environment.
    """

    host: str = setting(
        "127.0.0.1", "The name or address of the computer that runs the MQTT broker.", min_length=1
    )
    port: int = setting(
        1883, "The network port of the MQTT broker.", unit="port number", ge=1, le=65535
    )
    tls: bool = setting(False, "Whether to encrypt the connection to the broker with TLS.")
    ca_file: str = setting(
        "",
        "A file of certificates by which to check the broker, in place of the system's own. "
        "Naming one also turns TLS on.",
    )
