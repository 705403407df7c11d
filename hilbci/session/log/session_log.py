"""Gives every event its sample index, and sends it to the recording and the operator."""

from hilbci.core.clock import Clock
from hilbci.core.decision import Decision
from hilbci.core.signal import Chunk
from hilbci.devices.device import Device
from hilbci.recording import entries
from hilbci.recording.recorder import Recorder
from hilbci.session.interfaces import Operator, Watcher
from hilbci.session.log.publisher import Publisher
from hilbci.session.log.stream_timing import StreamTiming

_MAX_DELIVERY_SECONDS = 0.25
_LONGEST_BURST_SECONDS = 1.2


class SessionLog:
    """Everything that a session records or says goes through here, in the loop's thread.

    Times are in seconds on the session's clock. A sample is a row of the recorded EEG, from 0.
    """

    def __init__(
        self, recorder: Recorder, device: Device, clock: Clock, operator: Operator
    ) -> None:
        self.recorder = recorder
        self.sfreq = device.info.sfreq
        self.publisher: Publisher | None = None
        self.timing = StreamTiming(device.info.sfreq, device.live)
        self.warnings: list[str] = []
        self.impedances = device.info.impedances  # the latest
        self.signal_is_lost = False
        self.hides_decisions = False  # beside the robot's movements, they would show a study's arm
        self._block_interval = device.info.block_interval
        self._clock = clock
        self._operator = operator
        self._next_sample_at = clock.now()
        self._rate_is_reported = False
        self._watcher = operator if isinstance(operator, Watcher) else None

    @property
    def n_samples(self) -> int:
        """How many samples have arrived."""
        return self.timing.samples

    @property
    def has_audience(self) -> bool:
        """Whether the console or another program follows the signal and the decisions."""
        return bool(self._watcher or self.publisher)

    def sample_at(self, moment: float) -> int:
        """The sample that was taken at `moment`, which may still be on its way to us."""
        seconds_ahead = min(moment - self._next_sample_at, self._seconds_on_their_way())
        return max(0, self.n_samples + round(seconds_ahead * self.sfreq))

    def time_of(self, sample: int) -> float:
        """When a recent sample was taken."""
        return self._next_sample_at + (sample - self.n_samples) / self.sfreq

    def add_chunk(self, chunk: Chunk) -> None:
        if chunk.gap is not None:
            gap = entries.SamplesLost(lost=chunk.gap)
            self.recorder.log(gap, float(chunk.timestamps[0]), self.n_samples)
        if chunk.impedances is not None:
            self.impedances = chunk.impedances
            changed = entries.ImpedancesChanged(impedances=chunk.impedances)
            self.recorder.log(changed, float(chunk.timestamps[0]), self.n_samples)
        self.recorder.add_chunk(chunk)
        self.timing.add(chunk)
        if self._watcher:
            self._watcher.see_signal(chunk)
        self._next_sample_at = float(chunk.timestamps[-1]) + 1 / self.sfreq
        for marker in chunk.markers:
            self.recorder.mark_outside(marker, self.sample_at(marker.time))
        for warning in chunk.warnings:
            self.warn(warning)

    def add_decision(self, decision: Decision, at: float) -> None:
        self.recorder.add_decision(decision, at)
        if self._watcher and not self.hides_decisions:
            self._watcher.see_decision(decision)
        if self.publisher:
            self.publisher.decide(decision, at)

    def mark(self, name: str, at: float | None = None) -> None:
        """Record a marker, by default for now."""
        if at is None:
            at = self._clock.now()
        self.recorder.mark(name, at, self.sample_at(at))
        if self.publisher:
            self.publisher.mark(name, at)

    def note(self, entry: entries.Entry, at: float | None = None) -> None:
        """Add an entry to the recording's log, by default for now."""
        at = self._clock.now() if at is None else at
        self.recorder.log(entry, at, self.sample_at(at))

    def tell(self, text: str) -> None:
        """Say something to the operator. It is not recorded."""
        self._operator.tell(text)

    def warn(self, text: str) -> None:
        """Warn the operator. The recording, the outcome and the report keep the warning."""
        self.warnings.append(text)
        self.note(entries.Warned(text=text))
        self._operator.tell(text, warning=True)

    def warn_of_rate(self) -> None:
        """Warn, once in a session, if the true sampling rate is not the stated one."""
        if self._rate_is_reported:
            return
        for warning in self.timing.rate_warnings():
            self._rate_is_reported = True
            self.warn(warning)

    def conclude(self) -> None:
        """At the end: record the true rate, and warn of lost samples."""
        self.note(entries.Delivery(true_sfreq=self.timing.true_rate()))
        self.warn_of_rate()
        for warning in self.timing.gap_warnings():
            if warning not in self.warnings:
                self.warn(warning)

    def _seconds_on_their_way(self) -> float:
        """The most signal that can have been taken, and not yet have arrived."""
        if self.signal_is_lost:
            return 0.0
        longest_pause = min(self.timing.longest_pause, _LONGEST_BURST_SECONDS)
        return max(self._block_interval, longest_pause) + _MAX_DELIVERY_SECONDS
