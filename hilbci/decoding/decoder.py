"""EEG in, decisions out: the code that live sessions, replays and evaluations share."""

import math
from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from hilbci.core.decision import Decision, Quality
from hilbci.core.signal import Floats, Samples
from hilbci.decoding.model.model import Model
from hilbci.decoding.stream.artifact_gate import ArtifactGate
from hilbci.decoding.stream.windows import WindowStream
from hilbci.recording.recording import Recording, RecordingFile, all_names, pick, stretches

_MOST_WAITING = 64  # windows whose features are worked out as one array


class Decoder:
    """Turns a running signal into one decision per hop, which is about 40 ms.

    Each window passes the artifact gate, and then the recipe's extractor and classifier. The
    decisions do not depend on how the signal is split into chunks. A recipe that follows stimuli
    gives one for each stimulus instead. A decoder keeps state and has no lock, so only one thread
    may use it at a time.
    """

    def __init__(
        self, model: Model, columns: Sequence[int], start: int = 0, continued: bool = False
    ) -> None:
        """Prepare to decode a signal with `model`.

        `columns` says where the model's channels are in the signal (see `Model.columns_in`), and
        `start` is the index of the first sample that will be pushed. Set `continued` if the signal
        goes on from the model's own calibration, so that the extractor keeps what it learnt there.
        """
        recipe = model.recipe
        task = model.task
        extractor, self._classifier = recipe.streaming(task, model.fitted)
        if continued:
            extractor.recall(model.remembered)
        self._model = model
        self._extractor = extractor
        self._columns = np.array(columns)
        self._stride = task.grid.stride
        self._windows = WindowStream(task, model.cleaning, extractor, start)
        self._gate = ArtifactGate(model.levels)
        self._start = start
        self._follows_stimuli = recipe.follows_stimuli
        self._awaited: deque[int] = deque()  # the ends of the windows that stimuli have begun

    def expect(self, onsets: Iterable[int]) -> None:
        """Stimuli have come at these samples, in order, and their windows have not ended yet."""
        if self._follows_stimuli:
            self._awaited.extend(at + self._model.window for at in onsets if at >= self._start)

    def set_learning(self, learning: bool) -> None:
        """Stop or resume all adaptation, from the next sample on."""
        self._windows.learning = learning

    def push(
        self, signals: Samples, after_gap: bool = False, only: Container[int] | None = None
    ) -> list[Decision]:
        """Take the next samples x channels, and return a decision for each hop they complete.

        `after_gap` says that samples were lost just before these. Bad signal raises no error: its
        decisions have a quality other than CLEAN, and no probabilities.

        `only` saves time by returning just the decisions at those samples. They are the same as
        they would be without it.
        """
        windows = self._windows
        decisions: list[Decision] = []
        waiting: dict[int, Any] = {}  # sketches, by their place among the decisions
        # A classifier that adapts must score each window before it sees the next.
        may_wait = len(signals) > self._stride and not self._classifier.adapt
        for sample, quality in windows.push(signals.take(self._columns, axis=1), after_gap):
            is_clean = quality == Quality.CLEAN
            if self._follows_stimuli:
                decisions += self._responses(sample, quality)
            elif only is None or sample in only:
                if is_clean and not self._gate.passes(windows.peaks()):
                    decisions.append(Decision(sample, Quality.ARTIFACT, {}))
                elif is_clean and not may_wait:
                    decisions.append(self._decide(sample, windows.features()))
                else:
                    if is_clean:
                        waiting[len(decisions)] = windows.sketch()
                    decisions.append(Decision(sample, quality, {}))
            if is_clean and windows.learning and sample % self._stride == 0:
                self._adapt()
            if len(waiting) == _MOST_WAITING:
                self._finish(waiting, decisions)
        if waiting:
            self._finish(waiting, decisions)
        return decisions

    def _responses(self, sample: int, quality: Quality) -> Iterator[Decision]:
        """For the stimuli whose windows have ended within the last hop."""
        while self._awaited and self._awaited[0] <= sample:
            end = self._awaited.popleft()
            if quality != Quality.CLEAN:
                yield Decision(end, quality, {})
            elif self._gate.passes(self._windows.peaks()):
                yield self._decide(end, self._windows.features(back=sample - end))
            else:
                yield Decision(end, Quality.ARTIFACT, {})

    def _finish(self, waiting: dict[int, Any], decisions: list[Decision]) -> None:
        features = self._extractor.finish(list(waiting.values()))
        for place, own in zip(waiting, features, strict=True):
            decisions[place] = self._decide(decisions[place].sample, own)
        waiting.clear()

    def _decide(self, sample: int, features: Floats) -> Decision:
        # This is a softmax. For so few numbers, plain Python is quicker than NumPy.
        model = self._model
        scores = self._classifier.scores(features).tolist()
        best = max(scores)
        odds = [math.exp(model.score_scale * (score - best)) for score in scores]
        total = sum(odds)
        probabilities = {label: odd / total for label, odd in zip(model.classes, odds, strict=True)}
        return Decision(sample, Quality.CLEAN, probabilities)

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
    onsets: Iterable[int] = (),
) -> list[Decision]:
    """Decode a recording that is in memory, from sample `start` to its end.

    `continued`, `only` and `onsets` are as in `Decoder`. Raises HilbciError if the recording lacks
    one of the model's channels, or has another sampling rate.
    """
    names = all_names(recording)
    columns = model.columns_in(recording.source, names, recording.sfreq)
    signals = pick(recording, [names[column] for column in columns])
    decoder = Decoder(model, range(len(columns)), start, continued)
    decoder.expect(onsets)
    decisions = []
    for stretch, after_gap in stretches(recording, signals, start):
        decisions += decoder.push(stretch, after_gap, only)
    return decisions


def decode_file(
    model: Model,
    file: RecordingFile,
    start: int,
    stop: int,
    continued: bool,
    learning: Mapping[int, bool],
    onsets: Iterable[int] = (),
) -> Iterator[Decision]:
    """Decode a file from sample `start` up to `stop`, reading one block at a time.

    `learning` maps each sample at which adaptation was switched to whether it was on from there.
    Raises HilbciError if the file's channels or sampling rate do not fit the model.
    """
    columns = model.columns_in(file.source, file.all_names, file.sfreq)
    decoder = Decoder(model, columns, start, continued)
    decoder.expect(onsets)
    switches = [sample for sample in learning if start < sample < stop]
    edges = sorted({start, stop, *switches})
    for begin, end in pairwise(edges):
        if begin != start:
            decoder.set_learning(learning[begin])
        for block, after_gap in replace(file, n_samples=end).blocks(begin):
            yield from decoder.push(block, after_gap)
