"""CSP decoders that adapt without labels: pmean, sequential EM and adaptive CSP."""

import numpy as np

from hilbci.core.events import REST
from hilbci.core.signal import Floats
from hilbci.decoding.parts.adaptation import PooledMean, SequentialEM
from hilbci.decoding.parts.linear import fit_probable
from hilbci.decoding.parts.tangent import inverse_root, matrix_function, regularised
from hilbci.decoding.recipe import Classifier
from hilbci.decoding.recipes.csp import WHOLE_BAND, WIDE_BANK, CspRecipe, csp_features
from hilbci.decoding.scores import rivals
from hilbci.decoding.task import Arrays, Task, TrainingSet, class_means

_PLATT_FOLDS = 3
_WHITENING_SECONDS = 60.0


class PmeanRecipe(CspRecipe):
    """CSP with a linear classifier that follows the features' running mean (see PooledMean)."""

    needs_background = True

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        filters, features = self.fit_filters(data)
        linear = fit_probable(self.kind, features, data.labels, data.folds(_PLATT_FOLDS))
        background = csp_features(filters, data.background)
        means = class_means(features, data.labels)
        return {**filters, **PooledMean.start(linear, means, background)}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        among = rivals([label for label in task.classes if label != REST])
        indices = [task.classes.index(label) for label in among]
        follower = PooledMean(arrays, task.grid.stride_seconds, indices)
        return _on_features(arrays, follower)


class SequentialEmRecipe(CspRecipe):
    """CSP with an LDA that keeps learning from its own decisions (see SequentialEM)."""

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        filters, features = self.fit_filters(data)
        return {**filters, **SequentialEM.start(features, data.labels)}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        return _on_features(arrays, SequentialEM(arrays, task.grid.stride_seconds))


def _on_features(arrays: Arrays, follower: PooledMean | SequentialEM) -> Classifier:
    return Classifier(
        lambda covariances: follower.scores(csp_features(arrays, covariances)),
        lambda covariances: follower.adapt(csp_features(arrays, covariances)),
    )


class AdaptiveCspRecipe(CspRecipe):
    """The filters' whitening follows the running mean covariance; their rotation stays."""

    needs_background = True

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        return {**super().fit(task, data), "covariance": regularised(data.background.mean(axis=0))}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        static = super().classifier(task, arrays)
        rate = task.grid.stride_seconds / _WHITENING_SECONDS
        running = arrays["covariance"].copy()
        colouring = matrix_function(running, np.sqrt)
        back = colouring @ inverse_root(running)

        def adapt(covariances: Floats) -> None:
            running[:] += rate * (regularised(covariances) - running)
            back[:] = colouring @ inverse_root(running)

        def scores(covariances: Floats) -> Floats:
            # `back` maps today's signal to one with the calibration's mean covariance.
            return static.scores(back @ covariances @ back.swapaxes(1, 2))

        return Classifier(scores, adapt)


PMEAN_LDA = PmeanRecipe(WIDE_BANK, pairs=1)
PMEAN_SVM = PmeanRecipe(WIDE_BANK, "svm", pairs=1)
SEQUENTIAL_EM = SequentialEmRecipe(WIDE_BANK, pairs=1)
ADAPTIVE_CSP = AdaptiveCspRecipe(WHOLE_BAND)
