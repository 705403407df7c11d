"""Intents as UDP datagrams, for games."""

import socket

from hilbci.actuators.actuator import Actuator, ActuatorSettings, Command, RefusedError
from hilbci.config.settings import setting
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError


class UdpOutputSettings(ActuatorSettings):
    """The settings of the `udp` output."""

    host: str = setting(
        "127.0.0.1", "The name or address of the computer on which the game runs.", min_length=1
    )
    port: int = setting(
        0,
        "The UDP port on which the game listens. It is never guessed.",
        unit="port number",
        ge=0,
        le=65535,
    )


class UdpOutput(Actuator):
    """Sends each intent's name as one datagram of UTF-8 text, and "stop" for a stop.

    Nothing confirms a datagram. Where the system says at once that no program listens, as it does
    on this computer, that is logged as a refusal.
    """

    schema = UdpOutputSettings

    def __init__(self, settings: UdpOutputSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        if not settings.port:
            raise HilbciError("Name the port on which the game listens, with --set udp.port=N.")
        try:
            found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_DGRAM)
        except (OSError, ValueError):
            raise HilbciError(f"udp.host '{settings.host}' is not known. Check the name.") from None
        # "localhost" has two addresses, and most games listen only on that of IPv4.
        family, kind, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)
        try:
            self._socket.connect(address)
        except OSError as error:
            self.close()
            raise self._unreachable(error) from None

    def send(self, command: Command) -> None:
        if not self._publish(command.intent):
            raise RefusedError("no program is listening")

    def stop(self) -> None:
        self._publish("stop")

    def close(self) -> None:
        self._socket.close()

    def _publish(self, text: str) -> bool:
        """Returns False if it is known that nobody has taken it."""
        self._was_turned_away()  # word of an earlier datagram would keep this one from being sent
        try:
            with self.unless_stopped():
                self._socket.send(text.encode())
        except ConnectionError:
            return False
        except OSError as error:
            raise self._unreachable(error) from None
        return not self._was_turned_away()

    def _was_turned_away(self) -> bool:
        try:
            self._socket.recv(1)
        except OSError as error:
            return isinstance(error, ConnectionError)
        return False

    def _unreachable(self, error: OSError) -> HilbciError:
        return HilbciError(
            f"Cannot send to {self.settings.host}:{self.settings.port}: {error.strerror}. Check "
            "udp.host and the network."
        )
