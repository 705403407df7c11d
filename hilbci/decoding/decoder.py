"""EEG in, decisions out: the code that live sessions, replays and evaluations share."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hilbci.core.decision import Decision, Quality
from hilbci.core.signal import Samples
from hilbci.decoding.gate import ArtifactGate
from hilbci.decoding.model import Model
from hilbci.decoding.windows import WindowStream
from hilbci.recording.recording import Recording, RecordingFile, all_names, pick, stretches


class Decoder:
    def __init__(
        self, model: Model, columns: Sequence[int], start: int = 0, continued: bool = False
    ) -> None:
        """`columns` picks the model's channels; `start` is the index of the first sample.

        `continued` says that the signal goes on from the model's own calibration.
        """
        recipe, task = model.recipe, model.task
        extractor, self._classifier = recipe.streaming(task, model.fitted)
        if continued:
            extractor.recall(model.remembered)
        self._model, self._columns, self._stride = model, np.array(columns), task.grid.stride
        self._windows = WindowStream(task, model.cleaning, extractor, start)
        self._gate = ArtifactGate(model.levels)

    def set_learning(self, learning: bool) -> None:
        """Stop or resume all adaptation, from the next sample on."""
        self._windows.learning = learning

    def push(
        self, signals: Samples, after_gap: bool = False, only: Container[int] | None = None
    ) -> list[Decision]:
        """With `only`, other decisions are not worked out; those that are stay the same."""
        decisions = []
        for sample, quality in self._windows.push(signals.take(self._columns, axis=1), after_gap):
            if only is None or sample in only:
                decisions.append(self._decide(sample, quality))
            if quality == Quality.CLEAN and self._windows.learning and sample % self._stride == 0:
                self._adapt()
        return decisions

    def _decide(self, sample: int, quality: Quality) -> Decision:
        if quality != Quality.CLEAN:
            return Decision(sample, quality, {})
        if not self._gate.passes(self._windows.peaks()):
            return Decision(sample, Quality.ARTIFACT, {})
        # For so few numbers, plain Python is quicker than NumPy.
        scores, model = self._classifier.scores(self._windows.features()).tolist(), self._model
        best = max(scores)
        odds = [math.exp(model.score_scale * (score - best)) for score in scores]
        total = sum(odds)
        return Decision(
            sample, quality, {k: odd / total for k, odd in zip(model.classes, odds, strict=True)}
        )

    def _adapt(self) -> None:
        peaks = self._windows.peaks()
        if self._classifier.adapt and self._gate.passes(peaks):
            self._classifier.adapt(self._windows.features())
        self._gate.learn(peaks)


def decode_recording(
    model: Model,
    recording: Recording,
    start: int = 0,
    continued: bool = False,
    only: Container[int] | None = None,
) -> list[Decision]:
    names = all_names(recording)
    columns = model.columns_in(recording.source, names, recording.sfreq)
    signals = pick(recording, [names[column] for column in columns])
    decoder = Decoder(model, range(len(columns)), start, continued)
    parts = stretches(recording, signals, start)
    return [decision for part, gap in parts for decision in decoder.push(part, gap, only)]


def decode_file(
    model: Model,
    file: RecordingFile,
    start: int,
    stop: int,
    continued: bool,
    learning: Mapping[int, bool],
) -> Iterator[Decision]:
    """`learning` has the samples at which adaptation was stopped or resumed."""
    columns = model.columns_in(file.source, file.all_names, file.sfreq)
    decoder = Decoder(model, columns, start, continued)
    edges = sorted({start, stop, *(sample for sample in learning if start < sample < stop)})
    for begin, end in pairwise(edges):
        if begin != start:
            decoder.set_learning(learning[begin])
        for block, after_gap in replace(file, n_samples=end).blocks(begin):
            yield from decoder.push(block, after_gap)
