"""Labelled training windows, cut by the same front end that decodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hilbci.core.decision import Quality
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST, WATCH, Epoch
from hilbci.core.signal import Floats, Ints, Samples
from hilbci.decoding.cleaning import Cleaning
from hilbci.decoding.electrodes import electrode_problems
from hilbci.decoding.gate import ArtifactGate, Levels
from hilbci.decoding.recipe import Extractor, Recipe
from hilbci.decoding.task import Arrays, Task
from hilbci.decoding.windows import WindowStream
from hilbci.recording.recording import Recording, pick, stretches

_BAD_EPOCH_SHARE = 0.25
_BACKGROUND_WINDOWS = 300

Trial = Sequence[Epoch]


@dataclass(frozen=True)
class Labelled:
    """A recording and its trials, ready to train or test on.

    The recording's EEG is just the channels to decode, and its other channels are eye channels.
    `person` says which recordings belong together when people are held out.
    """

    recording: Recording
    trials: Sequence[Trial]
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
        return replace(
            self,
            features=self.features[mask],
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


def epoch_signals(parts: Sequence[Labelled], names: Sequence[str]) -> list[Samples]:
    """The named channels during each epoch that has half a second in the recording."""
    pieces = []
    for part in parts:
        signals = pick(part.recording, names)
        cut = [signals[max(epoch.start, 0) : max(epoch.stop, 0)] for epoch in part.epochs]
        pieces += [piece for piece in cut if len(piece) >= part.recording.sfreq / 2]
    return pieces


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
    rows: list[tuple[Floats, Floats, Epoch, int, int, str, int]] = []
    background: list[Floats] = []
    n_epochs = 0
    n_trials = 0
    memory: Arrays = {}
    for part in parts:
        epochs = part.epochs
        trial_of = []
        for number, trial in enumerate(part.trials, start=n_trials):
            trial_of += [number] * len(trial)
        extractor = recipe.extractor(task)
        if remembered:
            extractor.recall(remembered)
        n_background = 0
        if recipe.needs_background:
            n_background = max(_BACKGROUND_WINDOWS // len(parts), 1)
        windows = _windows(part, extractor, task, cleaning, n_background)
        memory = extractor.memory()
        for index, features, peaks in _passing(windows, epochs):
            if index is None:
                background.append(features)
            else:
                epoch = epochs[index]
                start = part.first_sample + epoch.start - part.samples_back
                place = (n_epochs + index, trial_of[index], part.person, start)
                rows.append((features, peaks, epoch, *place))
        n_epochs += len(epochs)
        n_trials += len(part.trials)
    if not rows:
        raise HilbciError("No trial has clean signal. Check the electrodes and the cues' times.")
    stacked, all_peaks, own_epochs, epoch_ids, trials, people, starts = zip(*rows, strict=True)
    labels = tuple(map(_class_of, own_epochs))
    return Examples(
        np.array(stacked),
        labels,
        np.array(epoch_ids),
        np.array(trials),
        people,
        np.array([epoch.picture for epoch in own_epochs]),
        np.array(starts),
        np.array(background or stacked),
        Levels.fit(np.array(all_peaks), labels),
        memory,
    )


def _class_of(epoch: Epoch) -> str:
    if epoch.label == WATCH:
        return REST
    return epoch.label


# The epoch's index (None for the background), the features and the peaks.
_Window = tuple[int | None, Floats, Floats]


def _passing(windows: Sequence[_Window], epochs: Sequence[Epoch]) -> list[_Window]:
    """The windows that pass an artifact gate which is fitted to these same epochs."""
    cued = [(_class_of(epochs[index]), peaks) for index, _, peaks in windows if index is not None]
    if not cued:
        return []
    labels = [label for label, _ in cued]
    all_peaks = np.array([peaks for _, peaks in cued])
    gate = ArtifactGate(Levels.fit(all_peaks, labels))
    return [(index, features, peaks) for index, features, peaks in windows if gate.passes(peaks)]


def _windows(
    part: Labelled, extractor: Extractor, task: Task, cleaning: Cleaning, n_background: int
) -> list[_Window]:
    grid = task.grid
    recording = part.recording
    # For each sample at which a window is wanted to end, the epochs that it is for.
    wanted: dict[int, list[int | None]] = {}
    for index, epoch in enumerate(part.epochs):
        last = epoch.stop - epoch.stop % grid.hop
        for end in range(last, epoch.start + grid.length - 1, -grid.stride):
            wanted.setdefault(end, []).append(index)
    if n_background:
        n_strides = len(recording.eeg) // grid.stride
        step = grid.stride * max(1, n_strides // n_background)
        for end in range(step, len(recording.eeg), step):
            if not any(epoch.start < end < epoch.stop + grid.length for epoch in part.held_out):
                wanted.setdefault(end, []).append(None)
    stream = WindowStream(task, cleaning, extractor)
    found = []
    for signals, after_gap in stretches(recording, pick(recording, cleaning.inputs)):
        for end, quality in stream.push(signals, after_gap):
            if quality == Quality.CLEAN and end in wanted:
                features = stream.features()
                peaks = stream.peaks()
                found += [(index, features, peaks) for index in wanted[end]]
    return found
