"""The artifact gate refuses windows that are much louder or fainter than usual.

It judges a window by its "peaks": the RMS of the loudest 200 ms, as rows x channels. The three rows
are the decoded bands together, the muscle band, and everything above that. The limits come from the
signal itself, so its unit does not matter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.signal import Floats
from hilbci.decoding.task import Grid

# For each row of the peaks, how many times its usual size a peak may be.
_CEILINGS = np.array([[4.0], [3.5], [4.0]])
# How far the usual peak may rise above the calibration's. Mains hum differs most between days.
_MAX_GROWTH = np.array([[2.5], [2.0], [20.0]])
_BURST_HOPS = 5
# A window is too faint if a channel's decoded bands are below this share of their usual size.
_FLOOR = 0.1
_REMEMBERED_WINDOWS = 250  # a minute
_UPDATE_EVERY = 8


class Bursts:
    """Keeps a window's peaks up to date, one hop at a time. A burst is 200 ms of signal."""

    def __init__(self, grid: Grid, n_bands: int, n_rows: int, n_channels: int) -> None:
        # Rows x filters: the first row adds up all decoded bands, and each other takes one filter.
        filters_per_row = [n_bands] + [1] * (n_rows - 1)
        rows = np.repeat(np.eye(n_rows), filters_per_row, axis=1)
        self._rows = rows / (_BURST_HOPS * grid.hop)
        self._ones = np.ones(grid.hop)
        self._squares = np.empty((len(rows.T), grid.hop, n_channels))
        # Two ring buffers: the power of the last hops, and that of each burst in the window.
        self._hops = np.zeros((_BURST_HOPS, n_rows, n_channels))
        self._bursts = np.zeros((grid.length // grid.hop - _BURST_HOPS + 1, n_rows, n_channels))
        self._count = 0

    def add(self, filtered: Floats) -> None:
        """Take the next hop of filtered signal, as filters x samples x channels."""
        self._count += 1
        energy = self._ones @ np.square(filtered, out=self._squares)
        np.dot(self._rows, energy, out=self._hops[self._count % _BURST_HOPS])
        np.add.reduce(self._hops, out=self._bursts[self._count % len(self._bursts)])

    def add_many(self, filtered: Floats) -> Floats:
        """The same for hops along a first axis. It returns the `peaks` after each."""
        powers = self._rows @ np.einsum("nfsc,nfsc->nfc", filtered, filtered)
        hops = self._passed_through(self._hops, powers)
        sums = sum(hops[first : first + len(powers)] for first in range(_BURST_HOPS))
        loudest = self._passed_through(self._bursts, np.asarray(sums))
        self._count += len(powers)
        # Each pass doubles the number of bursts that a row is the loudest of.
        covered = 1
        while covered < len(self._bursts):
            step = min(covered, len(self._bursts) - covered)
            loudest = np.maximum(loudest[step:], loudest[:-step])
            covered += step
        return np.asarray(np.sqrt(loudest))

    def _passed_through(self, ring: Floats, new: Floats) -> Floats:
        """Put the new rows into a ring buffer. Returns them after its old rows but the oldest."""
        places = np.arange(self._count + 1, self._count + 1 + len(ring))
        rows = np.concatenate([ring[places % len(ring)], new])
        ring[(places + len(new)) % len(ring)] = rows[-len(ring) :]
        return rows[1:]

    def peaks(self) -> Floats:
        """The RMS of the window's loudest burst, as rows x channels."""
        peaks: Floats = np.sqrt(np.maximum.reduce(self._bursts))
        return peaks


@dataclass(frozen=True, eq=False)
class Levels:
    """The median peaks in the calibration's quietest and loudest class."""

    quiet: Floats
    loud: Floats

    @classmethod
    def fit(cls, peaks: Floats, labels: Sequence[str]) -> "Levels":
        """`peaks` is windows x rows x channels, and `labels` has each window's class."""
        classes = np.array(labels)
        medians = np.stack([np.median(peaks[classes == label], axis=0) for label in set(labels)])
        return cls(medians.min(axis=0), medians.max(axis=0))


class ArtifactGate:
    """Compares a window's peaks with their median over the last minute.

    The calibration's levels, if there are any, bound how far that median may move. This keeps a
    lasting artifact from becoming the new normal.
    """

    def __init__(self, calibrated: Levels | None) -> None:
        self._calibrated = calibrated
        self._recent = np.empty((0, 0, 0))
        self._seen = 0
        self._limits: tuple[Floats, Floats] | None = None
        if calibrated is not None:
            self._limits = self._limits_for(calibrated.loud)

    def learn(self, peaks: Floats) -> None:
        """Remember a window's peaks, whether it passed or not, and at times renew the limits."""
        if not self._seen:
            self._recent = np.empty((*peaks.shape, _REMEMBERED_WINDOWS))
        self._recent[..., self._seen % _REMEMBERED_WINDOWS] = peaks
        self._seen += 1
        if self._seen % _UPDATE_EVERY == 0 or self._limits is None:
            # Sorting rows this short is quicker than np.median.
            ordered = np.sort(self._recent[..., : self._seen])
            middle = (ordered.shape[-1] - 1) / 2
            median = (ordered[..., math.floor(middle)] + ordered[..., math.ceil(middle)]) / 2
            self._limits = self._limits_for(median)

    def passes(self, peaks: Floats) -> bool:
        """Whether every channel is within its limits. A peak that is NaN does not pass."""
        floor, ceiling = self._limits or self._limits_for(peaks)
        quiet_enough = np.count_nonzero(peaks <= ceiling)
        loud_enough = np.count_nonzero(peaks[0] >= floor)
        return bool(quiet_enough == peaks.size and loud_enough == len(floor))

    def _limits_for(self, usual: Floats) -> tuple[Floats, Floats]:
        """The floor for each channel's decoded bands, and the ceiling for every peak."""
        quiet = usual
        known = self._calibrated
        if known is not None:
            quiet = known.quiet
            usual = np.clip(usual, known.loud, _MAX_GROWTH * known.loud)
        # An amplifier's low-pass can leave the upper bands so empty that anything exceeds them.
        ceiling = _CEILINGS * np.maximum(usual, _FLOOR * usual[0])
        floor = _FLOOR * quiet[0]
        return floor, ceiling
