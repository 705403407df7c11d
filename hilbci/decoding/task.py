"""What a recipe is asked to decode, and what it is given to learn from."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from hilbci.core.channels import channel_key
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.filters import Band

Arrays = Mapping[str, Floats]

_HOP_SECONDS = 0.04
# Neighbouring windows are nearly the same, so learning and adapting use one in six.
STRIDE_HOPS = 6


@dataclass(frozen=True)
class Grid:
    """A window of `length` samples ends at every multiple of `hop`."""

    sfreq: float
    hop: int
    length: int

    @classmethod
    def of(cls, sfreq: float, seconds: float, span: int | None = None) -> "Grid":
        """The longest window within `seconds` that fits into any `span` samples."""
        hop = round(_HOP_SECONDS * sfreq)
        room = math.inf if span is None else span - hop + 1
        return cls(sfreq, hop, hop * math.floor(min(seconds * sfreq, room) / hop + 1e-9))

    @property
    def stride(self) -> int:
        return STRIDE_HOPS * self.hop

    @property
    def stride_seconds(self) -> float:
        return self.stride / self.sfreq


@dataclass(frozen=True)
class Task:
    grid: Grid
    ch_names: tuple[str, ...]
    classes: tuple[str, ...]
    bands: tuple[Band, ...]
    frequencies: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Prior:
    """A decoder that was fitted to other people."""

    task: Task
    arrays: Arrays

    def check_fits(self, task: Task) -> None:
        own = self.task
        channels = set(map(channel_key, own.ch_names)) & set(map(channel_key, task.ch_names))
        if (
            channels
            and set(own.bands) & set(task.bands)
            and len({*own.classes} & {*task.classes}) > 1
        ):
            return
        raise HilbciError(
            f"The prior knows {', '.join(own.classes)} on {', '.join(own.ch_names)}, and shares no "
            "channel, band or pair of classes with this task. Use another prior."
        )


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """One row per window. Labels index the task's classes; epochs and trials rise with time."""

    features: Floats
    labels: Ints
    epochs: Ints
    trials: Ints
    background: Floats  # unlabelled windows from all through the recordings
    prior: Prior | None = None
    one_person: bool = True

    def where(self, mask: NDArray[np.bool_]) -> "TrainingSet":
        return replace(
            self,
            features=self.features[mask],
            labels=self.labels[mask],
            epochs=self.epochs[mask],
            trials=self.trials[mask],
        )

    def epoch_means(self, values: Floats | None = None) -> tuple[Floats, Ints]:
        """The mean of `values` (or the features) in each epoch, and the epochs' labels."""
        values = self.features if values is None else values
        _, first, rows = np.unique(self.epochs, return_index=True, return_inverse=True)
        averaging = csr_array((1 / np.bincount(rows)[rows], (rows, np.arange(len(rows)))))
        means = np.asarray(averaging @ values.reshape(len(values), -1))
        return means.reshape(len(first), *values.shape[1:]), self.labels[first]

    def folds(self, count: int) -> Ints:
        """Each window's fold. Trials stay whole."""
        trials, trial_of_window = np.unique(self.trials, return_inverse=True)
        kinds = [frozenset(self.labels[self.trials == trial].tolist()) for trial in trials]
        return deal(kinds, count)[trial_of_window]


def deal(kinds: list[frozenset[object]], count: int) -> Ints:
    """Deal trials in turn over `count` folds, kind by kind, so each fold has each kind."""
    sizes = Counter(kinds)
    starts = dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False))
    folds = []
    for kind in kinds:
        folds.append(starts[kind] % count)
        starts[kind] += 1
    return np.array(folds, np.int64)
