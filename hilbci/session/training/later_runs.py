"""LaterRuns from the trials that follow a calibration, one run at a time."""

from concurrent.futures import Future

from hilbci.core.channels import find_channels
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Chunk
from hilbci.decoding.fit.refitting import Refit, Refitter
from hilbci.decoding.model.model import Model
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trials import Trials
from hilbci.session.setup.rig import Rig
from hilbci.session.training.background import in_background
from hilbci.session.training.calibration import KeptSignal
from hilbci.session.training.in_use import ModelInUse

# 80 MB, which is 83 minutes of 16 channels at 250 Hz. A run without a break has no other limit.
_MOST_KEPT_VALUES = 20_000_000


class LaterRuns:
    """Gives each run's trials to a `Refitter`, and puts to use what comes of them.

    It runs in the session loop's thread. The refitter has a thread of its own.
    """

    def __init__(
        self,
        rig: Rig,
        model: Model,
        refitter: Refitter,
        trials: Trials,
        in_use: ModelInUse,
        log: SessionLog,
    ) -> None:
        self._rig = rig
        self._model = model
        self._columns, _ = find_channels(model.electrodes, rig.device.info.ch_names)
        self._refitter = refitter
        self._trials = trials
        self._in_use = in_use
        self._log = log
        self._signal: KeptSignal | None = None
        self._future: Future[Refit] | None = None
        self._is_calibration = False
        # Free steering and questions have no cues to learn from, and may go on for hours.
        self._has_cues = rig.paradigm.judges_trials and rig.paradigm.mode == "cued"
        if self._has_cues:
            self.keep_signal()

    @property
    def busy(self) -> bool:
        return self._future is not None

    def keep_signal(self) -> None:
        """Keep the signal from now on, if that is not being done already."""
        if self._signal is None:
            self._signal = KeptSignal(self._rig, self._columns, self._log.n_samples)

    def add(self, chunk: Chunk) -> None:
        if self._signal:
            self._signal.add(chunk)
            self._signal.keep_latest(_MOST_KEPT_VALUES, self._model.hop)

    def start(self, is_calibration: bool) -> None:
        """Begin to learn from the trials since the last call, if there is cause. Never waits."""
        signal = self._signal
        self._signal = None
        if self._has_cues:
            self.keep_signal()
        if signal is None:
            return
        keeper = self._in_use.keeper
        records = self._trials.ended_since(signal.first_sample)
        is_in_doubt = bool(keeper.held) and not keeper.lacks_only_control
        if is_in_doubt or any(record.signal_changed for record in records):
            self._log.tell("Nothing is learnt from this run, since its signal was in doubt.")
            return
        # Assembled feedback comes again, and must stay signal that the model has never seen.
        learns_from_feedback = self._rig.paradigm.decoder.keep_learning and not self._rig.assembled
        may_refit = is_calibration or learns_from_feedback
        trials = [record.before_movement(self._model.window) for record in records]
        if not (any(trials) and (may_refit or keeper.held)):
            return
        labelled = signal.labelled([trial for trial in trials if trial])
        self._is_calibration = is_calibration
        learn = self._refitter.learn
        self._future = in_background(lambda: learn(labelled(), may_refit, is_calibration))

    def tend(self) -> None:
        """Call in each turn of the loop."""
        if self._future is None or not self._future.done():
            return
        done = self._future
        self._future = None
        try:
            refit = done.result()
        except HilbciError as error:
            self._log.warn(f"{error} The model stays as it is.")
            return
        self._log.note(
            entries.Refitted(kept=refit.refitted, before=refit.before, after=refit.after)
        )
        if not self._is_calibration:
            self._log.tell(self._in_words(refit))
        if refit.model:
            self._in_use.update(refit.model, announce=self._is_calibration)

    def _in_words(self, refit: Refit) -> str:
        if refit.refitted:
            return "The decoder has learnt from the last run, and the new model is better."
        if refit.model is None and self._in_use.keeper.held:
            return "Control is not shown yet. The model stays as it is."
        return "The model stays as it is, since no better one was found."
