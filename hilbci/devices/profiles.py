"""From `--device` to a driver and its settings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from hilbci.config.catalog import (
    builtin_files,
    device_plugins,
    find_file,
    load_plugin,
    plugin_names,
)
from hilbci.config.settings import REQUIRED, Settings, check_format, read_toml, setting, validate
from hilbci.core.errors import suggest
from hilbci.devices.drivers import driver_class

_FORMAT = 1


class _Heading(Settings):
    """The keys that every profile has. The others belong to its driver."""

    format: Literal[1] = setting(REQUIRED, "The version of the profile format.", unit="version")
    driver: str = setting(REQUIRED, "The driver that reads the device, such as lsl or brainflow.")
    description: str = setting("", "What `hilbci list` says about this profile.")

    @field_validator("driver")
    @classmethod
    def _check_driver(cls, name: str) -> str:
        known = plugin_names("devices")
        if name not in known:
            raise ValueError(f"'{name}' is not installed. {suggest(name, known)}")
        return name


@dataclass(frozen=True)
class Profile:
    """A device as the user chose it: a driver, and validated settings for that driver."""

    name: str
    description: str
    driver_name: str
    settings: Settings

    @property
    def driver(self) -> Any:
        """The `Device` class, which is imported now. Call it with `(settings, seed)` to connect."""
        return driver_class(self.driver_name)


def load_profile(name_or_path: str) -> Profile:
    """Load a profile by its name or path. A file that is not TOML is a recording to play back.

    It does not connect to the device. It raises HilbciError if the profile is missing or invalid.
    """
    if name_or_path not in builtin_files("devices") and name_or_path in device_plugins():
        defaults = validate(driver_class(name_or_path).schema, {}, f"The plugin '{name_or_path}'")
        return Profile(name_or_path, "A plugin", name_or_path, defaults)
    path = find_file("devices", name_or_path)
    if path.suffix.lower() == ".toml":
        return _read_profile(path)
    settings = load_plugin("devices", "playback").schema(file=str(path))
    return Profile(path.name, "Playback of a recording", "playback", settings)


def _read_profile(path: Path) -> Profile:
    values = read_toml(path)
    check_format(values, _FORMAT, path)
    common = {key: values.pop(key) for key in _Heading.model_fields if key in values}
    heading = validate(_Heading, common, path)
    settings = validate(driver_class(heading.driver).schema, values, path)
    return Profile(path.stem, heading.description, heading.driver, settings)
