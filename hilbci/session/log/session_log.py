"""Gives every event its sample index, and sends it to the recording and the operator."""

from hilbci.core.clock import Clock
from hilbci.core.decision import Decision
from hilbci.core.signal import Chunk
from hilbci.devices.device import Device
from hilbci.recording.recorder import Recorder
from hilbci.session.interfaces import Operator, Watcher
from hilbci.session.log.publisher import Publisher
from hilbci.session.quality.stream_timing import StreamTiming

_MAX_DELIVERY_DELAY = 0.25
_LONGEST_BURST = 1.2


class SessionLog:
    def __init__(
        self, recorder: Recorder, device: Device, clock: Clock, operator: Operator
    ) -> None:
        self.recorder = recorder
        self.publisher: Publisher | None = None
        self.timing = StreamTiming(device.info.sfreq, device.live)
        self.warnings: list[str] = []
        self.signal_is_lost = False
        self._info, self._clock, self._operator = device.info, clock, operator
        self._next_sample_at = clock.now()
        self._rate_is_reported = False
        self._watcher = operator if isinstance(operator, Watcher) else None

    @property
    def n_samples(self) -> int:
        return self.timing.samples

    def add_chunk(self, chunk: Chunk) -> None:
        if chunk.gap is not None:
            self.recorder.log("gap", float(chunk.timestamps[0]), self.n_samples, lost=chunk.gap)
        self.recorder.add_chunk(chunk)
        self.timing.add(chunk)
        if self._watcher:
            self._watcher.see_signal(chunk)
        self._next_sample_at = float(chunk.timestamps[-1]) + 1 / self._info.sfreq
        for marker in chunk.markers:
            self.recorder.mark_outside(marker, self.sample_at(marker.time))
        for warning in chunk.warnings:
            self.warn(warning)

    def sample_at(self, moment: float) -> int:
        """The row of the EEG taken at `moment`, which may still be on its way to us."""
        usual = max(self._info.block_interval, min(self.timing.longest_pause, _LONGEST_BURST))
        horizon = 0.0 if self.signal_is_lost else usual + _MAX_DELIVERY_DELAY
        ahead = min(moment - self._next_sample_at, horizon)
        return max(0, self.n_samples + round(ahead * self._info.sfreq))

    def time_of(self, sample: int) -> float:
        return self._next_sample_at + (sample - self.n_samples) / self._info.sfreq

    def mark(self, name: str, at: float | None = None) -> None:
        at = self._clock.now() if at is None else at
        self.recorder.mark(name, at, self.sample_at(at))
        if self.publisher:
            self.publisher.mark(name, at)

    def add_decision(self, decision: Decision, at: float) -> None:
        self.recorder.add_decision(decision, at)
        if self._watcher:
            self._watcher.see_decision(decision)
        if self.publisher:
            self.publisher.decide(decision, at)

    def note(self, kind: str, /, **details: object) -> None:
        now = self._clock.now()
        self.recorder.log(kind, now, self.sample_at(now), **details)

    def tell(self, text: str) -> None:
        self._operator.tell(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
        self.note("warning", text=text)
        self._operator.tell(text, warning=True)

    def warn_of_rate(self) -> None:
        for warning in [] if self._rate_is_reported else self.timing.rate_warnings():
            self._rate_is_reported = True
            self.warn(warning)

    def conclude(self) -> None:
        self.note("delivery", true_sfreq=self.timing.true_rate())
        self.warn_of_rate()
        for warning in self.timing.gap_warnings():
            if warning not in self.warnings:
                self.warn(warning)
