"""The artifact gate. Its limits come from the signal itself, so the unit is irrelevant."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.signal import Floats
from hilbci.decoding.task import Grid

# Per row of the peaks: the decoded bands, the muscle band, and everything above.
_CEILINGS = np.array([[4.0], [3.5], [4.0]])
# How far the usual peak may rise above the calibration's. Mains hum differs most between days.
_MAX_GROWTH = np.array([[2.5], [2.0], [20.0]])
_BURST_HOPS = 5
_FLOOR = 0.1
_REMEMBERED_WINDOWS = 250  # a minute
_UPDATE_EVERY = 8


class Bursts:
    """The loudest 200 ms of a window, kept up hop by hop. The decoded bands count as one."""

    def __init__(self, grid: Grid, n_bands: int, n_rows: int, n_channels: int) -> None:
        rows = np.repeat(np.eye(n_rows), [n_bands, *[1] * (n_rows - 1)], axis=1)
        self._rows, self._ones = rows / (_BURST_HOPS * grid.hop), np.ones(grid.hop)
        self._hops = np.zeros((_BURST_HOPS, n_rows, n_channels))
        self._bursts = np.zeros((grid.length // grid.hop - _BURST_HOPS + 1, n_rows, n_channels))
        self._count = 0

    def add(self, filtered: Floats) -> None:
        """Filters x samples x channels."""
        self._count += 1
        np.dot(
            self._rows,
            self._ones @ (filtered * filtered),
            out=self._hops[self._count % _BURST_HOPS],
        )
        np.add.reduce(self._hops, out=self._bursts[self._count % len(self._bursts)])

    def peaks(self) -> Floats:
        return np.asarray(np.sqrt(np.maximum.reduce(self._bursts)))


@dataclass(frozen=True, eq=False)
class Levels:
    """The median peaks in the calibration's quietest and loudest class."""

    quiet: Floats
    loud: Floats

    @classmethod
    def fit(cls, peaks: Floats, labels: Sequence[str]) -> "Levels":
        medians = np.stack([np.median(peaks[np.array(labels) == k], axis=0) for k in set(labels)])
        return cls(medians.min(axis=0), medians.max(axis=0))


class ArtifactGate:
    """Compares a window with the last minute, within bounds that a calibration sets."""

    def __init__(self, calibrated: Levels | None) -> None:
        self._calibrated = calibrated
        self._recent = np.empty((0, 0, 0))
        self._seen = 0
        self._limits = None if calibrated is None else self._limits_for(calibrated.loud)

    def learn(self, peaks: Floats) -> None:
        if not self._seen:
            self._recent = np.empty((*peaks.shape, _REMEMBERED_WINDOWS))
        self._recent[..., self._seen % _REMEMBERED_WINDOWS] = peaks
        self._seen += 1
        if self._seen % _UPDATE_EVERY == 0 or self._limits is None:
            # Sorting rows this short is quicker than np.median.
            ordered = np.sort(self._recent[..., : self._seen])
            middle = (ordered.shape[-1] - 1) / 2
            self._limits = self._limits_for(
                (ordered[..., math.floor(middle)] + ordered[..., math.ceil(middle)]) / 2
            )

    def passes(self, peaks: Floats) -> bool:
        floor, ceiling = self._limits or self._limits_for(peaks)
        within = np.count_nonzero(peaks <= ceiling) + np.count_nonzero(peaks[0] >= floor)
        return bool(within == peaks.size + len(floor))

    def _limits_for(self, usual: Floats) -> tuple[Floats, Floats]:
        quiet = usual
        if (known := self._calibrated) is not None:
            quiet, usual = known.quiet, np.clip(usual, known.loud, _MAX_GROWTH * known.loud)
        # An amplifier's low-pass can leave the upper bands so empty that anything exceeds them.
        return _FLOOR * quiet[0], _CEILINGS * np.maximum(usual, _FLOOR * usual[0])
