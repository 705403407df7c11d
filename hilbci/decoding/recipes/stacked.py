"""`stacked`: one pmean decoder for each stationary stretch of the training trials."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import log_softmax, logsumexp

from hilbci.core.signal import Floats
from hilbci.decoding.parts.changepoints import change_points, merge_and_split
from hilbci.decoding.recipe import Classifier, Recipe, balanced_log_loss, prefixed, unprefixed
from hilbci.decoding.recipes.adaptive import PMEAN_LDA, PMEAN_SVM, PmeanRecipe
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet

# The size of the smallest part, in trials: the default, and those that tuning tries.
_USUAL_SIZE = 50
_SIZES = range(40, 101, 5)
_TUNING_SHARE = 0.25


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
