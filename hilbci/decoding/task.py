"""What a recipe is asked to decode, and what it is given to learn from."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hilbci.config.settings import Settings
from hilbci.core.channels import channel_key
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.feature_store import take_rows
from hilbci.decoding.stream.filters import Band

Arrays = Mapping[str, Floats]

_HOP_SECONDS = 0.04
# Neighbouring windows are nearly the same, so learning and adapting use one in six.
STRIDE_HOPS = 6


@dataclass(frozen=True)
class Grid:
    """Where the windows lie: one of `length` samples ends at every multiple of `hop` samples.

    `sfreq` is the sampling rate in Hz. A hop is about 40 ms, and `length` is a whole number of
    hops.
    """

    sfreq: float
    hop: int
    length: int

    @classmethod
    def of(cls, sfreq: float, seconds: float, span: int | None = None) -> "Grid":
        """The longest window within `seconds` that fits into any `span` samples."""
        hop = round(_HOP_SECONDS * sfreq)
        longest = seconds * sfreq
        if span is not None:
            # The span may begin up to a hop, less one sample, before the next point of the grid.
            longest = min(longest, span - hop + 1)
        n_hops = math.floor(longest / hop + 1e-9)
        return cls(sfreq, hop, hop * n_hops)

    @property
    def stride(self) -> int:
        """The number of samples between two windows that are used for learning."""
        return STRIDE_HOPS * self.hop

    @property
    def stride_seconds(self) -> float:
        return self.stride / self.sfreq


class Focus(Settings):
    """Where imagery is to be looked for, as a model's file holds it.

    `arms` has each class that is a movement of an arm, with its side or else with nothing. Only
    the `hemisphere` counts, if one is named. `left_out` are those of the people behind the built-in
    weights whose share is not used, since their own signal is decoded.
    """

    arms: dict[str, Literal["left", "right", ""]] = Field(default_factory=dict)
    hemisphere: Literal["left", "right", ""] = ""
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True)
class Task:
    """What a recipe is to decode.

    `ch_names` (after cleaning) and `bands` (in Hz) are in the order of a window's axes, and
    `classes` is in the order of the scores. `frequencies` maps each flickering target's class to
    its rate in Hz.
    """

    grid: Grid
    ch_names: tuple[str, ...]
    classes: tuple[str, ...]
    bands: tuple[Band, ...]
    frequencies: Mapping[str, float] = field(default_factory=dict)
    focus: Focus = field(default_factory=Focus)


@dataclass(frozen=True)
class Prior:
    """A decoder that was fitted to other people, or at this person's `own` earlier visits."""

    task: Task
    arrays: Arrays
    own: bool = False

    def check_fits(self, task: Task) -> None:
        """Raise HilbciError unless this shares a channel, a band and two classes with `task`."""
        own = self.task
        channels = set(map(channel_key, own.ch_names)) & set(map(channel_key, task.ch_names))
        bands = set(own.bands) & set(task.bands)
        classes = set(own.classes) & set(task.classes)
        if channels and bands and len(classes) > 1:
            return
        raise HilbciError(
            f"The prior knows {', '.join(own.classes)} on {', '.join(own.ch_names)}, and shares no "
            "channel, band or pair of classes with this task. Use another prior."
        )


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The windows that a recipe learns from, with one row for each in the first four arrays.

    An epoch is one period of rest or of a cue, and a trial is the epochs that belong to one cue.
    Both are numbered in order of time. Windows of one trial overlap, so they must never be split
    between training and testing: use `folds`.
    """

    features: Floats  # windows x whatever shape the extractor gives
    labels: Ints  # indices into the task's classes
    epochs: Ints
    trials: Ints
    background: Floats  # features of unlabelled windows from all through the recordings
    prior: Prior | None = None
    one_person: bool = True

    def where(self, mask: NDArray[np.bool_]) -> "TrainingSet":
        """Keep the windows that `mask` marks. The background stays whole."""
        return replace(
            self,
            features=self.features[mask],
            labels=self.labels[mask],
            epochs=self.epochs[mask],
            trials=self.trials[mask],
        )

    def epoch_means(self, values: Floats | None = None) -> tuple[Floats, Ints]:
        """The mean of `values` (or the features) in each epoch, and the epochs' labels."""
        if values is None:
            values = self.features
        _, first, rows = np.unique(self.epochs, return_index=True, return_inverse=True)
        if np.array_equal(first, np.arange(len(values))):  # each row is an epoch already
            return np.asarray(values, float), self.labels
        means = np.empty((len(first), *values.shape[1:]))
        for epoch in range(len(first)):
            windows = take_rows(values, np.flatnonzero(rows == epoch))
            means[epoch] = windows.mean(axis=0, dtype=float)
        return means, self.labels[first]

    def by_epoch(self) -> tuple["TrainingSet", Ints]:
        """One row for each epoch, with its mean features, and the index of its first window."""
        means, labels = self.epoch_means()
        epochs, first = np.unique(self.epochs, return_index=True)
        condensed = replace(
            self, features=means, labels=labels, epochs=epochs, trials=self.trials[first]
        )
        return condensed, first

    def folds(self, count: int) -> Ints:
        """Give each window a fold below `count`. All windows of a trial get the same one."""
        trials, trial_of_window = np.unique(self.trials, return_inverse=True)
        kinds = [frozenset(self.labels[self.trials == trial].tolist()) for trial in trials]
        return deal(kinds, count)[trial_of_window]


def class_means(features: Floats, labels: Ints) -> Floats:
    """Classes x features, in the order of the sorted labels."""
    return np.stack([features[labels == label].mean(axis=0) for label in np.unique(labels)])


def deal(kinds: list[frozenset[object]], count: int) -> Ints:
    """Give each trial a fold below `count`, spreading each kind of trial evenly over them.

    A trial's kind is the set of its labels. The trials are dealt like cards, kind by kind.
    """
    sizes = Counter(kinds)
    first_turns = np.cumsum([0, *sizes.values()]).tolist()
    next_turn = dict(zip(sizes, first_turns, strict=False))
    folds = []
    for kind in kinds:
        folds.append(next_turn[kind] % count)
        next_turn[kind] += 1
    return np.array(folds, np.int64)
