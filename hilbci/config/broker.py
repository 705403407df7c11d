"""The settings that the MQTT amplifier and the MQTT output share."""

from pydantic import Field

from hilbci.config.settings import Settings


class BrokerSettings(Settings):
    """Credentials come from the environment, since settings are written into every recording."""

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=1883, ge=1, le=65535)
    tls: bool = False
    ca_file: str = ""
