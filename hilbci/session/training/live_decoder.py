"""The session's decoder, whose model can change while the signal runs."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hilbci.core.decision import Decision
from hilbci.core.errors import HilbciError
from hilbci.core.gaps import is_long
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.model.file import save_model
from hilbci.decoding.model.model import Model
from hilbci.decoding.own.recipe import OwnRecipe
from hilbci.recording import entries
from hilbci.recording.folder import model_names
from hilbci.session.log.session_log import SessionLog
from hilbci.session.training.background import in_background

_MOST_LAG_SECONDS = 2.0

_Work = Callable[[], list[Decision]]


class TimedDecoder:
    """It may fall two seconds behind the signal. Decisions that come late move nothing anyway."""

    def __init__(self, recipe: OwnRecipe, allowance: float) -> None:
        """`allowance` is how many seconds it may take for each second of signal."""
        self._recipe = recipe
        self._allowance = allowance
        self._lag = 0.0

    def run(self, work: _Work, seconds_of_signal: float) -> list[Decision]:
        """Raises HilbciError if the work fails or is too slow. Do not call it again after that."""
        allowed = self._allowance * seconds_of_signal
        began = time.perf_counter()
        try:
            decisions = in_background(work).result(_MOST_LAG_SECONDS - self._lag + allowed)
        except TimeoutError:
            self._recipe.give_up()
            raise HilbciError(
                f"The decoder {self._recipe.name} has fallen {_MOST_LAG_SECONDS:g} s behind the "
                "signal. Make it quicker."
            ) from None
        except HilbciError:
            self._recipe.give_up()
            raise
        self._lag = max(0.0, self._lag + time.perf_counter() - began - allowed)
        return decisions


class LiveDecoder:
    """It records each model, and each pause in adaptation, so that a replay can repeat them."""

    def __init__(self, info: SignalInfo, log: SessionLog, folder: Path, allowance: float) -> None:
        """A researcher's decoder may take `allowance` seconds for each second of signal."""
        self.failure = ""  # why a researcher's decoder has been given up, until the next model
        self._allowance = allowance
        self._timed: TimedDecoder | None = None
        self.model: Model | None = None
        self.calibrated_here = False  # whether this session's own signal trained the model
        self._info = info
        self._log = log
        self._folder = folder
        self._decoder: Decoder | None = None
        self._learning = True
        self._file_names = model_names()

    @property
    def is_timed(self) -> bool:
        """Whether it is a researcher's, which is given up at the very block where it fails."""
        return self._timed is not None

    def push(self, chunk: Chunk) -> list[Decision]:
        """The decisions that this chunk completes. There are none before the first model."""
        if self._decoder is None or self.model is None:
            return []
        decode = partial(self._decoder.push, chunk.signals, is_long(chunk.gap, self.model.sfreq))
        if self._timed is None:
            return decode()
        try:
            return self._timed.run(decode, len(chunk.eeg) / self.model.sfreq)
        except HilbciError as error:
            self.failure = str(error)
            self._decoder = None
            self._log.note(
                entries.DecoderGivenUp(first_sample=self._log.n_samples - len(chunk.eeg))
            )
            return []

    def expect(self, onset: int) -> None:
        """A stimulus has come at this sample."""
        if self._decoder:
            self._decoder.expect([onset])

    def start(self, model: Model, calibrated_here: bool) -> None:
        """Decode with `model` from the next sample on."""
        self.calibrated_here = calibrated_here
        self._take_over(model, continued=calibrated_here, relearnt=False)

    def update(self, model: Model) -> None:
        """The same for a model that has gone on learning from this session's signal."""
        self._take_over(model, continued=True, relearnt=True)

    def _take_over(self, model: Model, continued: bool, relearnt: bool) -> None:
        info = self._info
        first_sample = self._log.n_samples
        file_name = next(self._file_names)
        save_model(model, self._folder / file_name)
        if self.model is None:
            self._log.recorder.start_decisions(model.classes)
        columns = model.columns_in(info.source, info.all_names, info.sfreq)
        self.model = model
        self._decoder = Decoder(model, columns, first_sample, continued)
        self._learning = True
        self.failure = ""
        self._timed = None
        if isinstance(model.recipe, OwnRecipe):
            self._timed = TimedDecoder(model.recipe, self._allowance)
        self._log.note(
            entries.ModelStarted(
                file=file_name, first_sample=first_sample, continued=continued, relearnt=relearnt
            )
        )

    def set_learning(self, learning: bool) -> None:
        """Stop or resume the decoder's adaptation, from the next sample on."""
        if self._decoder is None or learning == self._learning:
            return
        self._learning = learning
        self._decoder.set_learning(learning)
        self._log.note(entries.Adaptation(learning=learning, first_sample=self._log.n_samples))
