"""The base of devices whose samples are there on demand, and are paced by the session's clock."""

import time
from abc import ABC, abstractmethod
from itertools import count, takewhile
from typing import ClassVar

import numpy as np

from hilbci.core.clock import Clock
from hilbci.core.signal import Chunk, Samples, SignalInfo


class PacedDevice(ABC):
    """A `Device` that needs no thread, such as a recording or a simulation.

    Sample `i` counts as taken `i / sfreq` seconds after `start`, and is delivered with the rest of
    its block. A driver passes its `SignalInfo` to this constructor and implements `_take`.
    """

    live: ClassVar[bool] = False

    def __init__(self, info: SignalInfo) -> None:
        self.info = info
        self._block_size = max(1, round(info.block_interval * info.sfreq))
        self._next_sample = 0

    def start(self, clock: Clock) -> None:
        """Take the present time on `clock` as that of the first sample."""
        self._clock = clock
        self._origin = clock.now()

    def read(self, until: float) -> list[Chunk]:
        """Wait until the next block is due and return it, or until `until` and return nothing."""
        due = self._due(self._next_sample)
        self._clock.wait_until(min(due, until))
        return [] if due > until else self._chunks_of(self._block_size)

    def read_ahead(self, until: float) -> tuple[Chunk, list[tuple[int, float]]] | None:
        """Take the blocks that are due before `until` as one chunk, without waiting for them.

        For each block it also gives the chunk's row at which that ends, and when it is due. They
        are the blocks that `read` would give. None means that there are none.
        """
        first = self._next_sample
        size = self._block_size
        starts = list(takewhile(lambda start: self._due(start) < until, count(first, size)))
        for chunk in self._chunks_of(len(starts) * size) if starts else ():
            length = len(chunk.eeg)
            rows = range(0, length, size)
            return chunk, [(min(row + size, length), self._due(first + row)) for row in rows]
        return None

    def _sample_at(self, moment: float) -> int:
        return round((moment - self._origin) * self.info.sfreq)

    def _due(self, start: int) -> float:
        return self._origin + (start + self._block_size) / self.info.sfreq

    def _chunks_of(self, most: int) -> list[Chunk]:
        signals, gap = self._take(self._next_sample, most)
        if not len(signals):
            return []
        n_eeg = len(self.info.ch_names)
        eeg = signals[:, :n_eeg]
        extras = signals[:, n_eeg:] if self.info.extras else None
        indices = np.arange(self._next_sample, self._next_sample + len(eeg))
        self._next_sample += len(eeg)
        timestamps = self._origin + indices / self.info.sfreq
        return [Chunk(eeg, timestamps, time.perf_counter(), extras, gap)]

    def silence(self) -> str | None:
        """Return None, because samples on demand are never overdue."""
        return None

    def close(self) -> None:  # noqa: B027 - nothing is held open
        pass

    @abstractmethod
    def _take(self, start: int, count: int) -> tuple[Samples, int | None]:
        """Return up to `count` samples from the index `start` on, and the gap before them.

        The samples are float32 rows: the EEG channels in microvolts, and then the extras. There are
        no rows once the signal has ended. The gap is the number of samples lost just before
        `start`, UNKNOWN if nobody can tell, or None for no loss. It runs in the session loop.
        """
