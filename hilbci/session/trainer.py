"""When the session trains, on which trials, and what becomes of the model."""

from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Chunk
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.recording.exclusions import read_exclusions
from hilbci.session.calibration import Calibration
from hilbci.session.feedback import Feedback
from hilbci.session.journal import Journal
from hilbci.session.ledger import Ledger
from hilbci.session.rig import Rig


class Trainer:
    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        ledger: Ledger,
        feedback: Feedback,
        journal: Journal,
        folder: Path,
    ) -> None:
        self._engine = engine
        self._ledger = ledger
        self._feedback = feedback
        self._journal = journal
        self._info, self._folder = rig.device.info, folder
        self._calibration = (
            None
            if rig.model
            else Calibration(rig.method, rig.paradigm.classes, self._info, rig.columns)
        )

    @property
    def retraining(self) -> bool:
        return bool(self._calibration and self._calibration.training and self._feedback.model)

    def add(self, chunk: Chunk) -> None:
        if self._calibration:
            self._calibration.add(chunk)

    def train_again(self) -> None:
        if self._calibration is None or self._feedback.model is None:
            self._journal.tell("This session has no finished calibration to train on again.")
            return
        self._engine.pause("the decoder was trained again")
        self._journal.tell("Training again. The session stays paused until you go on.")
        self._start(self._calibration)

    def tend(self) -> None:
        first = self._engine.state == State.TRAINING
        if self._calibration and first and self._feedback.model is None:
            self._start(self._calibration)
        try:
            trained = self._calibration.result() if self._calibration else None
        except HilbciError as error:
            if self._feedback.model is None:
                raise
            self._journal.warn(f"{error} The earlier model stays in use.")
            return
        if trained:
            for warning in trained.warnings:
                self._journal.warn(warning)
            self._feedback.start(trained.model, self._info, self._folder, continued=True)
        if first and self._feedback.model:
            self._engine.proceed()

    def _start(self, calibration: Calibration) -> None:
        if calibration.training:
            return
        try:
            dropped = read_exclusions(self._folder)
        except HilbciError as error:
            dropped = frozenset()
            self._journal.warn(f"{error} No trial is dropped.")
        self._journal.log("training", dropped=sorted(dropped))
        records = self._ledger.valid("calibration")
        calibration.start_training([r.epochs for r in records if r.cue_sample not in dropped])
