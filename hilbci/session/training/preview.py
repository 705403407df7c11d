"""Feedback during a calibration, from the patient's last model or from the built-in decoder.

It only fills the bar on the screen. Its intents go nowhere, so it can move nothing.
"""

from contextlib import suppress
from dataclasses import replace

from hilbci.core.decision import Period
from hilbci.core.errors import HilbciError
from hilbci.core.gaps import is_long
from hilbci.core.signal import Chunk
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.fit.starting import built_in_model
from hilbci.decoding.model.model import Model
from hilbci.evidence.trials import TrialRule
from hilbci.session.log.session_log import SessionLog
from hilbci.session.setup.rig import Rig


class Preview:
    """It judges calibration trials by the rule of feedback trials."""

    def __init__(self, rig: Rig, log: SessionLog) -> None:
        self._info = rig.device.info
        self._log = log
        self._rule = TrialRule(rig.paradigm)
        self._model = _starting_model(rig) if rig.paradigm.judges_trials else None
        self._decoder: Decoder | None = None
        if self._model:
            self._rule.start(self._model)

    @property
    def evidence(self) -> float | None:
        """How full the bar is. None where nothing is known of these movements."""
        return self._rule.evidence if self._model else None

    def begin(self, period: Period) -> None:
        self._rule.begin(replace(period, in_feedback=True))

    def add(self, chunk: Chunk, is_calibrating: bool) -> None:
        """Call for each chunk, once the log has it."""
        model = self._model
        info = self._info
        if not (model and is_calibrating):
            self._decoder = None
            return
        if self._decoder is None:
            columns = model.columns_in(info.source, info.all_names, info.sfreq)
            self._decoder = Decoder(model, columns, self._log.n_samples - len(chunk.eeg))
        for decision in self._decoder.push(chunk.signals, is_long(chunk.gap, info.sfreq)):
            self._rule.intent(decision, self._log.time_of(decision.sample - 1))


def _starting_model(rig: Rig) -> Model | None:
    info = rig.device.info
    method = rig.method
    earlier = method.prior if method.prior_is_own else None
    if earlier and earlier.recipe.is_focused and earlier.focus.hemisphere == method.hemisphere:
        with suppress(HilbciError):
            earlier.columns_in(info.source, info.all_names, info.sfreq)
            return earlier.model_copy(update={"gate": None})  # today's sizes are not known yet
    return built_in_model(method, rig.paradigm.classes, info.sfreq, rig.decoded_electrodes)
