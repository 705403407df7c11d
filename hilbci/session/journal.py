"""Gives every event its sample index, and sends it to the recording and the operator."""

from hilbci.core.clock import Clock
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.recording.recorder import Recorder
from hilbci.session.ports import Operator

_MAX_DELIVERY_DELAY = 0.25


class Journal:
    def __init__(
        self, recorder: Recorder, info: SignalInfo, clock: Clock, operator: Operator
    ) -> None:
        self.recorder = recorder
        self.n_samples = 0
        self.warnings: list[str] = []
        self.signal_is_lost = False
        self._info, self._clock, self._operator = info, clock, operator
        self._next_sample_at = clock.now()

    def add_chunk(self, chunk: Chunk) -> None:
        if chunk.lost:
            self.recorder.log("gap", float(chunk.timestamps[0]), self.n_samples, lost=chunk.lost)
        self.recorder.add_chunk(chunk)
        self.n_samples += len(chunk.eeg)
        self._next_sample_at = float(chunk.timestamps[-1]) + 1 / self._info.sfreq

    def sample_at(self, moment: float) -> int:
        """The row of the EEG taken at `moment`, which may still be on its way to us."""
        horizon = 0.0 if self.signal_is_lost else self._info.block_interval + _MAX_DELIVERY_DELAY
        ahead = min(moment - self._next_sample_at, horizon)
        return max(0, self.n_samples + round(ahead * self._info.sfreq))

    def time_of(self, sample: int) -> float:
        return self._next_sample_at + (sample - self.n_samples) / self._info.sfreq

    def mark(self, name: str, at: float | None = None) -> None:
        at = self._clock.now() if at is None else at
        self.recorder.mark(name, at, self.sample_at(at))

    def log(self, kind: str, /, **details: object) -> None:
        now = self._clock.now()
        self.recorder.log(kind, now, self.sample_at(now), **details)

    def tell(self, text: str) -> None:
        self._operator.tell(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.log("warning", text=text)
        self._operator.tell(text, warning=True)
