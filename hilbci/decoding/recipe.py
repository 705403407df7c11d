"""What a decoder consists of: features from each window, and a classifier of them.

To add a built-in decoder, subclass `Recipe` and give an instance of it an entry point in
`hilbci.decoders`. `recipes/eye_state.py` is a short example. A recipe runs in the session's own
process, so other people's decoders come in through `own/` instead.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import log_softmax

from hilbci.config.catalog import load_plugin
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.feature_store import batches
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Prior, Task, TrainingSet


class Extractor(ABC):
    """Turns a window of signal into features, without ever seeing a label.

    A window is bands x samples x channels, cleaned and filtered into the task's bands. It is a view
    of a buffer that is reused, so copy whatever you keep. Each signal gets an extractor of its own,
    which one thread calls at a time. In a session, all the calls for one hop must take well under
    its 40 ms. Only `features` has to be implemented.
    """

    # If True, `advance` is given each new hop in place of the window, `learn` is never called,
    # and the window that `features` is given holds no signal. This saves copying the samples.
    by_hop = False

    @abstractmethod
    def features(self, window: Floats) -> Floats:
        """Return the window's features, as an array whose shape is the same for every window.

        This must not change any later result, since it is skipped where nobody needs the decision.
        """

    def sketch(self, window: Floats) -> Any:
        """Take from the window what `finish` needs. Like `features`, it changes no later result.

        Override both where many windows are quicker as one array.
        """
        return self.features(window)

    def finish(self, sketches: Sequence[Any]) -> Sequence[Floats] | Floats:
        """Return the features of each of these windows, just as `features` would have."""
        return sketches

    def advance(self, window: Floats, leaving: Floats | None) -> None:  # noqa: B027
        """Update any running state. This is called for every usable window, before `features`.

        `leaving` is the hop that has just left the window, as bands x samples x channels. It is
        None for the first window after a start or a break in the signal.
        """

    def learn(self, window: Floats) -> None:  # noqa: B027
        """Adapt to the signal. This is called for every sixth window while adaptation is on.

        It runs before the artifact gate, so the window may hold an artifact.
        """

    def memory(self) -> Arrays:
        """Return what `learn` has gathered, to be stored in the model's file."""
        return {}

    def recall(self, memory: Arrays) -> None:  # noqa: B027
        """Go on from another extractor's `memory`, which was gathered on the same signal."""


@dataclass(frozen=True)
class Stateless(Extractor):
    """An extractor that is just a function from a window to its features."""

    compute: Callable[[Floats], Floats]

    def features(self, window: Floats) -> Floats:
        return self.compute(window)


@dataclass(frozen=True)
class Classifier:
    """The fitted half of a decoder, which turns features into a score for each class."""

    # Takes one window's features and returns one score per class, in the task's order. Given
    # many windows along a first axis, it returns windows x classes. Scores are log-odds up to
    # a common factor, which training finds.
    scores: Callable[[Floats], Floats]
    # If set, it is given the features of every sixth window that passes the artifact gate,
    # without a label, and may change what `scores` returns from then on.
    adapt: Callable[[Floats], None] | None = None


