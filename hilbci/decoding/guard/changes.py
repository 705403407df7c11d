"""Has an electrode become weaker, stronger, bridged or swapped since calibration?

Imagery weakens a few bands, while a poor contact weakens them all. So a change of size counts
only as far as every band but one shows it. Each test gives a score, which is 1 at its limit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hilbci.core.signal import Floats
from hilbci.decoding.guard.baseline import Baseline, against_others
from hilbci.decoding.guard.spectra import Snapshot, breadth_of, median

Kind = Literal["bridged", "swapped", "weaker", "stronger"]


@dataclass(frozen=True)
class _Span:
    """The limits for the median of the last `snapshots`. A longer span sees a smaller change.

    The first four are in units of the electrode's own scatter.
    """

    snapshots: int
    weaker: float
    stronger: float
    weaker_than_others: float
    stronger_than_others: float
    bridge: float  # how far the logarithm of two electrodes' difference must fall
    swap: float  # how far two electrodes must have gone towards each other's place; 1 is all


_SPANS = (
    _Span(3, 4.0, np.inf, 3.8, 4.5, 1.2, np.inf),
    _Span(8, 3.0, 4.5, 2.9, 3.0, 0.8, 0.7),
    _Span(24, 2.5, 3.8, 2.4, 2.5, 0.6, 0.6),
)
_LONGEST = _SPANS[-1].snapshots
_LIMITS = np.array([astuple(span)[1:] for span in _SPANS])[..., None]  # spans x limits x 1
_LEAST_SCATTER = 0.08  # a short calibration can look steadier than the person is
# On another day the cap sits a little differently, and an intact electrode's level is off by this.
_DAY_TO_DAY = 0.14
# A filtered signal is all rhythms, so they can change every band that it has.
_NARROW_TOLERANCE = 1.5
_BAND_NOISE = 0.2  # of one band's level, in a few seconds
# A channel that scatters more, such as one that pulses with the heart, needs the longer spans.
_MOST_STEADY_SCATTER = 0.3
_LEAST_SWAP_CONTRAST = 2.0  # in units of scatter; two electrodes more alike are not told apart
_ENOUGH_WITNESSES = 4
# A change that was found lasts until its score is well under the limit, for a few snapshots.
_MENDED_BELOW = 0.7
_MENDED_SNAPSHOTS = 3


@dataclass(frozen=True)
class Change:
    """What has happened, and to which electrodes: a pair for a bridge or a swap."""

    kind: Kind
    channels: tuple[str, ...]


class ChangeDetector:
    """Compares the last seconds with a baseline. `changes` is empty while they agree."""

    def __init__(
        self,
        baseline: Baseline,
        columns: Mapping[str, int],
        tolerance: float = 1.0,
        another_day: bool = False,
    ) -> None:
        """`columns` says where the baseline's channels are in a snapshot.

        It must have every decoded channel, and may lack others. `tolerance` widens the limits.
        """
        self.changes: tuple[Change, ...] = ()
        self._clear_snapshots = 0
        self._names = [name for name in baseline.channels if name in columns]
        self._columns = [columns[name] for name in self._names]
        self._n_decoded = baseline.n_decoded
        kept = [baseline.channels.index(name) for name in self._names]
        self._levels = baseline.levels.numpy()
        if not all(breadth_of(self._levels)):
            tolerance *= _NARROW_TOLERANCE
        least = _DAY_TO_DAY if another_day else _LEAST_SCATTER
        self._level_swing = _Swing(baseline.level_swing.numpy())
        self._relative_swing = _Swing(baseline.relative_swing.numpy())
        self._level_unit = tolerance * np.hypot(baseline.level_scatter.numpy(), least)
        relative_scatter = baseline.relative_scatter.numpy()
        self._relative_unit = tolerance * np.hypot(relative_scatter, least)
        self._is_steady = relative_scatter < _MOST_STEADY_SCATTER
        self._distances = baseline.distances.numpy()[np.ix_(kept, kept)]
        self._distance_scatter = baseline.distance_scatter.numpy()[np.ix_(kept, kept)]
        self._unbridged = _unbridged(self._distances, self._n_decoded)
        self._places = _Places(self._distances, self._distance_scatter, self._n_decoded, tolerance)
        # The latest snapshots' change of level, the same against the others, and their distances.
        # Time is the last axis. Until there are enough, the missing ones are zeros.
        shapes = (self._levels.shape, self._levels.shape, self._distances.shape)
        self._recent = [np.zeros((*shape, _LONGEST - 1)) for shape in shapes]
        self._n_seen = 0

    def add(self, snapshots: Sequence[Snapshot]) -> Iterator[tuple[int, tuple[Change, ...], bool]]:
        """Take the next snapshots, and yield the last sample and the `changes` of each.

        The third value says whether no changes means that there is none, and not that it is too
        soon to tell. Use it from one thread only.
        """
        decoded = self._columns[: self._n_decoded]
        # The decoder gives no decision on a dead electrode, so it proves nothing here.
        snapshots = [each for each in snapshots if each.alive[decoded].all()]
        if not snapshots:
            return
        scores = self._scores(*self._medians(snapshots, decoded))
        worst = np.max([each.max(axis=(2, 3)) for each in scores[1:]], axis=0).tolist()
        for index, snapshot in enumerate(snapshots):
            self._n_seen += 1
            threshold = _MENDED_BELOW if self.changes else 1.0
            found: dict[Kind, Change] = {}
            for row, span in enumerate(_SPANS):
                if self._n_seen >= span.snapshots and worst[index][row] > threshold:
                    for change in self._changes(threshold, *(each[index, row] for each in scores)):
                        found[change.kind] = change
            self._clear_snapshots = 0 if found else self._clear_snapshots + 1
            if found or self._clear_snapshots >= _MENDED_SNAPSHOTS:
                self.changes = _most_telling(found)
            yield snapshot.stop, self.changes, self._n_seen >= _LONGEST

    def _medians(self, snapshots: Sequence[Snapshot], decoded: Sequence[int]) -> Iterator[Floats]:
        """Of each of the three recent measures, as snapshots x spans x its own shape."""
        change = np.array([each.levels for each in snapshots])[..., decoded] - self._levels
        distances = np.array([each.distances for each in snapshots])
        distances = distances[:, self._columns][..., self._columns]
        for index, new in enumerate((change, against_others(change), distances)):
            history = np.concatenate([self._recent[index], new.transpose(1, 2, 0)], axis=-1)
            self._recent[index] = history[..., len(new) :]
            windows = sliding_window_view(history, _LONGEST, axis=-1)
            medians = [median(windows[..., -span.snapshots :], axis=-1) for span in _SPANS]
            yield np.array(medians).transpose(3, 0, 1, 2)

    def _scores(self, change: Floats, relative: Floats, distances: Floats) -> list[Floats]:
        """Each electrode's size, and the scores for a fall and a rise, a bridge and a swap.

        Each begins with snapshots x spans. The falls and rises then have 2 x decoded, and the
        last two have decoded x all.
        """
        size = median(change, axis=-2)
        own = self._level_swing.in_all_bands_but_one(change) / self._level_unit
        others = self._relative_swing.in_all_bands_but_one(relative) / self._relative_unit
        resized = np.maximum(own / _LIMITS[:, 0:2], others / _LIMITS[:, 2:4])
        # The shortest span judges only the steady electrodes.
        resized[:, 0, :, ~self._is_steady] = 0
        swapped = self._places.exchanged(distances, median(size, axis=-1)) / _LIMITS[:, 5:6]
        return [size, resized, self._bridge_scores(size, distances), swapped]

    def _changes(
        self, threshold: float, size: Floats, resized: Floats, bridged: Floats, swapped: Floats
    ) -> Iterator[Change]:
        if resized.max() > threshold:
            yield from self._resized(size, *(resized > threshold))
        if pair := self._worst_pair(bridged, threshold):
            yield Change("bridged", pair)
        if pair := self._worst_pair(swapped, threshold):
            yield Change("swapped", pair)

    def _resized(
        self, size: Floats, low: np.typing.NDArray[np.bool_], high: np.typing.NDArray[np.bool_]
    ) -> Iterator[Change]:
        """Name the electrodes whose own size has changed most.

        One that is merely out of step with its neighbours may be the only sound one.
        """
        kinds: tuple[tuple[Kind, int], ...] = (("weaker", -1), ("stronger", 1))
        unusual = np.abs(size) / self._level_unit
        blamed = unusual >= 0.6 * unusual.max()
        confirmed = blamed & np.where(size < 0, low, high)
        if abs(median(size / self._level_unit)) >= 0.6 * unusual.max() and len(size) > 3:
            blamed = size * median(size) > 0
        elif confirmed.any() and not blamed.all():
            blamed = confirmed
        for kind, sign in kinds:
            columns = np.flatnonzero(blamed & (sign * size >= 0))
            if len(columns):
                yield Change(kind, tuple(self._names[column] for column in columns))

    def _bridge_scores(self, size: Floats, distances: Floats) -> Floats:
        """Gel between two electrodes makes their difference vanish."""
        rows = slice(self._n_decoded)
        fall = self._unbridged - distances[..., rows, :]
        # The difference also shrinks with the signal itself, or when one electrode quietens.
        if len(self._names) > 3:
            general = np.maximum(median(self._distances - distances, axis=-1), 0)
            fall -= np.maximum(general[..., rows, None], general[..., None, :])
        else:
            fall -= np.maximum(-size.max(axis=-1), 0)[..., None, None]
        return np.asarray(fall / np.maximum(_LIMITS[:, 4:5], 4 * self._distance_scatter[rows]))

    def _worst_pair(self, scores: Floats, threshold: float) -> tuple[str, ...]:
        if scores.max() <= threshold:
            return ()
        pair = np.unravel_index(scores.argmax(), scores.shape)
        return tuple(self._names[column] for column in sorted(map(int, pair)))


class _Swing:
    """The task's own change, from its loudest class towards its quietest, as bands x decoded."""

    def __init__(self, swing: Floats) -> None:
        quietest, self._loudest = swing
        self._task = quietest - self._loudest
        shape = self._task - self._task.mean(axis=0)
        distinctness = np.linalg.norm(shape, axis=0) + 1e-6
        self._weights = shape / distinctness**2
        # A task that changes all bands alike has no shape, and gets the benefit of the doubt.
        doubt = _BAND_NOISE / distinctness
        self._doubts = np.array([doubt, -doubt])[:, None]

    def in_all_bands_but_one(self, change: Floats) -> Floats:
        """From (...) x bands x decoded to (...) x 2 x decoded: each one's fall and its rise.

        What has the shape of the task's own change is taken out first. Otherwise rest would hide a
        fall, and strong imagery would look like one.
        """
        beyond = change - self._loudest
        share = np.add.reduce(beyond * self._weights, axis=-2)
        shares = np.clip(share[..., None, None, :] + self._doubts, 0, 1)
        unexplained = beyond[..., None, :, :] - shares * self._task
        unexplained.sort(axis=-2)
        return np.stack([-unexplained[..., 0, -2, :], unexplained[..., 1, 1, :]], axis=-2)


