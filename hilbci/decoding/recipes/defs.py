"""`defs`: 270 descriptors of each channel, of which differential evolution keeps 80.

They are 5 band powers, 10 statistics and 255 wavelet-packet energies.
"""

from dataclasses import dataclass

import numpy as np
import pywt
from scipy.special import xlogy
from sklearn.preprocessing import StandardScaler

from hilbci.core.signal import Floats
from hilbci.decoding.parts.classifiers import ClassifierKind, classifier_scores, fit_classifier
from hilbci.decoding.parts.evolution import DEFS
from hilbci.decoding.recipe import Classifier, Extractor, Recipe, Stateless
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet

_BANDS = ((0.5, 3), (4, 8), (8, 12), (12, 30), (30, 60))
_LEVELS = 7
_TINY = np.finfo(float).tiny
_FOLDS = 5


def describe(signals: Floats, sfreq: float) -> Floats:
    """Channels x samples in, channels x 270 out. Powers are logarithms."""
    hz = np.fft.rfftfreq(signals.shape[1], 1 / sfreq)
    power = np.abs(np.fft.rfft(signals)) ** 2 / signals.shape[1] ** 2
    bands = [power[:, (low <= hz) & (hz <= high)].sum(axis=1) for low, high in _BANDS]
    shares = power / (power.sum(axis=1, keepdims=True) + _TINY)
    mean = signals.mean(axis=1)
    spread = signals.std(axis=1) + _TINY
    standard = (signals - mean[:, None]) / spread[:, None]
    squared = standard * standard
    statistics = [
        mean,
        np.median(signals, axis=1),
        spread,
        np.abs(standard).mean(axis=1) * spread,
        (squared * standard).mean(axis=1),
        (squared * squared).mean(axis=1),
        -xlogy(shares, shares).sum(axis=1),
        hz[power.argmax(axis=1)],
        np.log(power.max(axis=1) + _TINY),
        shares.max(axis=1),
    ]
    log_bands = np.log(np.column_stack(bands) + _TINY)
    log_energies = np.log(packet_energies(signals) + _TINY)
    return np.column_stack([log_bands, *statistics, log_energies])


def packet_energies(signals: Floats) -> Floats:
    """The energy in every node of a db4 packet tree, level by level, from the root."""
    nodes = signals[:, None]
    energies = [(nodes**2).sum(axis=2)]
    for _ in range(_LEVELS):
        halves = np.stack(pywt.dwt(nodes, "db4", "periodization"), axis=2)
        nodes = halves.reshape(len(signals), -1, halves.shape[-1])
        energies.append((nodes**2).sum(axis=2))
    return np.hstack(energies)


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
