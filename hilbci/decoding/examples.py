"""Labelled training windows, cut by the same front end that decodes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hilbci.core.decision import Quality
from hilbci.core.errors import HilbciError
from hilbci.core.events import Epoch
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.electrodes import electrode_problems
from hilbci.decoding.filters import Band
from hilbci.decoding.gate import ArtifactGate
from hilbci.decoding.windows import Grid, WindowStream
from hilbci.recording.recording import Recording, stretches

# Neighbouring windows are nearly the same, so one in six is enough to learn from.
_STRIDE_HOPS = 6
_BAD_EPOCH_SHARE = 0.25

Trial = Sequence[Epoch]


@dataclass(frozen=True)
class Labelled:
    """A recording of just the channels to decode, and its trials."""

    recording: Recording
    trials: Sequence[Trial]


@dataclass(frozen=True, eq=False)
class Examples:
    covariances: Floats
    epoch_of_window: Ints
    epoch_labels: Sequence[str]
    epoch_trials: Sequence[int]
    gate: ArtifactGate


def drop_bad_channels(parts: Sequence[Labelled]) -> tuple[list[Labelled], list[str]]:
    """Leave out channels that were bad in many epochs; they would spoil every window."""
    names = parts[0].recording.ch_names
    verdicts = [
        electrode_problems(eeg, part.recording.sfreq)
        for part in parts
        for trial in part.trials
        for epoch in trial
        if len(eeg := part.recording.eeg[max(epoch.start, 0) : max(epoch.stop, 0)])
        >= part.recording.sfreq / 2
    ]
    bad = {}
    for name, seen in zip(names, zip(*verdicts, strict=True), strict=False):
        problems = Counter(filter(None, seen))
        if problems.total() > _BAD_EPOCH_SHARE * len(seen):
            bad[name] = problems.most_common(1)[0][0]
    if not bad:
        return list(parts), []
    listed = ", ".join(f"{name} ({problem})" for name, problem in bad.items())
    if len(bad) == len(names):
        raise HilbciError(f"No channel is usable: {listed}. Check the electrodes and the ground.")
    kept = [index for index, name in enumerate(names) if name not in bad]
    return [keep_channels(part, kept) for part in parts], [f"Trained without {listed}."]


def keep_channels(part: Labelled, columns: Sequence[int]) -> Labelled:
    recording = part.recording
    names = tuple(recording.ch_names[column] for column in columns)
    return replace(
        part, recording=replace(recording, ch_names=names, eeg=recording.eeg[:, columns])
    )


def collect_examples(parts: Sequence[Labelled], grid: Grid, bands: Sequence[Band]) -> Examples:
    """The windows of every epoch that pass the artifact gate."""
    labels: list[str] = []
    trials: list[int] = []
    windows: list[tuple[int, Floats, Floats]] = []
    for part in parts:
        epochs = [epoch for trial in part.trials for epoch in trial]
        found = _windows(part.recording, epochs, grid, bands)
        windows += [(len(labels) + index, cov, peaks) for index, cov, peaks in found]
        labels += [epoch.label for epoch in epochs]
        first = trials[-1] + 1 if trials else 0
        trials += [first + number for number, trial in enumerate(part.trials) for _ in trial]
    if not windows:
        raise HilbciError("No trial has clean signal. Check the electrodes and the cues' times.")
    gate = ArtifactGate.fit(np.stack([peaks for _, _, peaks in windows]))
    clean = [(epoch, cov) for epoch, cov, peaks in windows if gate.passes(peaks)]
    covariances = np.array([cov for _, cov in clean])
    return Examples(covariances, np.array([e for e, _ in clean], np.int64), labels, trials, gate)


def _windows(
    recording: Recording, epochs: Sequence[Epoch], grid: Grid, bands: Sequence[Band]
) -> Iterator[tuple[int, Floats, Floats]]:
    wanted: dict[int, list[int]] = {}
    for index, epoch in enumerate(epochs):
        last = epoch.stop - epoch.stop % grid.hop
        for end in range(last, epoch.start + grid.length - 1, -_STRIDE_HOPS * grid.hop):
            wanted.setdefault(end, []).append(index)
    stream = WindowStream(grid, bands, len(recording.ch_names))
    for eeg, after_gap in stretches(recording):
        for end, quality in stream.push(eeg, after_gap):
            for index in wanted.get(end, ()) if quality == Quality.CLEAN else ():
                yield index, stream.covariances(), stream.peaks()