class Recipe(ABC):
    """One way to decode: which bands to filter, which features to take, and how to classify.

    Training calls `bands`, runs an `extractor` over the recordings, and calls `fit`. Decoding calls
    `streaming`, which by default pairs a new `extractor` with a `classifier`.

    One instance serves every model and thread, so it must keep no state. All that is learnt goes
    into the arrays that `fit` returns. For a task or data that it cannot handle, a method raises
    HilbciError with a message that says what to do.
    """

    # In seconds. Training takes a shorter window if the trials are shorter.
    longest_window = 4.0
    # How many clean trials of each class `fit` needs; 0 if it learns nothing.
    min_trials = 3
    # The steps from `cleaning.STEPS` that are used unless the user names others.
    default_cleaning: tuple[str, ...] = ()
    # Whether it needs `Task.frequencies`, the rates at which the targets flicker.
    needs_frequencies = False
    # Whether it is given them if there are any, without needing them.
    takes_frequencies = False
    # Whether its classifier is a researcher's own, of which nothing is known beforehand.
    is_own = False
    # Whether `fit` needs `TrainingSet.background` to cover the time between the trials too.
    needs_background = False
    # Whether `fit` can start from `TrainingSet.prior`, a decoder of other people.
    takes_prior = False
    # Whether it starts from the built-in weights, and keeps to `Task.focus`.
    is_focused = False
    # Whether it has `contributions`, and so can say where control comes from.
    names_electrodes = False
    # Whether `fit` uses only each epoch's mean features. Validation then copies far less.
    fits_epoch_means = False
    # Whether it trains on a few long periods. Validation then scores windows, not periods.
    long_blocks = False
    # Whether it judges only the window that begins at each stimulus, and none on the grid.
    follows_stimuli = False
    # Whether muscle could mislead it. False if only narrow peaks count, which muscle cannot make.
    reads_band_power = True
    # Whether the eyes are what it decodes, so that they are allowed to follow the cue.
    reads_eye_state = False
    # A factor on the limits within which the electrodes must stay as they were in calibration.
    # Features such as peaks and ratios depend little on gain, and can bear more than 1.
    guard_tolerance = 1.0

    @abstractmethod
    def bands(self, task: Task) -> tuple[Band, ...]:
        """Return the pass bands to filter the signal into, each as (low, high) in Hz.

        `task.bands` is still empty here. The bands may then be narrowed or dropped to suit the
        sampling rate and the user's choice, so the other methods must read `task.bands`.
        """

    def extractor(self, task: Task) -> Extractor:
        """Return a new extractor. The default one gives each band's covariance matrix."""
        return Stateless(covariances)

    @abstractmethod
    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        """Learn from labelled features, and return the result as named arrays of finite floats.

        The arrays are stored in the model's file, and are all that `classifier` is given.
        Cross-validation calls this again for each fold. It must not change `data`, and the same
        data must give the same arrays, so seed whatever is random.
        """

    @abstractmethod
    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        """Return a new classifier from the arrays that `fit` returned.

        It must not change the arrays: one that adapts keeps its own copies. If they come from
        a damaged file, a LookupError, ValueError or TypeError makes `load_model` refuse it.
        """

    def period_mean(self, task: Task, features: Floats) -> Floats:
        """Sum up the features of one period's windows, for `comparable`."""
        return np.asarray(features.mean(axis=0, dtype=float))

    def comparable(self, task: Task, features: Floats) -> Floats:
        """Turn some periods' mean features into periods x values, for the release test.

        That test weighs every value alike, so by default each is scaled to the same spread.
        """
        values = features.reshape(len(features), -1)
        return np.asarray(values / (values.std(axis=0) + np.finfo(np.float32).tiny))

    def expected_scores(
        self, task: Task, prior: Prior | None, features: Floats
    ) -> dict[str, Floats]:
        """For each cue that is known beforehand, how much each period looks like an attempt at it.

        `features` are the periods' means. The release test looks along these scores first.
        """
        return {}

    def contributions(self, task: Task, arrays: Arrays, features: Floats) -> Floats:
        """Periods x classes x channels: what each electrode adds to each score."""
        raise NotImplementedError

    def streaming(self, task: Task, arrays: Arrays) -> tuple[Extractor, Classifier]:
        """Return a new extractor and classifier for a running signal.

        Override this if knowing the fit allows a quicker way to the same scores. This classifier is
        only given one window's features at a time.
        """
        return self.extractor(task), self.classifier(task, arrays)


@cache  # the live loop asks after each trial
def load_recipe(name: str) -> Recipe:
    """The installed recipe of this name. Raises HilbciError if it is unknown or is no Recipe."""
    recipe = load_plugin("decoders", name)
    if not isinstance(recipe, Recipe):
        raise HilbciError(
            f"The decoder plugin '{name}' is no recipe. To use a function that returns a "
            "scikit-learn classifier, name it as in --decoder mine:make."
        )
    return recipe


def covariances(window: Floats) -> Floats:
    """From (...) x samples x channels of zero-mean signal to (...) x channels x channels."""
    return np.asarray(window.swapaxes(-1, -2) @ window / window.shape[-2])


def held_out_scores(recipe: Recipe, task: Task, data: TrainingSet, folds: Ints) -> Floats:
    """Score each window with a fit that never saw its fold, and return windows x classes.

    `folds` has each window's fold. Raises HilbciError if leaving a fold out leaves a class with no
    window.
    """
    scores = np.empty((len(folds), len(task.classes)))
    source = data
    source_folds = folds
    if recipe.fits_epoch_means:
        source, first_windows = data.by_epoch()
        source_folds = folds[first_windows]
    for fold in np.unique(folds):
        training = source.where(source_folds != fold)
        if len(np.unique(training.labels)) < len(task.classes):
            raise HilbciError("Too few trials have clean signal to test on. Record more trials.")
        classifier = recipe.classifier(task, recipe.fit(task, training))
        del training  # or two folds' copies would be in memory at once
        for rows, features in batches(data.features, np.flatnonzero(folds == fold)):
            scores[rows] = classifier.scores(features)
    return scores


def balanced_log_loss(scores: Floats, labels: Ints) -> float:
    """The cross-entropy of windows x classes of scores, with every class weighing the same."""
    truth = log_softmax(scores, axis=1)[np.arange(len(labels)), labels]
    return -float(np.average(truth, weights=1 / np.bincount(labels)[labels]))


def prefixed(arrays: Arrays, part: str) -> dict[str, Floats]:
    """Name each array "part.name", so that several decoders' arrays fit into one model."""
    return {f"{part}.{name}": array for name, array in arrays.items()}


def unprefixed(arrays: Arrays, part: str) -> Arrays:
    """Take out the arrays that `prefixed` named for `part`, under their own names."""
    start = f"{part}."
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}
