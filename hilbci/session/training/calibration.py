"""Collects the calibration signal, and trains on it while the session goes on."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from hilbci.core.events import Epoch
from hilbci.core.signal import Chunk, Samples
from hilbci.decoding.cleaning import eye_channels
from hilbci.decoding.examples import Labelled, Trial
from hilbci.decoding.guard.periods import Period
from hilbci.decoding.training import Trained, guarded, train
from hilbci.recording.recording import Recording
from hilbci.session.setup.rig import Rig


class Calibration:
    """One calibration's signal, kept in memory so that it can be trained on more than once."""

    def __init__(
        self, rig: Rig, columns: Sequence[int], measured: Sequence[str], first_sample: int
    ) -> None:
        """It takes the signal from `first_sample` on. `measured` are the guard's channels."""
        self.first_sample = first_sample
        self._rig = rig
        self._measured = measured
        self._info = info = rig.device.info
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
        if not self._collecting:
            return
        if chunk.gap is not None:
            self._gaps[self._n_samples] = chunk.gap
        self._blocks.append(chunk.signals[:, self._columns])
        self._n_samples += len(chunk.eeg)

    def start_training(self, trials: Sequence[Trial], periods: Sequence[Period]) -> None:
        """Returns at once. No more signal is collected from now on."""
        if self._future is not None:
            return
        self._future = Future()
        self._collecting = False
        # A daemon, so that an emergency stop never waits for it.
        work = (trials, periods, self._future)
        threading.Thread(target=self._train, args=work, daemon=True).start()

    def result(self) -> Trained | None:
        """The model, once, when it is ready. Raises what training raised."""
        if self._future is None or not self._future.done():
            return None
        done = self._future
        self._future = None
        return done.result()

    def _train(
        self, trials: Sequence[Trial], periods: Sequence[Period], future: Future[Trained]
    ) -> None:
        try:
            trained = train([self._labelled(trials)], self._rig.method, self._rig.paradigm.classes)
            model = guarded(trained.model, periods, self._measured)
            future.set_result(replace(trained, model=model))
        except Exception as error:  # `result` raises it in the session loop
            future.set_exception(error)

    def _labelled(self, trials: Sequence[Trial]) -> Labelled:
        rig = self._rig
        first = self.first_sample
        shifted = [
            [Epoch(epoch.label, epoch.start - first, epoch.stop - first) for epoch in trial]
            for trial in trials
        ]
        return Labelled(
            self._recording(), shifted, rig.subject, subject=rig.subject, first_sample=first
        )

    def _recording(self) -> Recording:
        info = self._info
        n_decoded = len(self._decoded)
        signals = np.vstack([np.empty((0, len(self._columns)), np.float32), *self._blocks])
        return Recording(
            info.source,
            info.sfreq,
            self._decoded,
            signals[:, :n_decoded],
            gaps=self._gaps,
            other_channels=dict(zip(self._eyes, signals[:, n_decoded:].T, strict=True)),
            simulated=info.simulated,
            movements=self._rig.paradigm.movements,
        )
