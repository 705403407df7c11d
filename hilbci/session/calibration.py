"""Collects the calibration signal, and trains on it while the session goes on."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from hilbci.core.events import REST
from hilbci.core.signal import Chunk, Samples, SignalInfo
from hilbci.decoding.examples import Labelled, Trial
from hilbci.decoding.training import Trained, train
from hilbci.engine.paradigm import Paradigm
from hilbci.recording.recording import Recording


class Calibration:
    def __init__(self, paradigm: Paradigm, info: SignalInfo, columns: Sequence[int]) -> None:
        self._paradigm, self._info, self._columns = paradigm, info, list(columns)
        self._blocks: list[Samples] = []
        self._gaps: dict[int, int] = {}
        self._n_samples = 0
        self._future: Future[Trained] | None = None

    def add(self, chunk: Chunk) -> None:
        if self._future is None:
            if chunk.lost:
                self._gaps[self._n_samples] = chunk.lost
            self._blocks.append(chunk.eeg[:, self._columns])
            self._n_samples += len(chunk.eeg)

    def start_training(self, trials: Sequence[Trial]) -> None:
        if self._future is None:
            self._future = Future()
            # A daemon, so that an emergency stop never waits for it.
            threading.Thread(target=self._train, args=(trials, self._future), daemon=True).start()

    def result(self) -> Trained | None:
        """The model once it is ready. Raises what training raised."""
        return self._future.result() if self._future and self._future.done() else None

    def _train(self, trials: Sequence[Trial], future: Future[Trained]) -> None:
        info, decoder = self._info, self._paradigm.decoder
        try:
            names = tuple(info.ch_names[column] for column in self._columns)
            eeg = np.vstack([np.empty((0, len(names)), np.float32), *self._blocks])
            recording = Recording(
                info.source, info.sfreq, names, eeg, gaps=self._gaps, simulated=info.simulated
            )
            classes = (REST, *self._paradigm.active_cues)
            future.set_result(
                train([Labelled(recording, trials)], decoder.name, decoder.window, classes)
            )
        except Exception as error:  # `result` raises it in the session loop
            future.set_exception(error)
