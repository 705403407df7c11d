"""`defs`: many descriptors of each channel, of which differential evolution keeps 80."""

from dataclasses import dataclass

import numpy as np
from sklearn.preprocessing import StandardScaler

from hilbci.core.signal import Floats
from hilbci.decoding.parts.classifiers import ClassifierKind, classifier_scores, fit_classifier
from hilbci.decoding.parts.descriptors import describe
from hilbci.decoding.parts.evolution import DEFS
from hilbci.decoding.recipe import Classifier, Extractor, Recipe, Stateless
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet

_FOLDS = 5


@dataclass(frozen=True)
class DefsRecipe(Recipe):
    """Selects descriptors on the epochs' means, and fits a classifier of some `kind` to them."""

    kind: ClassifierKind

    longest_window = 3.0
    default_cleaning = ("notch50", "car", "ica")

    def bands(self, task: Task) -> tuple[Band, ...]:
        return ((0.5, 60.0),)

    def extractor(self, task: Task) -> Extractor:
        return Stateless(lambda window: describe(window[0].T.copy(), task.grid.sfreq).ravel())

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        means, labels = data.epoch_means()
        _, first_windows = np.unique(data.epochs, return_index=True)
        folds = data.folds(_FOLDS)[first_windows]
        kept = DEFS().fit(means, labels, folds).selected_
        scaler = StandardScaler().fit(data.features[:, kept])
        fitted = fit_classifier(self.kind, scaler.transform(data.features[:, kept]), data.labels)
        return {
            "kept": kept.astype(float),
            "centre": scaler.mean_,
            "scale": scaler.scale_,
            **fitted,
        }

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        kept = arrays["kept"].astype(np.int64)

        def scores(features: Floats) -> Floats:
            standard = (features[..., kept] - arrays["centre"]) / arrays["scale"]
            return classifier_scores(self.kind, arrays, standard)

        return Classifier(scores)


DEFS_KNN = DefsRecipe("knn")
DEFS_BAYES = DefsRecipe("bayes")
DEFS_TREE = DefsRecipe("tree")