def _unbridged(distances: Floats, n_decoded: int) -> Floats:
    """Decoded x all: the distances from which a bridge falls.

    An electrode that is not decoded may have been noisy in calibration. So it counts as
    bridged only when it comes much closer than any electrode was then.
    """
    rows = distances[:n_decoded].copy()
    itself = np.eye(n_decoded, len(distances), dtype=bool)
    nearest = np.where(itself, np.inf, rows).min(axis=1, keepdims=True)
    rows[:, n_decoded:] = nearest
    return rows


class _Places:
    """An electrode's place on the head shows in how far its signal is from every other's."""

    def __init__(
        self, distances: Floats, scatter: Floats, n_decoded: int, tolerance: float
    ) -> None:
        # Decoded x all x witnesses: how the two electrodes of a pair differ, as a third sees it.
        contrast = distances[:n_decoded, None, :] - distances[None, :, :]
        itself = np.eye(len(distances), dtype=bool)
        is_witness = ~(itself[:n_decoded, None, :] | itself[None, :, :])
        contrast *= is_witness
        n_witnesses = len(distances) - 2
        if n_witnesses >= _ENOUGH_WITNESSES:
            # Noise or gain moves an electrode away from all others alike; a swap does not.
            contrast -= is_witness * contrast.sum(axis=2, keepdims=True) / n_witnesses
        strength = (contrast**2).sum(axis=2)
        usual = tolerance * np.hypot(np.median(scatter), _LEAST_SCATTER)
        told_apart = strength > (_LEAST_SWAP_CONTRAST * usual) ** 2
        self._weights = contrast * (told_apart / np.maximum(strength, 1e-12))[..., None]
        self._distances = distances
        self._n_decoded = n_decoded

    def exchanged(self, distances: Floats, general: Floats) -> Floats:
        """(...) x decoded x all: how far both of a pair have gone towards the other's place.

        It is 0 for a pair that is as it was, and 1 for a swap. `general` is the change in
        size that all electrodes share.
        """
        moved = distances - self._distances - general[..., None, None]
        first = -np.einsum("ijk,...ik->...ij", self._weights, moved[..., : self._n_decoded, :])
        second = np.einsum("ijk,...jk->...ij", self._weights, moved)
        # One that goes much further than the other has changed in some other way.
        return np.asarray((first + second) / 2 - np.abs(first - second) / 2)


def _most_telling(found: Mapping[Kind, Change]) -> tuple[Change, ...]:
    """A bridge or a swap changes sizes too, and is the cause to name."""
    bridge = found.get("bridged")
    swap = found.get("swapped")
    # A bridge takes both electrodes halfway to each other's place, and a swap brings one of
    # them closer to a third.
    if bridge and (swap is None or swap.channels == bridge.channels):
        return (bridge,)
    if swap:
        return (swap,)
    return tuple(found.values())


def describe(changes: Sequence[Change], n_decoded: int) -> str:
    """Put changes into words, as in "C4 has become weaker", with no full stop."""
    parts = []
    for change in changes:
        names = " and ".join(change.channels)
        if change.kind == "bridged":
            parts.append(f"{names} now give the same signal")
        elif change.kind == "swapped":
            parts.append(f"{names} seem to have changed places")
        elif len(change.channels) == n_decoded > 2:
            parts.append(f"Every electrode has become {change.kind}")
        elif len(change.channels) == 1:
            parts.append(f"{names} has become {change.kind}")
        else:
            parts.append(f"{', '.join(change.channels)} have become {change.kind}")
    return ", and ".join(parts)
