"""Records a device, with no paradigm."""

import math
from collections import deque
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from hilbci.config.preferences import RETURN_TIMEOUT
from hilbci.core.clock import Clock
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.scene import Action, Scene
from hilbci.core.signal import Chunk
from hilbci.devices.device import Device
from hilbci.devices.playback import PlaybackDevice
from hilbci.recording.folder import check_subject
from hilbci.session.interfaces import Operator, Status
from hilbci.session.log.session_folder import SessionFolder
from hilbci.session.log.session_log import SessionLog
from hilbci.session.outcome import Ending
from hilbci.session.request import RecordingRequest
from hilbci.session.setup.device import opened, profile_for_listening

_WAKE_SECONDS = 0.1


@dataclass(frozen=True)
class Recorded:
    """The fields are the JSON keys of `hilbci record`."""

    status: Ending
    reason: str | None
    samples: int
    lost_samples: int
    gaps: int
    true_sfreq: float | None
    warnings: list[str]


def record(take: RecordingRequest, seconds: float, operator: Operator) -> tuple[Path, Recorded]:
    """Without an end in `seconds`, it is the operator's stop that completes the recording."""
    check_subject(take.subject)
    profile = profile_for_listening(take)
    with opened(profile, take) as (device, clock), operator.attending():
        archive = SessionFolder(take, profile, device, {"paradigm": "record", "cues": []})
        log = archive.begin(clock, operator)
        log.tell(f"Recording to {archive.folder}")
        for warning in device.info.warnings:
            log.warn(warning)
        status, reason = _Tape(device, clock, log, operator).run(seconds)
        delivery = log.timing
        outcome = Recorded(
            status,
            reason,
            delivery.samples,
            sum(delivery.gaps),
            len(delivery.gaps),
            delivery.true_rate(),
            log.warnings,
        )
        archive.end(asdict(outcome))
    return archive.folder, outcome


class _Tape:
    def __init__(self, device: Device, clock: Clock, log: SessionLog, operator: Operator) -> None:
        self._device, self._clock, self._log, self._operator = device, clock, log, operator
        self._file = device.file if isinstance(device, PlaybackDevice) else None
        self._events = deque(self._file.events if self._file else ())
        self._silent_since: float | None = None
        self._elapsed = 0  # samples, with those that were lost

    def run(self, seconds: float) -> tuple[Ending, str | None]:
        log = self._log
        ending: tuple[Ending, str | None]
        try:
            try:
                finished = self._loop(seconds) or math.isinf(seconds)
                ending = (
                    ("completed", None) if finished else ("stopped", "Stopped by the operator.")
                )
            except HilbciError as error:
                ending = ("fault", str(error))
                log.note("fault", cause=str(error))
            finally:
                log.conclude()
            log.note("end", status=ending[0], reason=ending[1])
        finally:
            try:
                log.recorder.close()
            except FaultError as error:
                ending = ("fault", str(error))
        return ending

    def _loop(self, seconds: float) -> bool:
        device = self._device
        clock = self._clock
        log = self._log
        sfreq = self._device.info.sfreq
        wanted = math.inf if math.isinf(seconds) else max(1, round(seconds * sfreq))
        device.start(clock)
        while self._elapsed < wanted and not (self._file and log.n_samples >= self._file.n_samples):
            if Action.STOP in self._operator.poll():
                return False
            for chunk in device.read(clock.now() + _WAKE_SECONDS):
                self._keep(chunk, wanted)
            self._watch_signal()
            log.recorder.commit_if_due(clock.now())
            done = int(self._elapsed / sfreq)
            total = done if math.isinf(seconds) else math.ceil(seconds)
            self._operator.update(Status(Scene("blank", "Recording"), done, total))
        return True

    def _keep(self, chunk: Chunk, wanted: float) -> None:
        if self._elapsed >= wanted:
            return
        self._elapsed += chunk.gap or 0
        rows = slice(int(max(1, min(len(chunk.eeg), wanted - self._elapsed))))
        extras = None if chunk.extras is None else chunk.extras[rows]
        log = self._log
        log.add_chunk(
            replace(chunk, eeg=chunk.eeg[rows], timestamps=chunk.timestamps[rows], extras=extras)
        )
        self._elapsed += rows.stop
        while self._events and self._events[0].sample < log.n_samples:
            event = self._events.popleft()
            log.mark(event.name, log.time_of(event.sample))

    def _watch_signal(self) -> None:
        """Nothing moves here, so recording goes on by itself when the signal returns."""
        cause, now = self._device.silence(), self._clock.now()
        self._log.signal_is_lost = cause is not None
        if cause is None:
            self._silent_since = None
        elif self._silent_since is None:
            self._silent_since = now
            self._log.note("fault", cause=cause)
            self._log.warn(f"{cause} Waiting {RETURN_TIMEOUT:g} s for the signal.")
        elif now > self._silent_since + RETURN_TIMEOUT:
            raise FaultError(
                f"{cause} It did not return. Check its battery and its link, then record again."
            )
