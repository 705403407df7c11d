"""When the session trains, on which trials, and what becomes of the model."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hilbci.core.channels import find_channels
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Chunk
from hilbci.decoding.fit.examples import Examples
from hilbci.decoding.fit.refitting import Refitter
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.fit.training import Trained, trials_needed
from hilbci.decoding.guard.periods import MeasuredPeriod
from hilbci.decoding.model.model import Model
from hilbci.engine.agenda import (
    Interlude,
    Item,
    State,
    Trial,
    another_calibration,
    more_calibration,
)
from hilbci.engine.machine import Engine
from hilbci.patients.resumption import RecordedTrials
from hilbci.recording import entries
from hilbci.recording.folder import read_exclusions
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trial_record import TrialRecord
from hilbci.session.log.trials import Trials
from hilbci.session.setup.configuration import check_calibration
from hilbci.session.setup.rig import Rig
from hilbci.session.training.calibration import Calibration
from hilbci.session.training.in_use import ModelInUse
from hilbci.session.training.later_runs import LaterRuns

_SECONDS_TO_CHOOSE = 55.0
_MOST_UNANSWERED = 2


class Trainer:
    """Runs in the session loop's thread. The training itself has a thread of its own.

    The agenda has three kinds of training. An early one ends the calibration if control is shown.
    The last one of a calibration always gives its model. Any later one goes to `LaterRuns`.
    """

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        trials: Trials,
        in_use: ModelInUse,
        log: SessionLog,
        folder: Path,
        attended: bool,
    ) -> None:
        self.is_calibrating = False  # a calibration has begun, and has not given its model yet
        self._rig = rig
        self._engine = engine
        self._trials = trials
        self._in_use = in_use
        self._log = log
        self._folder = folder
        self._periods: dict[int, list[MeasuredPeriod]] = {}  # by the trial's first sample
        self._last_run = max(
            (item.run for item in rig.agenda if isinstance(item, Trial)), default=0
        )
        self._test = ReleaseTest()
        self._attended = attended
        # The sessions before this one, for as long as their calibration is the present one.
        self._earlier = rig.resumption
        self._is_new = True  # no trial of the present calibration has given a model yet
        self._dropped: dict[str, list[int]] | None = None  # at its last training, by folder
        self._item_seen: Item | None = None
        if rig.resumption:
            self._test = ReleaseTest(spent_before=rig.resumption.risk_spent)
            self._is_new = rig.model is None and not rig.resumption.must_train_again
        self._noted_risk = self._test.spent
        self._calibration: Calibration | None = None
        self._later_runs: LaterRuns | None = None
        self._started: Interlude | None = None  # the agenda's training that was begun last
        self._had_bad_channels = False
        self._is_on_trial = rig.skips_calibration  # the known questions have yet to pass the model
        if rig.model is None:
            self._begin(rig.columns)
        elif not rig.fit.mismatches:
            self._learn_on(rig.model, None)
        if rig.model and rig.resumption and rig.resumption.calibration_trials:
            self._calibration = Calibration(rig, self._columns, in_use.guard.measured, 0)
            self._calibration.last_sample = 0
            self._dropped = self._dropped_now()

    @property
    def retraining(self) -> bool:
        """Whether a finished calibration is being trained on again."""
        if self._calibration is None or self.is_calibrating:
            return False
        return self._calibration.training

    @property
    def can_calibrate_again(self) -> bool:
        """Not in the middle of a good run, where the key is more likely a slip."""
        state = self._engine.state
        has_cause = state == State.PAUSED or bool(self._in_use.keeper.held)
        is_free = not (self.is_calibrating or self._busy or self._in_calibration_trial)
        has_signal = state not in (State.NO_SIGNAL, State.SIGNAL_CHECK, State.TRAINING)
        return self._rig.can_calibrate_again and has_cause and is_free and has_signal

    def add(self, chunk: Chunk) -> None:
        if self._calibration:
            self._calibration.add(chunk)
        if self._later_runs:
            self._later_runs.add(chunk)

    def measure(self, record: TrialRecord) -> list[MeasuredPeriod]:
        """What the guard makes of a calibration trial. Ask soon, while the guard has it."""
        if record.start not in self._periods:
            self._periods[record.start] = self._in_use.guard.periods_of(record.new_epochs)
        return self._periods[record.start]

    def offer_choices(self) -> None:
        """As a calibration's result is shown: if control is lacking, give time to choose."""
        if not (self._later_runs and self._in_use.keeper.lacks_only_control):
            return
        self._log.tell("Enter goes on, C calibrates more, and Esc ends the session.")
        self._engine.extend(_SECONDS_TO_CHOOSE)

    def calibrate_again(self) -> None:
        """Add a run to a calibration that was only too weak, or else give a whole new one."""
        if not self.can_calibrate_again:
            self._log.tell("To calibrate again, first pause a live session that has a model.")
            return
        only_weak = self._in_use.keeper.lacks_only_control and not self._had_bad_channels
        if only_weak and self._later_runs:
            self._calibrate_more(self._later_runs)
        else:
            self._calibrate_anew()

    def train_again(self) -> None:
        """Train on the last calibration again, without the trials that have been dropped."""
        if self._calibration is None or self.is_calibrating:
            self._log.tell("This session has no finished calibration to train on again.")
            return
        if self._busy:
            self._log.tell("The decoder is being trained just now. Try again in a moment.")
            return
        self._engine.pause("the decoder was trained again")
        self._log.tell("Training again. The session stays paused until you go on.")
        self._train(self._calibration)

    def tend(self) -> None:
        """Call in each turn of the loop. Raises HilbciError if the first training fails."""
        item = self._engine.item
        if item is not self._item_seen:
            self._item_seen = item
            self._follow_review()
            self._follow_checks()
            item = self._engine.item
        due = item if isinstance(item, Interlude) and item.state == State.TRAINING else None
        if due and due is not self._started and not self._busy:
            self._started = due
            self._start(due)
        self._take_calibration()
        if self._later_runs:
            self._later_runs.tend()
        self._note_risk()
        if due and due is self._started and not self._busy:
            if due.early and not self.is_calibrating:
                self._engine.end_calibration()
            self._engine.proceed()

    @property
    def _busy(self) -> bool:
        is_training = self._calibration is not None and self._calibration.training
        return is_training or (self._later_runs is not None and self._later_runs.busy)

    @property
    def _in_calibration_trial(self) -> bool:
        trial = self._engine.trial
        return trial is not None and trial.stage == "calibration"

    @property
    def _columns(self) -> Sequence[int]:
        rig = self._rig
        if rig.model:
            return find_channels(rig.model.electrodes, rig.device.info.ch_names)[0]
        return rig.columns

    def _follow_review(self) -> None:
        """A model must not go on releasing the robot on the strength of trials that are dropped."""
        is_in_use = self._dropped is not None and not (self.is_calibrating or self._busy)
        if not (is_in_use and self._attended and self._engine.item):
            return
        with suppress(HilbciError):
            if self._dropped_now() != self._dropped:
                self._log.tell("Calibration trials have been dropped or restored.")
                self.train_again()

    def _dropped_now(self) -> dict[str, list[int]]:
        earlier = self._earlier.dropped if self._earlier else {}
        return {**earlier, self._folder.name: sorted(read_exclusions(self._folder))}

    def _note_risk(self) -> None:
        """A resumption of this visit may spend only what is left of it."""
        if self._test.spent != self._noted_risk:
            self._noted_risk = self._test.spent
            self._log.note(entries.RiskSpent(spent=self._noted_risk))

    def _start(self, due: Interlude) -> None:
        if self.is_calibrating and self._calibration:
            self._train(self._calibration)
        elif self._later_runs:
            self._later_runs.start(is_calibration=due.stage == "calibration")

    def _take_calibration(self) -> None:
        calibration = self._calibration
        if calibration is None:
            return
        may_go_on = self.is_calibrating and self._started is not None and self._started.early
        try:
            trained = calibration.result()
        except HilbciError as error:
            if may_go_on:
                self._log.tell(f"{error} Calibration goes on.")
                return
            if self._in_use.decoder.model is None:
                raise
            self._end(calibration)
            self._log.warn(f"{error} The earlier model stays in use.")
            if not self._is_new and self._dropped and any(self._dropped.values()):
                self._later_runs = None
                self._in_use.keeper.withdraw_proof()
            return
        if trained is None:
            return
        if may_go_on and not self._rig.rule.suffices(trained.model):
            self._log.tell("Control is not shown yet, so calibration goes on.")
            return
        self._end(calibration)
        self._put_to_use(trained)

    def _follow_checks(self) -> None:
        """A decoder that was not calibrated today is given up if the known questions go badly."""
        keeper = self._in_use.keeper
        checks = keeper.permit.checks
        has_failed = keeper.held or checks.unanswered >= _MOST_UNANSWERED
        self._is_on_trial &= not (checks.has_passed or self.is_calibrating)
        if self._is_on_trial and has_failed and self._engine.trial:
            self._is_on_trial = False
            self._log.tell("That decoder does not work well enough today.")
            self._calibrate_anew()

    def _put_to_use(self, trained: Trained) -> None:
        for warning in trained.warnings:
            self._log.warn(warning)
        self._had_bad_channels = bool(trained.channel_notes)
        model = trained.model
        if not self._is_new:
            model = model.with_confounds_of(self._in_use.decoder.model)
        self._in_use.put_to_use(model, calibrated_here=True, is_new_calibration=self._is_new)
        self._is_new = False
        self._learn_on(model, trained.examples)

    def _learn_on(self, model: Model, examples: Examples | None) -> None:
        rig = self._rig
        self._later_runs = None
        if rig.rule.qualification(model).by_release_test:
            refitter = Refitter(model, examples, rig.method, self._test)
            self._later_runs = LaterRuns(
                rig, model, refitter, self._trials, self._in_use, self._log
            )

    def _calibrate_more(self, later_runs: LaterRuns) -> None:
        rig = self._rig
        done = max((each.trial.number for each in self._trials.valid("calibration")), default=0)
        self._log.note(entries.CalibrationExtended())
        self._log.tell("Calibrating more. The feedback that is left follows.")
        if self._earlier:
            done = max(done, self._earlier.calibration_trials)
        if self._calibration and self._calibration.last_sample == 0:
            # Its trials are all in earlier sessions, and the refitter has none of them.
            self._begin(self._columns)
            self._test.forget_periods()
        else:
            later_runs.keep_signal()
        self._insert(more_calibration(rig.paradigm, done, self._last_run + 1, rig.seed))

    def _calibrate_anew(self) -> None:
        rig = self._rig
        try:
            _, recipe = rig.method.recipe(rig.paradigm.classes)
            check_calibration(rig.paradigm, trials_needed(recipe))
        except HilbciError as error:
            self._log.warn(str(error))
            return
        self._log.note(entries.CalibrationRestarted())
        self._log.tell("Calibrating again. The feedback that is left follows.")
        self._earlier = None
        self._is_new = True
        self._dropped = None
        self._begin(self._columns)
        self._insert(another_calibration(rig.paradigm, self._last_run + 1, rig.seed))

    def _insert(self, items: list[Item]) -> None:
        self._last_run = max(item.run for item in items if isinstance(item, Trial))
        if self._engine.state == State.RESULT:
            items = items[:-1]  # feedback's instructions are still to come
        self._engine.insert(items, "calibration began again")

    def _begin(self, columns: Sequence[int]) -> None:
        measured = self._in_use.guard.measured
        first_sample = self._log.n_samples
        self._calibration = Calibration(self._rig, columns, measured, first_sample)
        self.is_calibrating = True
        self._later_runs = None
        self._periods.clear()
        self._test.begin_again()

    def _end(self, calibration: Calibration) -> None:
        if self.is_calibrating:
            calibration.last_sample = self._log.n_samples
        self.is_calibrating = False

    def _train(self, calibration: Calibration) -> None:
        recorded: Sequence[RecordedTrials] = ()
        try:
            every = self._dropped_now()
            recorded = self._earlier.calibration if self._earlier else ()
        except HilbciError as error:
            every = {self._folder.name: []}
            self._log.warn(f"{error} No trial is dropped.")
        if self._dropped not in (None, every):
            self._test.forget_periods()
        self._dropped = every
        dropped = every[self._folder.name]
        before = {name: trials for name, trials in every.items() if name != self._folder.name}
        self._log.note(entries.TrainingBegun(dropped=dropped, dropped_before=before))
        end = self._log.n_samples if calibration.last_sample is None else calibration.last_sample
        records = [
            record
            for record in self._trials.ended_since(calibration.first_sample)
            if record.trial.stage == "calibration" and record.start < end
            if record.cue_sample not in dropped and record.new_epochs
        ]
        attempts = [record for record in records if not record.trial.watch]
        periods = [period for record in attempts for period in self.measure(record)]
        trials = [record.new_epochs for record in records]
        calibration.start_training(trials, recorded, periods, self._test)
