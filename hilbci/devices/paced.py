"""StreamTiming by the session's clock, for devices whose samples are there on demand."""

import time
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from hilbci.core.clock import Clock
from hilbci.core.signal import Chunk, Samples, SignalInfo


class PacedDevice(ABC):
    """Sample `i` is taken `i / sfreq` after the start, and comes with the rest of its block."""

    live: ClassVar[bool] = False

    def __init__(self, info: SignalInfo) -> None:
        self.info = info
        self._block = max(1, round(info.block_interval * info.sfreq))
        self._next = 0

    def start(self, clock: Clock) -> None:
        self._clock = clock
        self._origin = clock.now()

    def read(self, until: float) -> list[Chunk]:
        due = self._origin + (self._next + self._block) / self.info.sfreq
        self._clock.wait_until(min(due, until))
        if due > until:
            return []
        signals, gap = self._take(self._next, self._block)
        n_eeg = len(self.info.ch_names)
        eeg, extras = signals[:, :n_eeg], signals[:, n_eeg:] if self.info.extras else None
        indices = np.arange(self._next, self._next + len(eeg))
        self._next += len(eeg)
        timestamps = self._origin + indices / self.info.sfreq
        return [Chunk(eeg, timestamps, time.perf_counter(), extras, gap)] if len(eeg) else []

    def silence(self) -> str | None:
        return None

    def close(self) -> None:  # noqa: B027 - nothing is held open
        pass

    @abstractmethod
    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        """Up to `count` samples of all channels from `start` on, and the gap before them."""
