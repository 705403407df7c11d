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
from hilbci.patients.subject import Subject
from hilbci.session.request import RecordingRequest, SignalRequest
from hilbci.session.setup.patient_settings import with_cap


def device_overrides(request: SignalRequest, profile: Profile) -> dict[str, object]:
    """Options such as --sfreq and --unit are short for settings that only some devices have."""
    for name in request.hints:
        if name not in type(profile.settings).model_fields:
            option = name.replace("_", "-")
            raise HilbciError(f"{profile.name} has no use for --{option}. Leave it out.")
    hinted = {f"device.{name}": value for name, value in request.hints.items()}
    return {**request.overrides, **hinted}


def tuned(profile: Profile, overrides: Mapping[str, object], speed: float) -> Profile:
    """The profile with the `device.` overrides applied."""
    if speed != 1 and profile.driver.live:
        raise HilbciError(
            f"{profile.name} is a real device and runs in real time. Leave out --speed."
        )
    settings = apply_overrides(profile.settings, overrides, "device")
    is_named = "device.channels" in overrides or has_own_names(profile)
    if is_named and isinstance(settings, NamingSettings):
        settings = settings.with_channels_from_command_line()
    return replace(profile, settings=settings)


def has_own_names(profile: Profile) -> bool:
    """Whether the electrodes' names were given outside the profile's file."""
    return isinstance(profile.settings, NamingSettings) and profile.settings.from_command_line


def profile_for_listening(request: RecordingRequest) -> Profile:
    """For commands that decide nothing, and so may keep a test signal that repeats itself."""
    request = with_cap(request, Subject.of(request.subject, request.subject_folder).patient)
    profile = load_profile(request.device)
    overrides = device_overrides(request, profile)
    check_keys(overrides, {"device": profile.settings})
    return tuned(profile, {"device.allow_repeats": True, **overrides}, request.speed)


@contextmanager
def opened(profile: Profile, request: SignalRequest) -> Iterator[tuple[Device, Clock]]:
    """The connected device, not yet started, and the clock that suits it."""
    with closing(profile.driver(profile.settings, request.seed)) as device:
        if device.live:
            yield device, WallClock()
        else:
            yield device, VirtualClock(request.speed)
