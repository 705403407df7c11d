"""Records a device, with no paradigm."""

import math
from collections import deque
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from hilbci.config.preferences import RETURN_TIMEOUT
from hilbci.core.clock import Clock
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.events import Event
from hilbci.core.scene import Action, Scene
from hilbci.core.signal import Chunk
from hilbci.devices.device import Device
from hilbci.devices.live import is_catching_up, late_chunks
from hilbci.devices.simulation.playback import PlaybackDevice
from hilbci.recording import entries
from hilbci.session.interfaces import COMPLETED, STOPPED_BY_OPERATOR, Ending, Operator, Status
from hilbci.session.log.session_folder import SessionFolder
from hilbci.session.log.session_log import SessionLog
from hilbci.session.request import RecordingRequest
from hilbci.session.setup.device import opened, profile_for_listening
from hilbci.system.awake import kept_awake

_WAKE_SECONDS = 0.1


@dataclass(frozen=True)
class Recorded:
    """The fields are the JSON keys of `hilbci record`."""

    status: str
    reason: str | None
    samples: int
    lost_samples: int
    gaps: int
    true_sfreq: float | None
    warnings: list[str]


def record(request: RecordingRequest, seconds: float, operator: Operator) -> tuple[Path, Recorded]:
    """Without an end in `seconds`, it is the operator's stop that completes the recording."""
    profile = profile_for_listening(request)
    with (
        opened(profile, request) as (device, clock),
        operator.attending(),
        kept_awake(operator.tell),
    ):
        folder = SessionFolder(request, profile, device, {"paradigm": "record", "cues": []})
        log = folder.begin(clock, operator)
        log.tell(f"Recording to {folder.path}")
        for warning in device.info.warnings:
            log.warn(warning)
        ending = _RecordingLoop(device, clock, log, operator).run(seconds)
        timing = log.timing
        outcome = Recorded(
            ending.status,
            ending.reason,
            timing.samples,
            sum(timing.gaps),
            len(timing.gaps),
            timing.true_rate(),
            log.warnings,
        )
        folder.end(asdict(outcome))
    return folder.path, outcome


class _RecordingLoop:
    def __init__(self, device: Device, clock: Clock, log: SessionLog, operator: Operator) -> None:
        self._device = device
        self._clock = clock
        self._log = log
        self._operator = operator
        self._available = math.inf  # samples, of which only a file has a last
        self._events: deque[Event] = deque()
        if isinstance(device, PlaybackDevice):
            self._available = device.file.n_samples
            self._events.extend(device.file.events)
        self._silent_since: float | None = None
        self._elapsed = 0  # samples, with those that were lost

    def run(self, seconds: float) -> Ending:
        try:
            ending = self._record(seconds)
            self._log.note(entries.End(status=ending.status, reason=ending.reason))
        finally:
            try:
                self._log.recorder.close()
            except FaultError as error:
                ending = Ending("fault", str(error))
        return ending

    def _record(self, seconds: float) -> Ending:
        try:
            reached_the_end = self._loop(seconds)
        except HilbciError as error:
            self._log.note(entries.FaultFound(cause=str(error)))
            return Ending("fault", str(error))
        finally:
            self._log.conclude()
        return COMPLETED if reached_the_end or math.isinf(seconds) else STOPPED_BY_OPERATOR

    def _loop(self, seconds: float) -> bool:
        """False if the operator stopped it."""
        device = self._device
        clock = self._clock
        wanted = max(1, round(seconds * device.info.sfreq)) if math.isfinite(seconds) else math.inf
        device.start(clock)
        while self._elapsed < wanted and self._log.n_samples < self._available:
            if Action.STOP in self._operator.poll():
                for chunk in late_chunks(device):
                    self._keep(chunk, wanted)
                return False
            for chunk in device.read(clock.now() + _WAKE_SECONDS):
                self._keep(chunk, wanted)
            self._watch_signal()
            self._log.recorder.commit_if_due(clock.now())
            self._show_progress(seconds)
        return True

    def _show_progress(self, seconds: float) -> None:
        done = int(self._elapsed / self._device.info.sfreq)
        total = math.ceil(seconds) if math.isfinite(seconds) else done
        self._operator.update(Status(Scene("blank", "Recording"), done, total))

    def _keep(self, chunk: Chunk, wanted: float) -> None:
        if self._elapsed >= wanted:
            return
        self._elapsed += chunk.gap or 0
        missing = wanted - self._elapsed
        # At least one sample, so that a gap at the very end is recorded.
        n_kept = int(max(1, min(len(chunk.eeg), missing)))
        log = self._log
        log.add_chunk(_first_samples(chunk, n_kept))
        self._elapsed += n_kept
        while self._events and self._events[0].sample < log.n_samples:
            event = self._events.popleft()
            log.mark(event.name, log.time_of(event.sample))

    def _watch_signal(self) -> None:
        """Nothing moves here, so recording goes on by itself when the signal returns."""
        cause = self._device.silence()
        now = self._clock.now()
        self._log.signal_is_lost = cause is not None
        if cause is None:
            self._silent_since = None
        elif self._silent_since is None:
            self._silent_since = now
            self._log.note(entries.FaultFound(cause=cause))
            self._log.warn(f"{cause} Waiting {RETURN_TIMEOUT:g} s for the signal.")
        elif now > self._silent_since + RETURN_TIMEOUT and not is_catching_up(self._device):
            raise FaultError(
                f"{cause} It did not return. Check its battery and its link, then record again."
            )


def _first_samples(chunk: Chunk, count: int) -> Chunk:
    extras = chunk.extras
    if extras is not None:
        extras = extras[:count]
    return replace(chunk, eeg=chunk.eeg[:count], timestamps=chunk.timestamps[:count], extras=extras)
