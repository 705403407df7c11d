"""Reading from a device without a session."""

from contextlib import closing, contextmanager

from hilbci.config.overrides import apply_overrides
from hilbci.core.clock import VirtualClock, WallClock
from hilbci.devices.profiles import load_profile


@contextmanager
def started(name, **overrides):
    profile = load_profile(str(name))
    with closing(profile.driver(apply_overrides(profile.settings, overrides), 1)) as device:
        clock = WallClock() if device.live else VirtualClock()
        device.start(clock)
        yield device, clock


def read_samples(device, clock, count):
    chunks, give_up = [], clock.now() + 30
    while sum(len(chunk.eeg) for chunk in chunks) < count:
        assert clock.now() < give_up
        chunks += device.read(clock.now() + 0.1)
    return chunks
