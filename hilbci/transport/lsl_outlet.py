"""An LSL stream that hilbci sends, and how to end one."""

import time
from collections.abc import Sequence
from typing import Any

from hilbci.core.signal import Samples
from hilbci.transport.liblsl import load_pylsl

# A program that was already searching has found a new stream within this time.
_DISCOVERY_SECONDS = 2.0
_SETTLE_SECONDS = 0.2


class Outlet:
    """Sends the stream that `info`, a `pylsl.StreamInfo`, describes."""

    def __init__(self, info: Any) -> None:
        self._outlet = load_pylsl().StreamOutlet(info)
        self._discovered_by = time.monotonic() + _DISCOVERY_SECONDS

    @property
    def is_heard(self) -> bool:
        """Whether any program is listening."""
        return bool(self._outlet.have_consumers())

    def wait_until_heard(self, seconds: float) -> None:
        """Return once a program listens, or after `seconds`."""
        self._outlet.wait_for_consumers(seconds)

    def push(self, sample: Sequence[object], stamp: float = 0.0) -> None:
        """Send one sample. `stamp` is on LSL's clock, and 0 means now."""
        self._outlet.push_sample(sample, stamp)

    def push_block(self, samples: Samples, stamp: float) -> None:
        """Send samples x channels. `stamp` is the time of the last, on LSL's clock."""
        self._outlet.push_chunk(samples, stamp)

    def close(self) -> None:
        """End the stream, once its listeners have joined and have been sent everything.

        liblsl 1.18 can crash the process if a stream ends while a listener is joining. Listeners
        join soon after a stream appears, so a new stream first waits for them.
        """
        if self._outlet is None:
            return
        self.wait_until_heard(max(0.0, self._discovered_by - time.monotonic()))
        # Ending a stream also drops what its sending thread has not yet taken.
        time.sleep(_SETTLE_SECONDS)
        self._outlet = None  # pylsl ends a stream when its last reference goes
