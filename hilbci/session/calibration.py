"""Collects the calibration signal, and trains on it while the session goes on."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from hilbci.core.signal import Chunk, Samples, SignalInfo
from hilbci.decoding.cleaning import eye_channels
from hilbci.decoding.examples import Labelled, Trial
from hilbci.decoding.method import Method
from hilbci.decoding.training import Trained, train
from hilbci.recording.recording import Recording


class Calibration:
    def __init__(
        self, method: Method, classes: Sequence[str], info: SignalInfo, columns: Sequence[int]
    ) -> None:
        self._method, self._classes, self._info = method, classes, info
        self._decoded = tuple(info.ch_names[column] for column in columns)
        self._eyes = eye_channels(info.all_names, self._decoded)
        self._columns = [*columns, *map(info.all_names.index, self._eyes)]
        self._blocks: list[Samples] = []
        self._gaps: dict[int, int] = {}
        self._n_samples = 0
        self._future: Future[Trained] | None = None
        self._collecting = True

    @property
    def training(self) -> bool:
        return self._future is not None

    def add(self, chunk: Chunk) -> None:
        if self._collecting:
            if chunk.gap is not None:
                self._gaps[self._n_samples] = chunk.gap
            self._blocks.append(chunk.signals[:, self._columns])
            self._n_samples += len(chunk.eeg)

    def start_training(self, trials: Sequence[Trial]) -> None:
        if self._future is None:
            self._future, self._collecting = Future(), False
            # A daemon, so that an emergency stop never waits for it.
            threading.Thread(target=self._train, args=(trials, self._future), daemon=True).start()

    def result(self) -> Trained | None:
        """The model, once, when it is ready. Raises what training raised."""
        if self._future is None or not self._future.done():
            return None
        done, self._future = self._future, None
        return done.result()

    def _train(self, trials: Sequence[Trial], future: Future[Trained]) -> None:
        try:
            future.set_result(
                train([Labelled(self._recording(), trials)], self._method, self._classes)
            )
        except Exception as error:  # `result` raises it in the session loop
            future.set_exception(error)

    def _recording(self) -> Recording:
        info, n = self._info, len(self._decoded)
        signals = np.vstack([np.empty((0, len(self._columns)), np.float32), *self._blocks])
        return Recording(
            info.source,
            info.sfreq,
            self._decoded,
            signals[:, :n],
            gaps=self._gaps,
            other_channels=dict(zip(self._eyes, signals[:, n:].T, strict=True)),
            simulated=info.simulated,
        )
