"""Labelled training windows, cut by the same front end that decodes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hilbci.core.decision import Quality
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST, WATCH, Epoch
from hilbci.core.signal import Floats, Ints, Samples
from hilbci.decoding.feature_store import FeatureStore
from hilbci.decoding.recipe import Recipe
from hilbci.decoding.stream.artifact_gate import ArtifactGate, Levels
from hilbci.decoding.stream.bad_electrodes import electrode_problems
from hilbci.decoding.stream.cleaning import Cleaning
from hilbci.decoding.stream.windows import WindowStream
from hilbci.decoding.task import Arrays, Grid, Task
from hilbci.recording.recording import Recording, pick, stretches

_BAD_EPOCH_SHARE = 0.25
_BACKGROUND_WINDOWS = 300

TrialEpochs = Sequence[Epoch]


@dataclass(frozen=True)
class Labelled:
    """A recording and its trials, ready to train or test on.

    The recording's EEG is just the channels to decode, and its other channels are eye channels.
    `person` says which recordings belong together when people are held out.
    """

    recording: Recording
    trials: Sequence[TrialEpochs]
    person: str = ""
    held_out: Sequence[Epoch] = ()  # nothing may be fitted to these
    subject: str = ""  # the person's pseudonym, where it is known
    first_sample: int = 0  # where `recording` begins in its session
    samples_back: int = 0  # how long before the present session its own began, in one visit

    @property
    def epochs(self) -> list[Epoch]:
        return [epoch for trial in self.trials for epoch in trial]


@dataclass(frozen=True, eq=False)
class Examples:
    """The clean training windows. The fields up to `starts` have one entry for each window.

    A window in which the person only watched is labelled rest, and `watched` has the cue that
    was shown. `starts` has the first sample of each window's epoch in its session.
    `background` has the features of unlabelled windows, `levels` is for the artifact gate, and
    `memory` is what the extractor had learnt by the end of the last recording.
    """

    features: Floats
    labels: Sequence[str]
    epochs: Ints
    trials: Ints
    people: Sequence[str]
    watched: NDArray[np.str_]
    starts: Ints
    background: Floats
    levels: Levels
    memory: Arrays

    def where(self, mask: NDArray[np.bool_]) -> Self:
        """Keep the windows that `mask` marks."""
        if mask.all():
            return self
        first = int(mask.argmax())
        features = self.features[first:]  # dropping only the oldest needs no copy
        if not mask[first:].all():
            features = self.features[mask]
        return replace(
            self,
            features=features,
            labels=tuple(compress(self.labels, mask)),
            epochs=self.epochs[mask],
            trials=self.trials[mask],
            people=tuple(compress(self.people, mask)),
            watched=self.watched[mask],
            starts=self.starts[mask],
        )

    def after(self, earlier: "Examples") -> Self:
        """The `earlier` windows and then these, whose epochs and trials are numbered on."""
        return replace(
            self,
            features=np.concatenate([earlier.features, self.features]),
            labels=(*earlier.labels, *self.labels),
            epochs=np.hstack([earlier.epochs, self.epochs + earlier.epochs.max() + 1]),
            trials=np.hstack([earlier.trials, self.trials + earlier.trials.max() + 1]),
            people=(*earlier.people, *self.people),
            watched=np.hstack([earlier.watched, self.watched]),
            starts=np.hstack([earlier.starts, self.starts]),
        )


def epoch_signals(parts: Sequence[Labelled], names: Sequence[str]) -> Iterator[Samples]:
    """The named channels during each epoch that has half a second in the recording."""
    for part in parts:
        for epoch in part.epochs:
            piece = pick(part.recording, names, slice(max(epoch.start, 0), max(epoch.stop, 0)))
            if len(piece) >= part.recording.sfreq / 2:
                yield piece


def bad_channels(parts: Sequence[Labelled], names: Sequence[str]) -> dict[str, str]:
    """Map each channel that was bad in over a quarter of the epochs to its usual problem."""
    if not names:
        return {}
    pieces = epoch_signals(parts, names)
    verdicts = [electrode_problems(piece, parts[0].recording.sfreq) for piece in pieces]
    bad = {}
    for name, seen in zip(names, zip(*verdicts, strict=True), strict=False):
        problems = Counter(filter(None, seen))
        if problems.total() > _BAD_EPOCH_SHARE * len(seen):
            bad[name] = problems.most_common(1)[0][0]
    return bad


def collect_examples(
    parts: Sequence[Labelled],
    recipe: Recipe,
    task: Task,
    cleaning: Cleaning,
    remembered: Arrays | None = None,
) -> Examples:
    """Extract the features of every sixth window in the epochs, leaving out artifacts.

    `remembered` is what an extractor had learnt where the signal begins. Raises HilbciError if no
    window is clean.
    """
    n_background = max(_BACKGROUND_WINDOWS // len(parts), 1) if recipe.needs_background else 0
    all_wanted = [_wanted(part, task.grid, n_background, recipe.follows_stimuli) for part in parts]
    n_windows = sum(len(each) for wanted in all_wanted for each in wanted.values())
    store = FeatureStore(n_windows, may_round=recipe.fits_epoch_means)
    rows: list[tuple[int, Floats, Epoch, int, int, str, int]] = []
    background: list[int] = []
    n_epochs = 0
    n_trials = 0
    memory: Arrays = {}
    for part, wanted in zip(parts, all_wanted, strict=True):
        epochs = part.epochs
        trial_of = []
        for number, trial in enumerate(part.trials, start=n_trials):
            trial_of += [number] * len(trial)
        extractor = recipe.extractor(task)
        if remembered:
            extractor.recall(remembered)
        stream = WindowStream(task, cleaning, extractor)
        windows = _windows(stream, part.recording, cleaning.inputs, wanted, store)
        memory = extractor.memory()
        for index, stored_at, peaks in _passing(windows, epochs):
            if index is None:
                background.append(stored_at)
            else:
                epoch = epochs[index]
                start = part.first_sample + epoch.start - part.samples_back
                place = (n_epochs + index, trial_of[index], part.person, start)
                rows.append((stored_at, peaks, epoch, *place))
        n_epochs += len(epochs)
        n_trials += len(part.trials)
    if not rows:
        raise HilbciError("No trial has clean signal. Check the electrodes and the cues' times.")
    kept, all_peaks, own_epochs, epoch_ids, trials, people, starts = zip(*rows, strict=True)
    labels = tuple(map(_class_of, own_epochs))
    unlabelled = store.copy_of(background)
    features = store.reduced_to(kept)
    if not background:
        unlabelled = features
    return Examples(
        features,
        labels,
        np.array(epoch_ids),
        np.array(trials),
        people,
        np.array([epoch.picture for epoch in own_epochs]),
        np.array(starts),
        unlabelled,
        Levels.fit(np.array(all_peaks), labels),
        memory,
    )


def _class_of(epoch: Epoch) -> str:
    return REST if epoch.label == WATCH else epoch.label


# The epoch's index (None for the background), the features' row in the store, and the peaks.
_Window = tuple[int | None, int, Floats]
# For each sample of the grid at which windows are wanted: their epochs, and how far back they end.
_Wanted = dict[int, list[tuple[int | None, int]]]


def _passing(windows: Sequence[_Window], epochs: Sequence[Epoch]) -> list[_Window]:
    """The windows that pass an artifact gate which is fitted to these same epochs."""
    cued = [(_class_of(epochs[index]), peaks) for index, _, peaks in windows if index is not None]
    if not cued:
        return []
    labels = [label for label, _ in cued]
    all_peaks = np.array([peaks for _, peaks in cued])
    gate = ArtifactGate(Levels.fit(all_peaks, labels))
    return [(index, row, peaks) for index, row, peaks in windows if gate.passes(peaks)]


def _wanted(part: Labelled, grid: Grid, n_background: int, at_onsets: bool) -> _Wanted:
    recording = part.recording
    wanted: _Wanted = {}
    for index, epoch in enumerate(part.epochs):
        if at_onsets:
            back = -epoch.start % grid.hop
            wanted.setdefault(epoch.start + grid.length + back, []).append((index, back))
            continue
        last = epoch.stop - epoch.stop % grid.hop
        for end in range(last, epoch.start + grid.length - 1, -grid.stride):
            wanted.setdefault(end, []).append((index, 0))
    if n_background:
        n_strides = len(recording.eeg) // grid.stride
        step = grid.stride * max(1, n_strides // n_background)
        for end in range(step, len(recording.eeg), step):
            if not any(epoch.start < end < epoch.stop + grid.length for epoch in part.held_out):
                wanted.setdefault(end, []).append((None, 0))
    return wanted


def _windows(
    stream: WindowStream,
    recording: Recording,
    inputs: Sequence[str],
    wanted: _Wanted,
    store: FeatureStore,
) -> list[_Window]:
    found: list[_Window] = []
    for signals, after_gap in stretches(recording, pick(recording, inputs)):
        for end, quality in stream.push(signals, after_gap):
            if quality == Quality.CLEAN and end in wanted:
                peaks = stream.peaks()
                for index, back in wanted[end]:
                    found.append((index, store.add(stream.features(back)), peaks))
    return found
