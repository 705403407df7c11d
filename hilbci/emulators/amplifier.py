"""What the emulated amplifiers share: a simulated person, sampled in real time, with faults."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from hilbci.config.settings import setting
from hilbci.core.signal import Samples
from hilbci.devices.simulation.person import Person, PersonSettings
from hilbci.emulators.faults import Fault, spoil

_BURST_SECONDS = 0.5
_LOSING_FAULTS = frozenset({"stall", "restart", "unplug"})  # their blocks never arrive


class AmplifierSettings(PersonSettings):
    """What every emulated amplifier takes: the simulated person, and its clock's error."""

    rate_error: float = setting(
        0.0,
        "How much faster the amplifier samples than it claims, as a share of its rate. 0.005 runs "
        "0.5 % fast, and a negative value runs slow.",
        unit="factor",
        ge=-0.5,
        le=0.5,
    )


@dataclass(frozen=True)
class Sampled:
    """One block of samples. `eeg` has the shape (samples, channels), in µV."""

    count: int  # the first sample's, on the amplifier's counter
    eeg: Samples
    faults: frozenset[str]  # the kinds that were active at its first sample
    taken: float  # time.perf_counter() at the last sample


class Amplifier:
    """Samples the simulated person in real time, and applies the faults that are due.

    Set `cue` to what the person sees, and `offsets` to each electrode's offset in µV. `sent` counts
    the samples that were delivered.
    """

    def __init__(
        self,
        settings: AmplifierSettings,
        ch_names: Sequence[str],
        sfreq: float,
        faults: Sequence[Fault],
        seed: int,
    ) -> None:
        self.cue = ""
        self.sent = 0
        self.offsets = np.zeros(len(ch_names))
        self._sfreq = sfreq
        self._true_rate = sfreq * (1 + settings.rate_error)
        self._person = Person(settings, ch_names, sfreq, seed)
        self._faults = faults
        self._rng = np.random.default_rng([seed, 2])

    def blocks(self, size: int, seconds: float) -> Iterator[Sampled]:
        """Yield `seconds` of signal in blocks of `size` samples, sleeping until each is due.

        The fault "stall" drops blocks, "repeat" gives the last one again, "burst" holds them back
        for half a second, and "restart" sets the counter back to zero. The caller must act on the
        other faults of the transport.
        """
        began = time.perf_counter()
        counter_zero = 0  # the sample at which the counter last started
        held: list[Sampled] = []
        previous: Sampled | None = None
        for first in count(0, size):
            if first >= seconds * self._sfreq:
                return
            active = self._active_faults(first / self._sfreq)
            if "restart" in active:
                counter_zero = first + size
            due = began + (first + size) / self._true_rate
            block = Sampled(first - counter_zero, self._acquire(first, size), active, due)
            time.sleep(max(0.0, due - time.perf_counter()))
            if previous and "repeat" in active:
                block = Sampled(previous.count, previous.eeg, active, due)
            previous = block
            held.append(block)
            if "burst" not in active or len(held) * size >= _BURST_SECONDS * self._sfreq:
                yield from self._release(held, size)
                held = []

    def _active_faults(self, now: float) -> frozenset[str]:
        return frozenset(fault.kind for fault in self._faults if fault.start <= now < fault.stop)

    def _release(self, held: list[Sampled], size: int) -> Iterator[Sampled]:
        for block in held:
            if "stall" not in block.faults:
                yield block
        delivered = [block for block in held if not block.faults & _LOSING_FAULTS]
        self.sent += size * len(delivered)

    def _acquire(self, first: int, size: int) -> Samples:
        self._person.see(self.cue, first)
        eeg = (self._person.read(size) + self.offsets).astype(np.float32)
        for fault in self._faults:
            spoil(eeg, first, self._sfreq, fault, self._rng)
        return eeg
