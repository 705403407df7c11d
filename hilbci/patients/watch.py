"""Follows a patient's file while their robot is connected."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hilbci.actuators.patient_limits import STIMULATOR, TRIGGER
from hilbci.actuators.pulsed import LONGEST_PULSE
from hilbci.actuators.rehamove_wire import KEEP_ALIVE_SECONDS
from hilbci.core.errors import HilbciError
from hilbci.patients.file import PATIENT, read_patient
from hilbci.patients.kinds import NO_STIMULATION
from hilbci.patients.limits import PARTS, PatientLimits
from hilbci.patients.subject import Subject

_LAST_PULSE = {TRIGGER: ".last_pulse", STIMULATOR: ".last_stimulation"}
_FARTHEST_END = LONGEST_PULSE + KEEP_ALIVE_SECONDS  # from now, of a pulse that has begun


class LimitWatch:
    """The supervisor's source of limits. They can only become narrower while it runs."""

    def __init__(self, subject: Subject, limits: PatientLimits) -> None:
        self._subject = subject
        self._limits = limits
        self._present = limits  # the same, with everything barred while the file is in doubt
        self._folders = [*filter(None, [subject.folder]), *subject.alike]
        self._watched = [*self._folders, *(folder / PATIENT for folder in self._folders)]
        self._had_file = subject.folder is not None and (subject.folder / PATIENT).exists()
        self._stamps: list[object] = []

    def present(self) -> PatientLimits:
        """The same object until something changes. It reads no file until one has changed."""
        stamps = [_stamp(path) for path in self._watched]
        if stamps != self._stamps and self._subject.folder:
            self._stamps = stamps
            found = self._read(self._subject.folder)
            if found != self._present:
                self._present = found
        return self._present

    def seconds_since_pulse(self, part: str) -> float:
        """How long ago an earlier command's last pulse or stimulation ended, at least."""
        files = [folder / _LAST_PULSE[part] for folder in self._folders]
        return min(map(_seconds_since_pulse, files), default=math.inf)

    def note_pulse(self, part: str, seconds_left: float) -> None:
        """A pulse ends within this time. A folder that cannot be written to does not prevent it."""
        if folder := self._subject.own_folder:
            ends = f"{time.time() + seconds_left} {time.monotonic() + seconds_left}"
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                (folder / _LAST_PULSE[part]).write_text(ends, "ascii")

    def _read(self, folder: Path) -> PatientLimits:
        try:
            patient = read_patient(folder / PATIENT)
            doubts = self._subject.doubts()
        except (HilbciError, OSError):
            # It may have been caught in the middle of being saved, so it is read again.
            self._stamps = []
            return self._barred("the patient's file cannot be read")
        if patient is None and self._had_file:
            return self._barred("the patient's file is gone")
        for doubt in doubts:
            self._limits = self._limits.within(doubt.limits)
        if patient:
            self._had_file = True
            before = self._subject.patient
            # What was there at the start has been weighed against the operator's own settings.
            news = dict(patient.limits.items() - before.limits.items())
            removed = before.limits.keys() - patient.limits.keys()
            news |= dict.fromkeys(removed & NO_STIMULATION.keys(), 0.0)
            self._limits = self._limits.within(news)
            if patient.side and patient.side != before.side:
                self._limits = self._limits.on_side(patient.side)
            self._subject = replace(self._subject, patient=patient)
        return self._limits

    def _barred(self, why: str) -> PatientLimits:
        return replace(self._limits, barred=dict.fromkeys(PARTS, why))


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def _seconds_since_pulse(file: Path) -> float:
    """By the calendar and by the computer's uptime, since either of them can jump."""
    try:
        try:
            by_calendar, by_uptime = map(float, file.read_text("ascii").split())
        except ValueError:  # a power cut has torn it
            return max(0.0, time.time() - file.stat().st_mtime)
    except OSError:
        return math.inf
    seconds = time.time() - by_calendar
    # An uptime that lies far ahead is from before a restart.
    if time.monotonic() - by_uptime > -_FARTHEST_END:
        seconds = min(seconds, time.monotonic() - by_uptime)
    return max(seconds, -_FARTHEST_END)
