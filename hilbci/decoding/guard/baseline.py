"""What the electrodes looked like during calibration."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from hilbci.config.settings import Settings
from hilbci.core.channels import kind_from_name
from hilbci.core.signal import Floats
from hilbci.decoding.guard.periods import MeasuredPeriod
from hilbci.decoding.guard.spectra import BANDS, median
from hilbci.decoding.model.arrays import Array

MIN_PERIODS = 6

_MOST_WATCHED = 64
_MAD_TO_DEVIATION = 1.48


class Baseline(Settings):
    """Each electrode's size, and how it differed from the others, during calibration.

    The first `n_decoded` channels are decoded. The others are measured only because they help to
    tell where on the head the decoded ones sit. `levels` and `distances` are as in a Snapshot.

    A swing is how far the task itself changes a level, and "relative" means against the other
    electrodes. Each scatter is the standard deviation of that measure between periods of one kind.
    """

    channels: tuple[str, ...] = Field(min_length=1, max_length=512)
    n_decoded: int = Field(ge=1)
    levels: Array  # bands x decoded
    # 2 x bands x decoded: each electrode's change in its quietest class, and in its loudest.
    level_swing: Array
    relative_swing: Array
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
            or {self.level_swing.shape, self.relative_swing.shape} != {(2, *self.levels.shape)}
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
    periods: Sequence[MeasuredPeriod], measured: Sequence[str], decoded: Sequence[str]
) -> Baseline | None:
    """Fit a baseline to a calibration's periods, or return None if there are too few.

    `measured` names the periods' electrodes, and must include the `decoded` ones.
    """
    if len(periods) < MIN_PERIODS:
        return None
    channels = watched_channels(decoded, measured)
    columns = [measured.index(name) for name in channels]
    levels = np.array([period.levels[:, columns[: len(decoded)]] for period in periods])
    distances = np.array([period.distances[np.ix_(columns, columns)] for period in periods])
    changes = levels - median(levels)
    labels = np.array([period.label for period in periods])
    level_swing, level_scatter = _swing_and_scatter(changes, labels)
    relative_swing, relative_scatter = _swing_and_scatter(against_others(changes), labels)
    return Baseline(
        channels=tuple(channels),
        n_decoded=len(decoded),
        levels=Array.of(median(levels)),
        level_swing=Array.of(level_swing),
        relative_swing=Array.of(relative_swing),
        level_scatter=Array.of(level_scatter),
        relative_scatter=Array.of(relative_scatter),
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


def _swing_and_scatter(
    changes: Floats, labels: np.typing.NDArray[np.str_]
) -> tuple[Floats, Floats]:
    """Split what varies into the part that the task explains, and the rest."""
    explained = np.zeros_like(changes)
    for label in np.unique(labels):
        own = labels == label
        if own.sum() >= MIN_PERIODS:
            explained[own] = median(changes[own])
    loudness = explained.mean(axis=1, keepdims=True)
    extremes = np.array([loudness.argmin(axis=0), loudness.argmax(axis=0)])
    swing = np.take_along_axis(explained, extremes, axis=0)
    return swing, _scatter(np.median(changes - explained, axis=1))


def _scatter(values: Floats) -> Floats:
    return _MAD_TO_DEVIATION * median(np.abs(values - median(values)))
