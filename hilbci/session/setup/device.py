"""Opens the device that a command names."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace

from hilbci.config.overrides import apply_overrides, check_keys
from hilbci.core.clock import Clock, VirtualClock, WallClock
from hilbci.core.errors import HilbciError
from hilbci.devices.channel_list import NamingSettings
from hilbci.devices.device import Device
from hilbci.devices.profiles import Profile, load_profile
from hilbci.session.request import SignalRequest


def device_overrides(source: SignalRequest, profile: Profile) -> dict[str, object]:
    """--sfreq, --unit and --stream are short for settings that only some devices have."""
    for name in source.hints:
        if name not in type(profile.settings).model_fields:
            raise HilbciError(f"{profile.name} has no use for --{name}. Leave it out.")
    return {**source.overrides, **{f"device.{name}": value for name, value in source.hints.items()}}


def tuned(profile: Profile, overrides: Mapping[str, object], speed: float) -> Profile:
    if speed != 1 and profile.driver.live:
        raise HilbciError(
            f"{profile.name} is a real device and runs in real time. Leave out --speed."
        )
    settings = apply_overrides(profile.settings, overrides, "device")
    if "device.channels" in overrides and isinstance(settings, NamingSettings):
        settings = settings.with_channels_from_command_line()
    return replace(profile, settings=settings)


def profile_for_listening(source: SignalRequest) -> Profile:
    """For commands that decide nothing, and so may keep a test signal that repeats itself."""
    profile = load_profile(source.device)
    overrides = device_overrides(source, profile)
    check_keys(overrides, {"device": profile.settings})
    return tuned(profile, {"device.allow_repeats": True, **overrides}, source.speed)


@contextmanager
def opened(profile: Profile, source: SignalRequest) -> Iterator[tuple[Device, Clock]]:
    with closing(profile.driver(profile.settings, source.seed)) as device:
        yield device, WallClock() if device.live else VirtualClock(source.speed)
