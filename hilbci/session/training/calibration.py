"""One calibration: its signal, and training on it while the session goes on."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from hilbci.core.events import WATCH
from hilbci.core.signal import Chunk, Samples
from hilbci.decoding.fit.examples import Labelled, TrialEpochs
from hilbci.decoding.fit.preparation import prepare
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.fit.training import Trained, fit_model, guarded
from hilbci.decoding.guard.periods import MeasuredPeriod, periods_in_file
from hilbci.decoding.stream.cleaning import eye_channels
from hilbci.patients.resumption import RecordedTrials
from hilbci.recording.recording import Recording, pick
from hilbci.session.setup.rig import Rig
from hilbci.session.training.background import in_background


class KeptSignal:
    """The decoded `columns` and any eye channels, from `first_sample` on."""

    def __init__(self, rig: Rig, columns: Sequence[int], first_sample: int) -> None:
        info = rig.device.info
        self.first_sample = first_sample
        self._rig = rig
        self._decoded = tuple(info.ch_names[column] for column in columns)
        self._eyes = eye_channels(info.all_names, self._decoded)
        self._columns = [*columns, *map(info.all_names.index, self._eyes)]
        self._blocks: deque[Samples] = deque()
        self._gaps: dict[int, int] = {}
        self._n_samples = 0

    def add(self, chunk: Chunk) -> None:
        if chunk.gap is not None:
            self._gaps[self.first_sample + self._n_samples] = chunk.gap
        self._blocks.append(chunk.signals[:, self._columns])
        self._n_samples += len(chunk.eeg)

    def keep_latest(self, n_values: int, hop: int) -> None:
        """Forget the oldest hops beyond this many values. `first_sample` moves on with them."""
        excess = hop * math.ceil((self._n_samples - n_values // len(self._columns)) / hop)
        while excess > 0 and self._blocks:
            oldest = self._blocks.popleft()
            forgotten = min(len(oldest), excess)
            if forgotten < len(oldest):
                self._blocks.appendleft(oldest[forgotten:])
            self.first_sample += forgotten
            self._n_samples -= forgotten
            excess -= forgotten

    def labelled(self, trials: Sequence[TrialEpochs]) -> Callable[[], Labelled]:
        """A function that joins the signal until now with `trials`. Any thread may call it."""
        blocks = list(self._blocks)
        first = self.first_sample
        gaps = {at - first: lost for at, lost in self._gaps.items() if at >= first}
        shifted = [
            [replace(epoch, start=epoch.start - first, stop=epoch.stop - first) for epoch in trial]
            for trial in trials
        ]
        subject = self._rig.subject

        def join() -> Labelled:
            recording = self._recording(blocks, gaps)
            return Labelled(recording, shifted, subject, subject=subject, first_sample=first)

        return join

    def before_it(self, recorded: Sequence[RecordedTrials]) -> list[Labelled]:
        """The same channels in the earlier sessions of a visit. It reads their files."""
        subject = self._rig.subject
        samples_back = sum(part.file.n_samples for part in recorded)
        parts = []
        for part in recorded:
            eyes = [name for name in self._eyes if name in part.file.all_names]
            loaded = part.file.load([*self._decoded, *eyes])
            recording = replace(
                loaded,
                ch_names=self._decoded,
                eeg=pick(loaded, self._decoded),
                other_channels={name: pick(loaded, [name])[:, 0] for name in eyes},
            )
            parts.append(
                Labelled(recording, part.trials, subject, (), subject, samples_back=samples_back)
            )
            samples_back -= part.file.n_samples
        return parts

    def _recording(self, blocks: Sequence[Samples], gaps: dict[int, int]) -> Recording:
        info = self._rig.device.info
        n_decoded = len(self._decoded)
        signals = np.vstack([np.empty((0, len(self._columns)), np.float32), *blocks])
        return Recording(
            info.source,
            info.sfreq,
            self._decoded,
            signals[:, :n_decoded],
            gaps=gaps,
            other_channels=dict(zip(self._eyes, signals[:, n_decoded:].T, strict=True)),
            simulated=info.simulated,
            movements=self._rig.paradigm.movements,
        )


class Calibration:
    """Its signal stays in memory, so that it can be trained on more than once."""

    def __init__(
        self, rig: Rig, columns: Sequence[int], measured: Sequence[str], first_sample: int
    ) -> None:
        """It takes the signal from `first_sample` on. `measured` are the guard's channels."""
        self.first_sample = first_sample
        self.last_sample: int | None = None  # set once it is over
        self._rig = rig
        self._measured = measured
        self._signal = KeptSignal(rig, columns, first_sample)
        self._future: Future[Trained] | None = None

    @property
    def training(self) -> bool:
        return self._future is not None

    def add(self, chunk: Chunk) -> None:
        if self.last_sample is None:
            self._signal.add(chunk)

    def start_training(
        self,
        trials: Sequence[TrialEpochs],
        recorded: Sequence[RecordedTrials],
        periods: Sequence[MeasuredPeriod],
        test: ReleaseTest,
    ) -> None:
        """Returns at once. `test` belongs to the training until `result` has given its model.

        `recorded` are the calibration's trials from before the visit was interrupted.
        """
        rig = self._rig
        labelled = self._signal.labelled(trials)

        def work() -> Trained:
            parts = self._signal.before_it(recorded)
            if trials or not parts:
                parts.append(labelled())
            prepared = prepare(parts, rig.method, rig.paradigm.classes)
            del parts  # fitting needs the memory that the joined signal took
            trained = fit_model(prepared, test=test)
            every_period = [*self._recorded_periods(recorded), *periods]
            return replace(trained, model=guarded(trained.model, every_period, self._measured))

        self._future = in_background(work)

    def _recorded_periods(self, recorded: Sequence[RecordedTrials]) -> list[MeasuredPeriod]:
        periods = []
        for part in recorded:
            names = part.file.all_names
            if set(self._measured) <= set(names):
                attempts = [trial for trial in part.trials if trial[-1].label != WATCH]
                periods += periods_in_file(part.file, attempts, [*map(names.index, self._measured)])
        return periods

    def result(self) -> Trained | None:
        """The model, once, when it is ready. Raises what training raised."""
        if self._future is None or not self._future.done():
            return None
        done = self._future
        self._future = None
        return done.result()
