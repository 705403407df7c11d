"""The setting `device.channels`, and who wrote it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

from pydantic import field_validator

from hilbci.config.catalog import builtin_files
from hilbci.config.settings import Names, read_toml, setting
from hilbci.core.channels import channel_key, is_electrode
from hilbci.devices.live import LiveSettings

CONFIRM_BY_TAPPING = "To confirm a name, tap that electrode while `hilbci check` runs."


class ListSource(Enum):
    """Where a list of electrode names came from, which decides how far it is trusted."""

    BUILT_IN = auto()  # a built-in profile, or a copy whose list was not edited
    OWN_FILE = auto()
    COMMAND_LINE = auto()


@dataclass(frozen=True)
class ChannelList:
    """Electrode names in the amplifier's order. A built-in list is only a guess at the cap."""

    names: tuple[str, ...]
    origin: ListSource

    @property
    def from_user(self) -> bool:
        """Whether there are names, and the user chose them."""
        return bool(self.names) and self.origin != ListSource.BUILT_IN

    @property
    def title(self) -> str:
        """What messages call the list."""
        return "device.channels" if self.from_user else "the profile"


class NamingSettings(LiveSettings):
    """The settings of an amplifier that may have names of its own for its channels."""

    channels: Names = setting(
        (),
        "The electrodes' names, in the amplifier's order. Empty takes the amplifier's own names.",
    )
    _from_command_line: bool = False

    @field_validator("channels")
    @classmethod
    def _refuse_repeats(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if repeated := repeated_electrodes(names):
            raise ValueError(f"names {repeated[0]} twice. Give each electrode to one channel")
        return names

    @property
    def from_command_line(self) -> bool:
        return self._from_command_line

    def with_channels_from_command_line(self) -> Self:
        """A copy whose list counts as the user's, even if a built-in profile has the same."""
        copy = self.model_copy()
        copy._from_command_line = True
        return copy

    def channel_list(self, driver: str) -> ChannelList:
        """`channels`, with its origin judged against the built-in profiles of this driver."""
        if self._from_command_line:
            return ChannelList(self.channels, ListSource.COMMAND_LINE)
        for path in builtin_files("devices").values():
            profile = read_toml(path)
            if profile["driver"] == driver and tuple(profile.get("channels", ())) == self.channels:
                return ChannelList(self.channels, ListSource.BUILT_IN)
        return ChannelList(self.channels, ListSource.OWN_FILE)


def repeated_electrodes(names: Sequence[str]) -> list[str]:
    """Return each name that repeats an earlier electrode's, in any spelling."""
    keys = [channel_key(name) for name in names]
    return [name for i, name in enumerate(names) if keys[i] in keys[:i] and is_electrode(name)]


def set_channels_option(names: Sequence[str]) -> str:
    """The option that gives these names, fit to paste into any shell."""
    words = [re.sub(r"[^\w.+-]", "_", name) for name in names]
    return f"--set device.channels={','.join(words)}"


def replacement_warnings(source: str, labels: Sequence[str], names: Sequence[str]) -> list[str]:
    """Say which of the device's own labels the user's names replace. An empty one is no label."""
    changes = [
        f"{label} is taken as {name}"
        for label, name in zip(labels, names, strict=True)
        if label and channel_key(label) != channel_key(name)
    ]
    if not changes:
        return []
    return [
        f"device.channels replaces labels of {source}: {', '.join(changes)}. {CONFIRM_BY_TAPPING}"
    ]
