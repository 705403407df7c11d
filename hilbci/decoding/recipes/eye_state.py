"""`eye-state`: the ratio of beta to alpha power in each channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.classifiers import ClassifierKind, classifier_scores, fit_classifier
from hilbci.decoding.recipe import Classifier, Extractor, Recipe
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Grid, Task, TrainingSet

_ALPHA = (8.0, 12.0)
_BETA = (13.0, 17.0)


class SlidingDft:
    """Keeps `spectrum` (bins x channels) up to date as a window of `length` samples slides.

    The update is X <- (X - oldest + newest) e^(j 2 pi k / L), for a whole hop of samples at once.
    """

    def __init__(self, bins: Ints, length: int, hop: int) -> None:
        self._direct = np.exp(-2j * np.pi * np.outer(bins, np.arange(length)) / length)
        self._turn = np.exp(2j * np.pi * bins * hop / length)[:, None]
        self._hop = hop
        self._hops_per_window = length // hop
        self._slid = 0
        self.spectrum: NDArray[Any] = np.zeros((len(bins), 1), np.complex128)

    def advance(self, window: Floats, leaving: Floats | None) -> None:
        """Samples x channels. Starting afresh once per window keeps rounding from building up."""
        if leaving is None or self._slid >= self._hops_per_window:
            self.spectrum = self._direct @ window
            self._slid = 0
            return
        change = self._direct[:, : self._hop] @ (window[-self._hop :] - leaving)
        self.spectrum = (self.spectrum + change) * self._turn
        self._slid += 1


@dataclass(frozen=True)
class EyeStateRecipe(Recipe):
    """Tells open eyes from closed ones, which strengthen alpha. `kind` names the classifier."""

    kind: ClassifierKind

    longest_window = 10.0
    min_trials = 1
    long_blocks = True
    reads_eye_state = True
    guard_tolerance = 1.75

    def bands(self, task: Task) -> tuple[Band, ...]:
        return ((4.0, 30.0),)

    def extractor(self, task: Task) -> Extractor:
        return _PowerRatio(task.grid)

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        return fit_classifier(self.kind, data.features, data.labels)

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        return Classifier(lambda features: classifier_scores(self.kind, arrays, features))


class _PowerRatio(Extractor):
    def __init__(self, grid: Grid) -> None:
        hz = np.fft.rfftfreq(grid.length, 1 / grid.sfreq)
        alpha, beta = (np.flatnonzero((low <= hz) & (hz <= high)) for low, high in (_ALPHA, _BETA))
        self._n_alpha = len(alpha)
        self._dft = SlidingDft(np.hstack([alpha, beta]), grid.length, grid.hop)

    def advance(self, window: Floats, leaving: Floats | None) -> None:
        if leaving is None:
            self._dft.advance(window[0], None)
        else:
            self._dft.advance(window[0], leaving[0])

    def features(self, window: Floats) -> Floats:
        # The ratio is skewed, and its logarithm suits the linear classifiers.
        power = np.abs(self._dft.spectrum) ** 2 + np.finfo(float).tiny
        alpha, beta = np.split(power, [self._n_alpha])
        return np.asarray(np.log(beta.mean(axis=0) / alpha.mean(axis=0)))


EYE_SVM = EyeStateRecipe("svm")
EYE_LDA = EyeStateRecipe("lda")
EYE_TREE = EyeStateRecipe("tree")
EYE_REGRESSION = EyeStateRecipe("regression")
