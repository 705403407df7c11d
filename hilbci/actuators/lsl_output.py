"""Intents as an LSL marker stream, for games and other programs."""

from hilbci.actuators.actuator import Actuator, ActuatorSettings, Command, RefusedError
from hilbci.config.settings import setting
from hilbci.core.clock import Clock
from hilbci.transport.liblsl import load_pylsl
from hilbci.transport.lsl_outlet import Outlet


class LslOutputSettings(ActuatorSettings):
    """The settings of the `lsl` output."""

    name: str = setting(
        "hilbci-intents",
        "The name of the LSL marker stream on which intents are published.",
        min_length=1,
    )
    wait: float = setting(
        2.0, "How long to wait at the start for another program to listen.", unit="s", ge=0, le=600
    )


class LslOutput(Actuator):
    """Publishes each intent's name as a marker, and "stop" for a stop.

    An intent that no program listens to is still published, and is also logged as a refusal.
    """

    schema = LslOutputSettings

    def __init__(self, settings: LslOutputSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        pylsl = load_pylsl()
        info = pylsl.StreamInfo(settings.name, "Markers", 1, 0, "string", settings.name)
        self._outlet = Outlet(info)
        # LSL delivers only what is pushed after a listener has joined.
        self._outlet.wait_until_heard(settings.wait)

    def send(self, command: Command) -> None:
        heard = self._outlet.is_heard
        with self.unless_stopped():
            self._outlet.push([command.intent])
        if not heard:
            raise RefusedError("no program is listening")

    def stop(self) -> None:
        self._outlet.push(["stop"])

    def close(self) -> None:
        self._outlet.close()
