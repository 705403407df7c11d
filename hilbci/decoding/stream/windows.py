"""Sliding windows on a fixed grid of samples: the one front end for training and decoding."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hilbci.core.decision import Quality
from hilbci.core.signal import Floats, Samples
from hilbci.decoding.recipe import Extractor
from hilbci.decoding.stream.artifact_gate import Bursts
from hilbci.decoding.stream.cleaning import Cleaning
from hilbci.decoding.stream.filters import FilterBank, band_pass
from hilbci.decoding.task import Task

# After a start or a break, the filters ring for this long before a window may begin.
_SETTLE_SECONDS = 0.4
# A channel that is constant for this many hops in a row makes the window FLAT.
_FLAT_HOPS = 3
# The artifact gate watches these bands, in Hz, besides the decoded ones. Muscle shows above the
# brain's rhythms; a loose electrode picks up mains and everything higher.
_WATCHED_BANDS = ((32.0, 45.0), (45.0, math.inf))
# A long chunk is filtered so many hops at a time. The most is what a processor's cache holds.
_FEWEST_AT_ONCE = 4
_MOST_VALUES_AT_ONCE = 25_000
N_WATCHED = 1 + len(_WATCHED_BANDS)


class WindowStream:
    """Cleans and filters a running signal, and keeps its newest window for an extractor.

    Samples are gathered into blocks of one hop. Only whole blocks are processed, so results cannot
    depend on how the input is chunked. `start` is the index of the first sample.
    """

    def __init__(
        self, task: Task, cleaning: Cleaning, extractor: Extractor, start: int = 0
    ) -> None:
        grid = task.grid
        self._grid = grid
        self.learning = True  # whether the extractor may adapt to the signal
        self._mixing = cleaning.mixing
        self._extractor = extractor
        n_bands = len(task.bands)
        n_channels = len(task.ch_names)
        filters = [band_pass(band, grid.sfreq, cleaning.notches) for band in task.bands]
        filters += [band_pass(band, grid.sfreq) for band in _WATCHED_BANDS]
        self._bank = FilterBank(filters, grid.hop, n_channels)
        hops_per_window = grid.length // grid.hop
        ringing_hops = math.ceil(_SETTLE_SECONDS * grid.sfreq / grid.hop)
        self._hops_to_settle = hops_per_window + ringing_hops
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
        self._peaks: Floats | None = None  # of the newest window, where many were taken at once
        self._most_at_once = 1 + _MOST_VALUES_AT_ONCE // (len(filters) * grid.hop * n_channels)

    def push(self, signals: Samples, after_gap: bool = False) -> Iterator[tuple[int, Quality]]:
        """Take samples x input channels, and yield each new window's end sample and quality.

        `features` and `peaks` describe the window that was yielded last, so call them before taking
        the next one. The quality is never ARTIFACT, since the gate is applied later.
        """
        self._block_is_broken |= after_gap
        hop = self._grid.hop
        while len(signals):
            filled = self._sample % hop
            if len(signals) >= _FEWEST_AT_ONCE * hop and not filled:
                count = min(len(signals) // hop, self._most_at_once)
                blocks = signals[: count * hop].reshape(count, hop, -1).astype(np.float64)
                if count := self._plain_blocks(blocks):
                    yield from self._take_many(blocks[:count])
                    signals = signals[count * hop :]
                    continue
            part = signals[: hop - filled]
            signals = signals[hop - filled :]
            self._block[filled : filled + len(part)] = part
            self._sample += len(part)
            if self._sample % hop == 0:
                yield self._sample, self._take_block()

    def features(self, back: int = 0) -> Floats:
        """The extractor's features of the newest window, which must be CLEAN.

        It can be moved `back` by fewer samples than a hop, to begin just at a stimulus.
        """
        return self._extractor.features(self._window(back))

    def sketch(self) -> Any:
        """The same for `Extractor.finish`, which may be called after later windows have come."""
        return self._extractor.sketch(self._window())

    def peaks(self) -> Floats:
        """The window's largest 200 ms RMS in the decoded bands and in each watched band."""
        return self._bursts.peaks() if self._peaks is None else self._peaks

    def _window(self, back: int = 0) -> Floats:
        return self._history[:, self._end - back - self._grid.length : self._end - back]

    def _take_block(self) -> Quality:
        problem = self._block_problem()
        if problem is not None:
            self._bank.reset()
            self._good_hops = 0
            return problem
        cleaned = self._block @ self._mixing.T if self._mixing is not None else self._block
        filtered = self._bank(cleaned)
        self._bursts.add(filtered)
        self._peaks = None
        return self._slide(filtered[: self._n_bands])

    def _plain_blocks(self, blocks: Floats) -> int:
        """How many of these, from the first, follow a good one and are clearly good themselves."""
        if self._block_is_broken or not self._good_hops:
            return 0
        is_finite = np.isfinite(blocks).all(axis=(1, 2))
        is_constant = (blocks == blocks[:, :1]).all(axis=1).any(axis=1)
        return int(np.argmin(np.append(is_finite & ~is_constant, False)))

    def _take_many(self, blocks: Floats) -> Iterator[tuple[int, Quality]]:
        self._flat_hops.fill(0)
        filtered = self._bank.many(blocks if self._mixing is None else blocks @ self._mixing.T)
        all_peaks = self._bursts.add_many(filtered)
        for bands, peaks in zip(filtered[:, : self._n_bands], all_peaks, strict=True):
            self._sample += self._grid.hop
            self._peaks = peaks
            yield self._sample, self._slide(bands)

    def _slide(self, bands: Floats) -> Quality:
        self._good_hops += 1
        if self._extractor.by_hop:
            self._extractor.advance(bands, None)
        else:
            self._append(bands)
        if self._good_hops < self._hops_to_settle:
            return Quality.SETTLING
        if not self._extractor.by_hop:
            self._advance_window()
        return Quality.CLEAN

    def _advance_window(self) -> None:
        window = self._window()
        leaving = None
        if self._good_hops > self._hops_to_settle:
            first = self._end - self._grid.length
            leaving = self._history[:, first - self._grid.hop : first]
        self._extractor.advance(window, leaving)
        if self.learning and self._sample % self._grid.stride == 0:
            self._extractor.learn(window)

    def _append(self, filtered: Floats) -> None:
        length = self._grid.length
        hop = self._grid.hop
        if self._end == self._history.shape[1]:
            self._history[:, :length] = self._history[:, -length:]
            self._end = length
        self._history[:, self._end : self._end + hop] = filtered
        self._end += hop

    def _block_problem(self) -> Quality | None:
        broken = self._block_is_broken
        self._block_is_broken = False
        # The samples are float32, so the sum of their squares cannot overflow.
        if broken or not math.isfinite(np.vdot(self._block, self._block)):
            return Quality.MISSING
        # A channel whose first and last samples differ is not flat, and nearly always all do.
        if not np.count_nonzero(self._block[0] == self._block[-1]):
            self._flat_hops.fill(0)
            return None
        is_constant = (self._block == self._block[0]).all(axis=0)
        self._flat_hops = np.where(is_constant, self._flat_hops + 1, 0)
        return Quality.FLAT if self._flat_hops.max() >= _FLAT_HOPS else None
