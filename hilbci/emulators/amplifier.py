"""What the emulated amplifiers share: a simulated person, sampled in real time, with faults."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from pydantic import Field

from hilbci.core.signal import Samples
from hilbci.devices.person import Person, PersonSettings
from hilbci.emulators.faults import Fault, spoil

_BURST_SECONDS = 0.5


class AmplifierSettings(PersonSettings):
    rate_error: float = Field(default=0.0, ge=-0.5, le=0.5)


@dataclass(frozen=True)
class Sampled:
    count: int  # the first sample's, on the amplifier's counter
    eeg: Samples
    faults: frozenset[str]
    taken: float  # time.perf_counter() at the last sample


class Amplifier:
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
        self._sfreq, self._true_rate = sfreq, sfreq * (1 + settings.rate_error)
        self._person, self._faults = Person(settings, ch_names, sfreq, seed), faults
        self._rng = np.random.default_rng([seed, 2])

    def blocks(self, size: int, seconds: float) -> Iterator[Sampled]:
        """Each block when it is due to be sent."""
        began, zero = time.perf_counter(), 0
        held: list[Sampled] = []
        previous: Sampled | None = None
        for first in count(0, size):
            if first >= seconds * self._sfreq:
                return
            active = frozenset(
                f.kind for f in self._faults if f.start <= first / self._sfreq < f.stop
            )
            zero = first + size if "restart" in active else zero
            due = began + (first + size) / self._true_rate
            block = Sampled(first - zero, self._acquire(first, size), active, due)
            time.sleep(max(0.0, due - time.perf_counter()))
            if previous and "repeat" in active:
                block = Sampled(previous.count, previous.eeg, active, due)
            previous = block
            held.append(block)
            if "burst" not in active or len(held) * size >= _BURST_SECONDS * self._sfreq:
                yield from (each for each in held if "stall" not in each.faults)
                self.sent += size * sum(
                    not each.faults & {"stall", "restart", "unplug"} for each in held
                )
                held = []

    def _acquire(self, first: int, size: int) -> Samples:
        self._person.see(self.cue, first)
        eeg = (self._person.read(size) + self.offsets).astype(np.float32)
        for fault in self._faults:
            spoil(eeg, first, self._sfreq, fault, self._rng)
        return eeg
