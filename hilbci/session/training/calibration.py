"""One calibration: its signal, and training on it while the session goes on."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace

from hilbci.core.events import WATCH
from hilbci.core.signal import Chunk
from hilbci.decoding.fit.examples import TrialEpochs
from hilbci.decoding.fit.preparation import prepare
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.fit.training import Trained, fit_model, guarded
from hilbci.decoding.guard.periods import MeasuredPeriod, periods_in_file
from hilbci.patients.resumption import RecordedTrials
from hilbci.session.setup.rig import Rig
from hilbci.session.training.background import in_background
from hilbci.session.training.kept_signal import KeptSignal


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
