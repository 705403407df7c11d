"""Sliding windows on a fixed grid of samples: the one front end for training and decoding."""

import math
from collections.abc import Iterator

import numpy as np

from hilbci.core.decision import Quality
from hilbci.core.signal import Floats, Samples
from hilbci.decoding.cleaning import Cleaning
from hilbci.decoding.filters import FilterBank, band_pass
from hilbci.decoding.gate import Bursts
from hilbci.decoding.recipe import Extractor
from hilbci.decoding.task import Task

_SETTLE_SECONDS = 0.4
_FLAT_HOPS = 3
# Muscle shows above the rhythms; a loose electrode picks up mains and everything higher.
_WATCHED_BANDS = ((32.0, 45.0), (45.0, math.inf))
N_WATCHED = 1 + len(_WATCHED_BANDS)


class WindowStream:
    """Only whole hops are processed, so results cannot depend on how the input is chunked."""

    def __init__(
        self, task: Task, cleaning: Cleaning, extractor: Extractor, start: int = 0
    ) -> None:
        self._grid = grid = task.grid
        self.learning = True  # whether the extractor may adapt to the signal
        self._mixing, self._extractor = cleaning.mixing, extractor
        n_bands, n_channels = len(task.bands), len(task.ch_names)
        filters = [band_pass(band, grid.sfreq, cleaning.notches) for band in task.bands]
        filters += [band_pass(band, grid.sfreq) for band in _WATCHED_BANDS]
        self._bank = FilterBank(filters, grid.hop, n_channels)
        self._hops = grid.length // grid.hop
        self._hops_to_settle = self._hops + math.ceil(_SETTLE_SECONDS * grid.sfreq / grid.hop)
        self._block = np.zeros((grid.hop, len(cleaning.inputs)))
        self._sample = start
        self._block_is_broken = start % grid.hop != 0
        self._good_hops = 0
        self._flat_hops = np.zeros(len(cleaning.inputs), np.int64)
        # Twice the window, so that it can slide for a while before it is moved back.
        self._history = np.zeros((n_bands, 2 * grid.length + grid.hop, n_channels))
        self._end = grid.length
        self._n_bands = n_bands
        self._bursts = Bursts(grid, n_bands, N_WATCHED, n_channels)

    def push(self, signals: Samples, after_gap: bool = False) -> Iterator[tuple[int, Quality]]:
        """Yield each window's end and quality. Read its values before taking the next."""
        self._block_is_broken |= after_gap
        hop = self._grid.hop
        while len(signals):
            filled = self._sample % hop
            part, signals = signals[: hop - filled], signals[hop - filled :]
            self._block[filled : filled + len(part)] = part
            self._sample += len(part)
            if self._sample % hop == 0:
                yield self._sample, self._take_block()

    def features(self) -> Floats:
        return self._extractor.features(self._window())

    def peaks(self) -> Floats:
        """The window's largest 200 ms RMS in the decoded bands and in each watched band."""
        return self._bursts.peaks()

    def _window(self) -> Floats:
        return self._history[:, self._end - self._grid.length : self._end]

    def _take_block(self) -> Quality:
        if (problem := self._block_problem()) is not None:
            self._bank.reset()
            self._good_hops = 0
            return problem
        filtered = self._bank(self._block if self._mixing is None else self._block @ self._mixing.T)
        self._bursts.add(filtered)
        self._good_hops += 1
        if self._extractor.by_hop:
            self._extractor.advance(filtered[: self._n_bands], None)
        else:
            self._append(filtered[: self._n_bands])
        if self._good_hops < self._hops_to_settle:
            return Quality.SETTLING
        if not self._extractor.by_hop:
            self._advance_window()
        return Quality.CLEAN

    def _advance_window(self) -> None:
        window, first = self._window(), self._end - self._grid.length
        leaving = self._history[:, first - self._grid.hop : first]
        self._extractor.advance(window, leaving if self._good_hops > self._hops_to_settle else None)
        if self.learning and self._sample % self._grid.stride == 0:
            self._extractor.learn(window)

    def _append(self, filtered: Floats) -> None:
        length, hop = self._grid.length, self._grid.hop
        if self._end == self._history.shape[1]:
            self._history[:, :length] = self._history[:, -length:]
            self._end = length
        self._history[:, self._end : self._end + hop] = filtered
        self._end += hop

    def _block_problem(self) -> Quality | None:
        broken, self._block_is_broken = self._block_is_broken, False
        # The samples are float32, so the sum of their squares cannot overflow.
        if broken or not math.isfinite(np.vdot(self._block, self._block)):
            return Quality.MISSING
        # A channel whose first and last samples differ is not flat, and nearly always all do.
        if not np.count_nonzero(self._block[0] == self._block[-1]):
            self._flat_hops.fill(0)
            return None
        self._flat_hops = (self._flat_hops + 1) * (self._block == self._block[0]).all(axis=0)
        return Quality.FLAT if self._flat_hops.max() >= _FLAT_HOPS else None
