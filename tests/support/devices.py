"""Reading from a device without a session."""

import threading
from contextlib import closing, contextmanager

from hilbci.config.overrides import apply_overrides
from hilbci.core.clock import VirtualClock, WallClock
from hilbci.devices.profiles import load_profile
from hilbci.emulators.ports import TerminalPort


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


@contextmanager
def printing(line):
    """A board on a pseudo-terminal that prints `line(n)` 200 times a second."""
    done = threading.Event()

    def serve():
        number = 0
        while not done.wait(0.02):
            port.send(b"".join(line(number + i) for i in range(4)))
            number += 4

    with closing(TerminalPort()) as port:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield port.url
        finally:
            done.set()
            thread.join()
