"""The base class for a researcher's own amplifier. These classes are public."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from hilbci.devices.channel_list import NamingSettings


class DeviceSettings(NamingSettings):
    """A device's settings, which `--set device.KEY=VALUE` reaches. Each needs a default.

    It is a pydantic model, and already has `channels`, `block_interval`, `connect_timeout` and
    `allow_repeats`. Settings are recorded, so take secrets from the environment.
    """


class Device(ABC):
    """The base class of a plugin for an amplifier.

    Making one connects to the amplifier, and must set `sfreq` and `ch_names`. Raise HilbciError
    there, with the cause and the remedy, if that fails. hilbci then calls the methods one at a time
    in a thread of its own. It times the samples, notices silence, and records them.
    """

    schema: ClassVar[type[DeviceSettings]] = DeviceSettings
    """The class of its settings."""
    sfreq: float
    """The sampling rate, in Hz."""
    ch_names: Sequence[str]
    """The electrodes' names, in the order of the samples' columns."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings

    def start(self) -> None:  # noqa: B027
        """Make samples flow from now on, and throw away any that have waited.

        It is called before the first `read`, and after each `reconnect` that has worked.
        """

    @abstractmethod
    def read(self) -> ArrayLike | None:
        """Return the new samples as samples x channels, in microvolts, or None if there are none.

        Wait no longer than 0.1 s. Raise OSError if the connection is lost: the robot then stops,
        and `reconnect` is tried. Any other error ends the session, with its recording kept.
        """

    def reconnect(self) -> bool:
        """Try once to connect again to the same amplifier, and say whether that has worked."""
        return False

    def close(self) -> None:  # noqa: B027
        """Disconnect. It is called once, at the end, even if `start` never was."""
