"""What a decoder consists of: features from each window, and a classifier of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet


class Extractor(ABC):
    """Windows are bands x samples x channels. Nothing here ever sees a label."""

    # Such an extractor is given every hop through `advance`, and no window is kept for it.
    by_hop = False

    @abstractmethod
    def features(self, window: Floats) -> Floats:
        """Must change no state, since it is skipped where nobody needs the decision."""

    def advance(self, window: Floats, leaving: Floats | None) -> None:  # noqa: B027
        """Called for every whole window, with the hop that left it; None after a restart."""

    def learn(self, window: Floats) -> None:  # noqa: B027
        """Called for every sixth window."""

    def memory(self) -> Arrays:
        """What `learn` has gathered."""
        return {}

    def recall(self, memory: Arrays) -> None:  # noqa: B027
        """Go on from where another extractor stopped, on the same signal."""


@dataclass(frozen=True)
class Stateless(Extractor):
    compute: Callable[[Floats], Floats]

    def features(self, window: Floats) -> Floats:
        return self.compute(window)


@dataclass(frozen=True)
class Classifier:
    # From one window's features, or many, to log-odds per class, up to a common factor.
    scores: Callable[[Floats], Floats]
    # Given every sixth clean window, without its label.
    adapt: Callable[[Floats], None] | None = None


class Recipe(ABC):
    longest_window = 4.0
    min_trials = 3  # per class; 0 where nothing is learnt
    default_cleaning: tuple[str, ...] = ()
    needs_frequencies = False
    needs_background = False
    takes_prior = False
    long_blocks = False
    reads_band_power = True  # False where only narrow peaks count, which muscle cannot make
    reads_eye_state = False
    # Widens the guard's limits, for features such as peaks and ratios that mind gain little.
    guard_tolerance = 1.0

    @abstractmethod
    def bands(self, task: Task) -> tuple[Band, ...]: ...

    def extractor(self, task: Task) -> Extractor:
        return Stateless(covariances)

    @abstractmethod
    def fit(self, task: Task, data: TrainingSet) -> Arrays: ...

    @abstractmethod
    def classifier(self, task: Task, arrays: Arrays) -> Classifier: ...

    def streaming(self, task: Task, arrays: Arrays) -> tuple[Extractor, Classifier]:
        """The same scores for a running signal, by a shorter way where the fit allows one."""
        return self.extractor(task), self.classifier(task, arrays)


def covariances(window: Floats) -> Floats:
    return np.asarray(window.swapaxes(-1, -2) @ window / window.shape[-2])


def held_out_scores(recipe: Recipe, task: Task, data: TrainingSet, folds: Ints) -> Floats:
    """Each window's scores from a fit that never saw its fold."""
    scores = np.empty((len(folds), len(task.classes)))
    for fold in np.unique(folds):
        rest = data.where(folds != fold)
        if len(np.unique(rest.labels)) < len(task.classes):
            raise HilbciError("Too few trials have clean signal to test on. Record more trials.")
        classifier = recipe.classifier(task, recipe.fit(task, rest))
        scores[folds == fold] = classifier.scores(data.features[folds == fold])
    return scores


def balanced_log_loss(scores: Floats, labels: Ints) -> float:
    truth = log_softmax(scores, axis=1)[np.arange(len(labels)), labels]
    return -float(np.average(truth, weights=1 / np.bincount(labels)[labels]))


def prefixed(arrays: Arrays, part: str) -> dict[str, Floats]:
    """The arrays of one part of a larger decoder."""
    return {f"{part}.{name}": array for name, array in arrays.items()}


def unprefixed(arrays: Arrays, part: str) -> Arrays:
    start = f"{part}."
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}
