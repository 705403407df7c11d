"""Sliding windows on a fixed grid of samples: the one front end for training and decoding."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.decision import Quality
from hilbci.core.signal import Floats, Samples
from hilbci.decoding.filters import Band, FilterBank

_HOP_SECONDS = 0.04
_SETTLE_SECONDS = 0.4
_BURST_HOPS = 5
_FLAT_HOPS = 3
# Muscle shows above the rhythms; a loose electrode picks up mains and everything higher.
_WATCHED_BANDS = ((32.0, 45.0), (45.0, math.inf))
N_WATCHED = 1 + len(_WATCHED_BANDS)


@dataclass(frozen=True)
class Grid:
    """A window of `length` samples ends at every multiple of `hop`."""

    sfreq: float
    hop: int
    length: int

    @classmethod
    def of(cls, sfreq: float, seconds: float) -> "Grid":
        hop = round(_HOP_SECONDS * sfreq)
        return cls(sfreq, hop, hop * math.floor(seconds * sfreq / hop + 1e-9))


class WindowStream:
    """Only whole hops are processed, so results cannot depend on how the input is chunked."""

    def __init__(self, grid: Grid, bands: Sequence[Band], n_channels: int, start: int = 0) -> None:
        self._grid = grid
        self._n_bands = len(bands)
        self._bank = FilterBank([*bands, *_WATCHED_BANDS], grid.sfreq, grid.hop, n_channels)
        self._hops = grid.length // grid.hop
        self._hops_to_settle = self._hops + math.ceil(_SETTLE_SECONDS * grid.sfreq / grid.hop)
        self._block = np.zeros((grid.hop, n_channels), np.float32)
        self._sample = start
        self._block_is_broken = start % grid.hop != 0
        self._good_hops = 0
        self._flat_hops = np.zeros(n_channels, np.int64)
        self._scatter = np.zeros((self._hops, len(bands), n_channels, n_channels))
        self._power = np.zeros((_BURST_HOPS, N_WATCHED, n_channels))
        self._bursts = np.zeros((self._hops, N_WATCHED, n_channels))
        self._to_watched = np.zeros((N_WATCHED, len(bands) + len(_WATCHED_BANDS)))
        self._to_watched[0, : len(bands)] = 1 / (grid.hop * _BURST_HOPS)
        self._to_watched[1:, len(bands) :] = np.eye(N_WATCHED - 1) / (grid.hop * _BURST_HOPS)

    def push(self, eeg: Samples, after_gap: bool = False) -> Iterator[tuple[int, Quality]]:
        """Yield each window's end and quality. Read its values before taking the next."""
        self._block_is_broken |= after_gap
        hop = self._grid.hop
        while len(eeg):
            filled = self._sample % hop
            part, eeg = eeg[: hop - filled], eeg[hop - filled :]
            self._block[filled : filled + len(part)] = part
            self._sample += len(part)
            if self._sample % hop == 0:
                yield self._sample, self._take_block()

    def covariances(self) -> Floats:
        """Bands x channels x channels, for the current window."""
        total: Floats = self._scatter.sum(axis=0)
        return total / self._grid.length

    def peaks(self) -> Floats:
        """The window's largest 200 ms RMS in the decoded bands and in each watched band."""
        return np.asarray(np.sqrt(self._bursts.max(axis=0)))

    def _take_block(self) -> Quality:
        if (problem := self._block_problem()) is not None:
            self._bank.reset()
            self._good_hops = 0
            return problem
        filtered = self._bank(self._block)
        decoded = filtered[: self._n_bands]
        slot = self._good_hops % self._hops
        np.matmul(decoded.transpose(0, 2, 1), decoded, out=self._scatter[slot])
        energy = np.einsum("bsc,bsc->bc", filtered, filtered)
        self._power[self._good_hops % _BURST_HOPS] = self._to_watched @ energy
        self._bursts[slot] = self._power.sum(axis=0)
        self._good_hops += 1
        return Quality.CLEAN if self._good_hops >= self._hops_to_settle else Quality.SETTLING

    def _block_problem(self) -> Quality | None:
        broken, self._block_is_broken = self._block_is_broken, False
        if broken or not np.isfinite(self._block).all():
            return Quality.MISSING
        self._flat_hops = (self._flat_hops + 1) * (self._block == self._block[0]).all(axis=0)
        return Quality.FLAT if self._flat_hops.max() >= _FLAT_HOPS else None
