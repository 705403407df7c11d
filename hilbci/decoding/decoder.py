"""EEG in, decisions out: the code that live sessions and replays share."""

from collections.abc import Sequence

import numpy as np

from hilbci.core.decision import Decision, Quality
from hilbci.core.signal import Samples
from hilbci.decoding.model import Model
from hilbci.decoding.windows import WindowStream


class Decoder:
    def __init__(self, model: Model, columns: Sequence[int], start: int = 0) -> None:
        """`columns` picks the model's channels; `start` is the index of the first sample."""
        self.model = model
        self._columns = np.array(columns)
        self._windows = WindowStream(model.grid, model.bands, len(columns), start)
        self._gate = model.gate()
        self._scorer = model.scorer()

    def push(self, eeg: Samples, after_gap: bool = False) -> list[Decision]:
        windows = self._windows.push(eeg[:, self._columns], after_gap)
        return [self._decide(sample, quality) for sample, quality in windows]

    def _decide(self, sample: int, quality: Quality) -> Decision:
        if quality != Quality.CLEAN:
            return Decision(sample, quality, {})
        if not self._gate.passes(self._windows.peaks()):
            return Decision(sample, Quality.ARTIFACT, {})
        scores = self.model.score_scale * self._scorer(self._windows.covariances())
        odds = np.exp(scores - scores.max())
        probabilities = (odds / odds.sum()).tolist()
        return Decision(sample, quality, dict(zip(self.model.classes, probabilities, strict=True)))
