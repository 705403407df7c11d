"""When the session trains, on which trials, and what becomes of the model."""

from collections.abc import Sequence
from pathlib import Path

from hilbci.core.channels import find_channels
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Chunk
from hilbci.decoding.guard.periods import Period
from hilbci.decoding.training import Trained, trials_needed
from hilbci.engine.agenda import State, Trial, another_calibration
from hilbci.engine.machine import Engine
from hilbci.recording.exclusions import read_exclusions
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trial_record import TrialRecord
from hilbci.session.log.trials import Trials
from hilbci.session.setup.configuration import check_calibration
from hilbci.session.setup.rig import Rig
from hilbci.session.training.calibration import Calibration
from hilbci.session.training.release import Release


class Trainer:
    """Runs in the session loop's thread. The training itself has a thread of its own."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        trials: Trials,
        release: Release,
        log: SessionLog,
        folder: Path,
    ) -> None:
        self._rig = rig
        self._engine = engine
        self._trials = trials
        self._release = release
        self._log = log
        self._folder = folder
        self._periods: dict[int, list[Period]] = {}  # by the trial's first sample
        self._last_run = max(
            (item.run for item in rig.agenda if isinstance(item, Trial)), default=0
        )
        self._calibration: Calibration | None = None
        self._awaits_model = False  # a calibration has begun, and has not given its model yet
        if rig.model is None:
            self._begin(rig.columns)

    @property
    def retraining(self) -> bool:
        """Whether a finished calibration is being trained on again."""
        if self._calibration is None or self._awaits_model:
            return False
        return self._calibration.training

    @property
    def can_calibrate_again(self) -> bool:
        """Not in the middle of a good run, where the key is more likely a slip."""
        has_cause = self._engine.state == State.PAUSED or bool(self._release.holds.held)
        is_free = not (self._awaits_model or self.retraining)
        has_signal = self._engine.state not in (State.NO_SIGNAL, State.SIGNAL_CHECK)
        return self._rig.can_calibrate_again and has_cause and is_free and has_signal

    def add(self, chunk: Chunk) -> None:
        if self._calibration:
            self._calibration.add(chunk)

    def measure(self, record: TrialRecord) -> list[Period]:
        """What the guard makes of a calibration trial. Ask soon, while the guard has it."""
        if record.start not in self._periods:
            self._periods[record.start] = self._release.guard.periods_of(record.epochs)
        return self._periods[record.start]

    def calibrate_again(self) -> None:
        """Give a whole new calibration now. The earlier one's trials are not used again."""
        rig = self._rig
        if not self.can_calibrate_again:
            self._log.tell("To calibrate again, first pause a live session that has a model.")
            return
        try:
            _, recipe = rig.method.recipe(rig.paradigm.classes)
            check_calibration(rig.paradigm, trials_needed(recipe))
        except HilbciError as error:
            self._log.warn(str(error))
            return
        items = another_calibration(rig.paradigm, self._last_run + 1, rig.seed)
        self._last_run = max(item.run for item in items if isinstance(item, Trial))
        self._log.note("calibration_restarted")
        self._log.tell("Calibrating again. The feedback that is left follows.")
        if rig.model:
            columns, _ = find_channels(rig.model.electrodes, rig.device.info.ch_names)
            self._begin(columns)
        else:
            self._begin(rig.columns)
        self._engine.insert(items, "calibration began again")

    def train_again(self) -> None:
        """Train on the last calibration again, without the trials that have been dropped."""
        if self._calibration is None or self._awaits_model:
            self._log.tell("This session has no finished calibration to train on again.")
            return
        self._engine.pause("the decoder was trained again")
        self._log.tell("Training again. The session stays paused until you go on.")
        self._start(self._calibration)

    def tend(self) -> None:
        """Call in each turn of the loop. Raises HilbciError if the first training fails."""
        is_due = self._engine.state == State.TRAINING
        if self._calibration and is_due and self._awaits_model:
            self._start(self._calibration)
        try:
            trained = self._result()
        except HilbciError as error:
            if self._release.decoder.model is None:
                raise
            self._awaits_model = False
            self._log.warn(f"{error} The earlier model stays in use.")
            return
        if trained:
            self._awaits_model = False
            for warning in trained.warnings:
                self._log.warn(warning)
            self._release.put_to_use(trained.model, calibrated_here=True)
        if is_due and not self._awaits_model:
            self._engine.proceed()

    def _result(self) -> Trained | None:
        if self._calibration is None:
            return None
        return self._calibration.result()

    def _begin(self, columns: Sequence[int]) -> None:
        measured = self._release.guard.measured
        self._calibration = Calibration(self._rig, columns, measured, self._log.n_samples)
        self._awaits_model = True
        self._periods.clear()

    def _start(self, calibration: Calibration) -> None:
        if calibration.training:
            return
        try:
            dropped = read_exclusions(self._folder)
        except HilbciError as error:
            dropped = frozenset()
            self._log.warn(f"{error} No trial is dropped.")
        self._log.note("training", dropped=sorted(dropped))
        records = [
            record
            for record in self._trials.valid("calibration")
            if record.start >= calibration.first_sample and record.cue_sample not in dropped
        ]
        periods = [period for record in records for period in self.measure(record)]
        calibration.start_training([record.epochs for record in records], periods)
