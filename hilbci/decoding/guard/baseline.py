"""What the electrodes looked like during calibration."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from hilbci.core.channels import kind_from_name
from hilbci.core.settings import Settings
from hilbci.core.signal import Floats
from hilbci.decoding.arrays import Array
from hilbci.decoding.guard.periods import Period
from hilbci.decoding.guard.spectra import BANDS, median

MIN_PERIODS = 6

_MOST_WATCHED = 64
_MAD_TO_DEVIATION = 1.48


class Baseline(Settings):
    """The first `n_decoded` channels are decoded. The others only show where those sit.

    Each scatter is the standard deviation of that measure from one period to the next.
    """

    channels: tuple[str, ...] = Field(min_length=1, max_length=512)
    n_decoded: int = Field(ge=1)
    levels: Array  # bands x decoded
    level_scatter: Array  # decoded
    relative_scatter: Array  # decoded
    distances: Array  # channels x channels
    distance_scatter: Array  # channels x channels

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        square = (len(self.channels),) * 2
        if (
            self.n_decoded > len(self.channels)
            or self.levels.shape != (len(BANDS), self.n_decoded)
            or {self.level_scatter.shape, self.relative_scatter.shape} != {(self.n_decoded,)}
            or {self.distances.shape, self.distance_scatter.shape} != {square}
        ):
            raise ValueError("has arrays that do not fit its channels. Train it again")
        return self

    @property
    def decoded(self) -> tuple[str, ...]:
        return self.channels[: self.n_decoded]


def watched_channels(decoded: Sequence[str], available: Sequence[str]) -> list[str]:
    """The decoded electrodes, then as many of the others as are worth measuring."""
    others = [name for name in available if name not in decoded]
    others.sort(key=lambda name: kind_from_name(name) != "EOG")
    return [*decoded, *others[: max(0, _MOST_WATCHED - len(decoded))]]


def measurable(ch_names: Sequence[str], all_names: Sequence[str]) -> list[str]:
    """Of a signal's channels, those on the head: the EEG and any EOG."""
    return [name for name in all_names if name in ch_names or kind_from_name(name) == "EOG"]


def fit_baseline(
    periods: Sequence[Period], measured: Sequence[str], decoded: Sequence[str]
) -> Baseline | None:
    """`measured` names the periods' electrodes. None where there are too few periods."""
    if len(periods) < MIN_PERIODS:
        return None
    channels = watched_channels(decoded, measured)
    columns = [measured.index(name) for name in channels]
    levels = np.array([period.levels[:, columns[: len(decoded)]] for period in periods])
    distances = np.array([period.distances[np.ix_(columns, columns)] for period in periods])
    changes = levels - median(levels)
    return Baseline(
        channels=tuple(channels),
        n_decoded=len(decoded),
        levels=Array.of(median(levels)),
        level_scatter=Array.of(_scatter(np.median(changes, axis=1))),
        relative_scatter=Array.of(_scatter(np.median(against_others(changes), axis=1))),
        distances=Array.of(median(distances)),
        distance_scatter=Array.of(_scatter(distances)),
    )


def against_others(changes: Floats) -> Floats:
    """Each electrode's change less the median change of the others, along the last axis."""
    count = changes.shape[-1]
    if count == 1:
        return np.zeros_like(changes)
    ordered = np.sort(changes, axis=-1)
    middles = []
    for rank in ((count - 2) // 2, (count - 1) // 2):
        # Taking an electrode out moves those above it down one place.
        low = ordered[..., rank, None]
        middles.append(np.where(changes <= low, ordered[..., rank + 1, None], low))
    return np.asarray(changes - (middles[0] + middles[1]) / 2)


def _scatter(values: Floats) -> Floats:
    return _MAD_TO_DEVIATION * median(np.abs(values - median(values)))
