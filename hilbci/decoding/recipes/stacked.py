"""`stacked`: one pmean decoder for each stationary stretch of the training trials."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import log_softmax, logsumexp

from hilbci.core.signal import Floats
from hilbci.decoding.recipe import Classifier, Recipe, balanced_log_loss, prefixed, unprefixed
from hilbci.decoding.recipes.adaptive import PMEAN_LDA, PMEAN_SVM, PmeanRecipe
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet

_SHORTEST = 2
_PENALTY = 3.0  # per change point, times the noise variance and log(n)
# The size of the smallest part, in trials: the default, and those that tuning tries.
_USUAL_SIZE = 50
_SIZES = range(40, 101, 5)
_TUNING_SHARE = 0.25


def change_points(series: Floats) -> list[int]:
    """The edges of the optimal partition, from 0 to the length.

    ruptures does the same, but does not install on Python 3.14.
    """
    n = len(series)
    if n < 2 * _SHORTEST:
        return [0, n]
    # Successive differences measure the noise without the changes.
    scaled = (series - series.mean()) / (np.median(np.abs(np.diff(series))) / 0.954 + 1e-12)
    sums = np.r_[0, scaled.cumsum()]
    squares = np.r_[0, (scaled**2).cumsum()]
    best = np.r_[0, np.full(n, np.inf)]
    previous = np.zeros(n + 1, int)
    for stop in range(_SHORTEST, n + 1):
        starts = np.arange(stop - _SHORTEST + 1)
        spread = (
            squares[stop] - squares[starts] - (sums[stop] - sums[starts]) ** 2 / (stop - starts)
        )
        costs = best[starts] + spread + _PENALTY * np.log(n)
        previous[stop] = costs.argmin()
        best[stop] = costs.min()
    edges = [n]
    while edges[-1]:
        edges.append(int(previous[edges[-1]]))
    return edges[::-1]


def merge_and_split(series: Floats, edges: list[int], min_size: int) -> list[int]:
    """Parts below `min_size` join the more similar neighbour; those above twice that are split."""
    edges = list(edges)
    while len(edges) > 2:
        sizes = np.diff(edges)
        if sizes.min() >= min_size:
            break
        small = int(sizes.argmin())
        parts = np.split(series, edges[1:-1])
        neighbours = [i for i in (small - 1, small + 1) if 0 <= i < len(parts)]
        distances = [_divergence(parts[small], parts[i]) for i in neighbours]
        nearest = neighbours[int(np.argmin(distances))]
        del edges[max(small, nearest)]
    result = [0]
    for start, stop in pairwise(edges):
        count = (stop - start) // min_size if stop - start > 2 * min_size else 1
        result += [start + (stop - start) * i // count for i in range(1, count + 1)]
    return result


def _divergence(a: Floats, b: Floats) -> float:
    """Symmetric Kullback-Leibler divergence of two Gaussians, up to constants."""
    var_a = a.var() + 1e-9
    var_b = b.var() + 1e-9
    shift = (a.mean() - b.mean()) ** 2
    return float((var_a + shift) / var_b + (var_b + shift) / var_a)


@dataclass(frozen=True)
class StackedRecipe(Recipe):
    """Cuts the training trials where the signal changes, and fits a `member` to each part.

    The members' probabilities are added up, and each member adapts by itself.
    """

    member: PmeanRecipe

    needs_background = True

    def bands(self, task: Task) -> tuple[Band, ...]:
        return self.member.bands(task)

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        partitions = _partitions(data)
        size = self._tune(task, data)
        return self._fit(task, data, partitions[size])

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        parts = range(len(arrays["edges"]) - 1)
        members = [self.member.classifier(task, unprefixed(arrays, str(part))) for part in parts]

        def scores(covariances: Floats) -> Floats:
            posteriors = [log_softmax(member.scores(covariances), axis=-1) for member in members]
            return np.asarray(logsumexp(np.stack(posteriors), axis=0))

        def adapt(covariances: Floats) -> None:
            for member in members:
                if member.adapt:
                    member.adapt(covariances)

        return Classifier(scores, adapt)

    def _fit(self, task: Task, data: TrainingSet, edges: tuple[int, ...]) -> Arrays:
        order = np.unique(data.trials, return_inverse=True)[1]
        parts = [data.where((start <= order) & (order < stop)) for start, stop in pairwise(edges)]
        if any(len(np.unique(part.labels)) < len(task.classes) for part in parts):
            parts = [data]
            edges = (0, edges[-1])
        arrays = {"edges": np.array(edges, float)}
        for index, part in enumerate(parts):
            arrays |= prefixed(self.member.fit(task, part), str(index))
        return arrays

    def _tune(self, task: Task, data: TrainingSet) -> int:
        """The smallest part's size that best predicts the last trials from the earlier ones."""
        late = data.trials > np.quantile(data.trials, 1 - _TUNING_SHARE)
        early = data.where(~late)
        later = data.where(late)
        partitions = _partitions(early)
        if len(set(partitions.values())) == 1 or len(np.unique(early.labels)) < len(task.classes):
            return _USUAL_SIZE
        losses = {}
        for edges in set(partitions.values()):
            classifier = self.classifier(task, self._fit(task, early, edges))
            losses[edges] = balanced_log_loss(classifier.scores(later.features), later.labels)
        return min(partitions, key=lambda size: (losses[partitions[size]], abs(size - _USUAL_SIZE)))


def _partitions(data: TrainingSet) -> dict[int, tuple[int, ...]]:
    """For each smallest size, the edges of the parts, counted in trials."""
    log_variance = np.log(np.einsum("nbii->ni", data.features)).mean(axis=1)
    series = np.array([log_variance[data.trials == t].mean() for t in np.unique(data.trials)])
    edges = change_points(series)
    return {size: tuple(merge_and_split(series, edges, size)) for size in _SIZES}


STACKED_LDA = StackedRecipe(PMEAN_LDA)
STACKED_SVM = StackedRecipe(PMEAN_SVM)
