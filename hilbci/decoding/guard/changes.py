"""Has an electrode become weaker, stronger, bridged or swapped since calibration?

Imagery weakens a few bands, while a poor contact weakens them all. So a change of size counts
only as far as every band but one shows it. Each test gives a score, which is 1 at its limit.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hilbci.core.signal import Floats
from hilbci.decoding.guard.baseline import Baseline, against_others
from hilbci.decoding.guard.spectra import Snapshot, median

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
_LEAST_SCATTER = 0.08  # a short calibration can look steadier than the person is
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
        self, baseline: Baseline, columns: Mapping[str, int], tolerance: float = 1.0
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
        self._level_swing = _Swing(baseline.level_swing.numpy())
        self._relative_swing = _Swing(baseline.relative_swing.numpy())
        self._level_unit = tolerance * np.hypot(baseline.level_scatter.numpy(), _LEAST_SCATTER)
        relative_scatter = baseline.relative_scatter.numpy()
        self._relative_unit = tolerance * np.hypot(relative_scatter, _LEAST_SCATTER)
        self._is_steady = relative_scatter < _MOST_STEADY_SCATTER
        self._distances = baseline.distances.numpy()[np.ix_(kept, kept)]
        self._distance_scatter = baseline.distance_scatter.numpy()[np.ix_(kept, kept)]
        self._unbridged = _unbridged(self._distances, self._n_decoded)
        self._places = _Places(self._distances, self._distance_scatter, self._n_decoded, tolerance)
        self._recent: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=_SPANS[-1].snapshots)

    @property
    def has_seen_enough(self) -> bool:
        """Whether no `changes` means that there is none, and not that it is too soon to tell."""
        return len(self._recent) == self._recent.maxlen

    def add(self, snapshot: Snapshot) -> None:
        """Take the next snapshot, and bring `changes` up to date. Use it from one thread only."""
        decoded = self._columns[: self._n_decoded]
        # The decoder gives no decision on a dead electrode, so it proves nothing here.
        if not snapshot.alive[decoded].all():
            return
        change = snapshot.levels[:, decoded] - self._levels
        distances = snapshot.distances[np.ix_(self._columns, self._columns)]
        self._recent.append((change, against_others(change), distances))
        threshold = 1.0
        if self.changes:
            threshold = _MENDED_BELOW
        history = [np.array(each) for each in zip(*self._recent, strict=True)]
        found: dict[Kind, Change] = {}
        for span in _SPANS:
            if len(self._recent) >= span.snapshots:
                medians = [median(each[-span.snapshots :]) for each in history]
                for difference in self._compare(span, threshold, *medians):
                    found[difference.kind] = difference
        if found:
            self._clear_snapshots = 0
        else:
            self._clear_snapshots += 1
        if found or self._clear_snapshots >= _MENDED_SNAPSHOTS:
            self.changes = _most_telling(found)

    def _compare(
        self, span: _Span, threshold: float, change: Floats, relative: Floats, distances: Floats
    ) -> Iterator[Change]:
        fall, rise = self._level_swing.in_all_bands_but_one(change) / self._level_unit
        weaker = fall / span.weaker > threshold
        stronger = rise / span.stronger > threshold
        fall, rise = self._relative_swing.in_all_bands_but_one(relative) / self._relative_unit
        below = fall / span.weaker_than_others > threshold
        above = rise / span.stronger_than_others > threshold
        size = median(change)
        # The shortest span judges only the steady electrodes.
        judged = self._is_steady | (span is not _SPANS[0])
        low = judged & (weaker | below)
        high = judged & (stronger | above)
        if low.any() or high.any():
            yield from self._resized(size, low, high)
        pair = self._worst_pair(self._bridge_scores(span, size, distances), threshold)
        if pair:
            yield Change("bridged", pair)
        if span.swap < np.inf:
            scores = self._places.exchanged(distances, float(median(size))) / span.swap
            pair = self._worst_pair(scores, threshold)
            if pair:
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

    def _bridge_scores(self, span: _Span, size: Floats, distances: Floats) -> Floats:
        """Decoded x all: gel between two electrodes makes their difference vanish."""
        rows = slice(self._n_decoded)
        fall = self._unbridged - distances[rows]
        # The difference also shrinks with the signal itself, or when one electrode quietens.
        if len(self._names) > 3:
            general = np.maximum(median((self._distances - distances).T), 0)
            fall -= np.maximum(general[rows, None], general)
        else:
            fall -= max(0.0, -float(size.max()))
        return np.asarray(fall / np.maximum(span.bridge, 4 * self._distance_scatter[rows]))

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
        """2 x decoded: how far each electrode has fallen, and how far it has risen.

        What has the shape of the task's own change is taken out first. Otherwise rest would hide a
        fall, and strong imagery would look like one.
        """
        beyond = change - self._loudest
        share = np.add.reduce(beyond * self._weights)
        shares = np.minimum(np.maximum(share + self._doubts, 0), 1)
        unexplained = beyond - shares * self._task
        unexplained.sort(axis=1)
        return np.array([-unexplained[0, -2], unexplained[1, 1]])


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

    def exchanged(self, distances: Floats, general: float) -> Floats:
        """Decoded x all: how far both electrodes of a pair have gone towards the other's place.

        It is 0 for a pair that is as it was, and 1 for a swap. `general` is the change in
        size that all electrodes share.
        """
        moved = distances - self._distances - general
        first = -np.einsum("ijk,ik->ij", self._weights, moved[: self._n_decoded])
        second = np.einsum("ijk,jk->ij", self._weights, moved)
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
