"""Our recipes as a scikit-learn classifier of epochs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from hilbci.core.errors import HilbciError
from hilbci.core.events import CUE_CLASSES, OTHER, REST, TARGET
from hilbci.core.signal import Floats
from hilbci.decoding.epoch_input import EpochInput
from hilbci.decoding.fit.preparation import MIN_WINDOW_SECONDS
from hilbci.decoding.method import EVOKED, Method
from hilbci.decoding.recipe import Extractor, Recipe, load_recipe
from hilbci.decoding.stream.filters import band_pass
from hilbci.decoding.task import Grid, TrainingSet

_USUAL_MICROVOLTS = 10.0
_SETTLING_SECONDS = 0.5
# The names under which other libraries know hilbci's classes.
_KNOWN_AS = {
    **CUE_CLASSES,
    **{"left_hand": "left", "right_hand": "right"},
    **dict.fromkeys(("nontarget", "non-target", "non_target"), OTHER),
}


class EpochClassifier(ClassifierMixin, BaseEstimator):
    """One of hilbci's decoders, as a scikit-learn classifier.

    `X` is an array of trials x channels x samples in any unit, or MNE's `Epochs`. Each epoch is
    filtered and classified by itself, so nothing adapts, and there is no cleaning and no artifact
    gate. Only EEG is decoded, and from `Epochs` by name and at the fitted rate. Bad input raises
    ValueError.

    Args:
        decoder: A name from `hilbci list`. "auto" chooses one to suit the classes.
        sfreq: The sampling rate in Hz. `Epochs` bring their own.
        ch_names: The electrodes' names. With them, and with classes called "left" and "right" or
            "left_hand" and "right_hand", "auto" knows where to expect a difference.
        band: The lowest and the highest frequency to use, in Hz.
        frequencies: For SSVEP, each class's flicker rate in Hz. A class without one is rest.
        class_names: What numbered labels stand for, from the lowest number up. MOABB numbers its
            classes in alphabetical order. Without it, the `event_id` of `Epochs` is used.
    """

    def __init__(
        self,
        decoder: str = "auto",
        *,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        band: tuple[float, float] | None = None,
        frequencies: Mapping[Any, float] | None = None,
        class_names: Sequence[str] | None = None,
    ) -> None:
        self.decoder = decoder
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.band = band
        self.frequencies = frequencies
        self.class_names = class_names

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn from epochs and their labels, of which there must be two kinds at least."""
        given = EpochInput.of(X)
        self.channels_ = given.eeg_channels(self.ch_names)
        epochs = given.pick(self.channels_)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        if labels.shape != epochs.shape[:1] or len(self.classes_) < 2:
            raise ValueError("y needs one label for each epoch, and two classes at least.")
        with _as_value_error():
            recipe = self._plan(given, labels)
            if np.bincount(labels).min() < recipe.min_trials:
                raise ValueError(f"Each class needs {recipe.min_trials} epochs at least.")
            # The recipes expect microvolts, and MNE gives volts.
            self.scale_ = _USUAL_MICROVOLTS / (float(np.median(epochs.std(axis=2))) or 1.0)
            extractor = recipe.extractor(self.task_)
            for epoch in epochs:
                for window in self._windows(epoch):
                    extractor.learn(window)
            self.memory_ = dict(extractor.memory())
            features = [self._features(extractor, epoch) for epoch in epochs]
            numbers = np.repeat(np.arange(len(epochs)), len(features[0]))
            windows = np.concatenate(features)
            data = TrainingSet(windows, labels[numbers], numbers, numbers, windows)
            self.arrays_ = dict(recipe.fit(self.task_, data))
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The most likely class of each epoch."""
        best = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Epochs x classes, in the order of `classes_`. They rank well, but are not calibrated."""
        check_is_fitted(self, "arrays_")
        given = EpochInput.of(X)
        task = self.task_
        if given.sfreq and not np.isclose(given.sfreq, task.grid.sfreq):
            raise ValueError(
                f"The epochs have {given.sfreq:g} Hz, and those in fit had {task.grid.sfreq:g} Hz. "
                "Resample them."
            )
        epochs = given.pick(self.channels_)
        if epochs.shape[2] < task.grid.length:
            raise ValueError(
                f"The epochs need {task.grid.length} samples at least, as in fit, but X has the "
                f"shape {epochs.shape}."
            )
        recipe = load_recipe(self.decoder_)
        extractor = recipe.extractor(task)
        extractor.recall(self.memory_)
        classifier = recipe.classifier(task, self.arrays_)
        log_chances = []
        for epoch in epochs:
            scores = classifier.scores(self._features(extractor, epoch))
            log_chances.append(log_softmax(scores, axis=1).mean(axis=0))
        return np.asarray(softmax(log_chances, axis=1))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def _plan(self, given: EpochInput, labels: NDArray[Any]) -> Recipe:
        """Choose the recipe, and set `decoder_` and `task_`."""
        shape = given.values.shape
        sfreq = given.sfreq or self.sfreq
        if not sfreq or self.sfreq not in (None, sfreq):
            raise ValueError("Give the epochs' own sampling rate in Hz, as in sfreq=250.")
        classes, frequencies = self._named_classes(self._label_names(given, labels))
        method = Method(self.decoder, band=self.band, frequencies=frequencies)
        self.decoder_, recipe = method.recipe(classes)
        grid = Grid.of(sfreq, min(shape[2] / sfreq, recipe.longest_window))
        if grid.length < MIN_WINDOW_SECONDS * sfreq:
            raise ValueError(f"The epochs must last 0.4 s at least, but X has the shape {shape}.")
        self.task_ = method.task(recipe, grid, self.channels_.names, classes)
        self.follows_stimuli_ = recipe.follows_stimuli
        self.filters_ = [band_pass(band, sfreq) for band in self.task_.bands]
        return recipe

    def _label_names(self, given: EpochInput, labels: NDArray[Any]) -> list[str]:
        """What each of `classes_` stands for, as far as anything tells."""
        classes = self.classes_.tolist()
        if self.class_names is not None:
            if len(self.class_names) != len(classes):
                raise ValueError(f"class_names needs one name for each of the labels {classes}.")
            if self.classes_.dtype.kind in "iufb":
                return list(self.class_names)
        rates = self.frequencies or {}
        if self.classes_.dtype.kind in "iufb" and rates.keys().isdisjoint(classes):
            names = given.names_of(labels)
            if names and set(map(str, rates)) <= set(names):
                return names
            # MOABB numbers the classes' names in alphabetical order, and its Epochs lack them.
            names = sorted(key for key in rates if isinstance(key, str))
            if names and len(names) + 1 == len(classes):
                names = sorted([*names, REST])
            if classes == list(range(len(names))):
                return names
        return [str(label) for label in classes]

    def _named_classes(self, label_names: Sequence[str]) -> tuple[list[str], dict[str, float]]:
        """What the recipes call each class, and the flicker rates by those names."""
        labels = self.classes_.tolist()
        names = [_KNOWN_AS.get(name.lower(), name.lower()) for name in label_names]
        if len(set(names)) < len(names):
            names = [f"class {number}" for number in range(len(names))]
        if self.decoder == EVOKED and len(names) == 2:
            # It treats its two classes alike, so it needs no word of which is the target.
            names = [TARGET, OTHER] if names[0] == TARGET else [OTHER, TARGET]
        if not self.frequencies:
            return names, {}
        rates = {str(key): rate for key, rate in self.frequencies.items()}
        frequencies = {}
        for index, label in enumerate(labels):
            rate = self.frequencies.get(label, rates.get(label_names[index]))
            if rate is None:
                names[index] = REST
            else:
                frequencies[names[index]] = float(rate)
        if names.count(REST) > 1 or not frequencies:
            raise ValueError(f"frequencies needs a rate for all but one of the classes {labels}.")
        return names, frequencies

    def _windows(self, epoch: Floats) -> list[Floats]:
        """The epoch's windows, each as bands x samples x channels, the earliest first."""
        grid = self.task_.grid
        # A mirror image comes first, so that the filters have settled when the epoch begins.
        n_mirrored = min(round(_SETTLING_SECONDS * grid.sfreq), epoch.shape[1] - 1)
        padded = np.pad(epoch.T * self.scale_, ((n_mirrored, 0), (0, 0)), "reflect")
        padded -= padded[0]
        filtered = np.array([signal.sosfilt(sos, padded, axis=0) for sos in self.filters_])
        if self.follows_stimuli_:
            return [filtered[:, n_mirrored : n_mirrored + grid.length]]
        ends = range(len(padded), n_mirrored + grid.length - 1, -grid.stride)
        return [filtered[:, end - grid.length : end] for end in reversed(ends)]

    def _features(self, extractor: Extractor, epoch: Floats) -> Floats:
        features = []
        for window in self._windows(epoch):
            extractor.advance(window, None)
            features.append(extractor.features(window))
        return np.array(features)


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except HilbciError as error:
        raise ValueError(str(error)) from None
