"""How a device delivers: its true rate, its gaps and its longest pause."""

from collections import deque

import numpy as np

from hilbci.core.errors import SetUpError
from hilbci.core.gaps import describe_gaps, is_long
from hilbci.core.signal import Chunk
from hilbci.engine.paradigm import Paradigm
from hilbci.session.log.stillness import BURST_REMEDY

_BIN_SECONDS = 0.5
_MIN_BINS = 4
_RATE_TOLERANCE = 0.003
_JITTER_SECONDS = 0.015
_HANDLING_SECONDS = 0.003  # from a block's arrival until its command has left
_KEPT_PAUSES = 400
_EXCUSED_PAUSES = 2
_DWELL_MARGIN_SECONDS = 0.08  # two decisions


def check_bursts(pause: float, paradigm: Paradigm, calibrating: bool) -> list[str]:
    """Can a signal that comes every `pause` seconds move anything?

    Only the end of a long block is fresh enough to act on, and that is shorter than the dwell.
    With a calibration ahead this raises SetUpError; otherwise it gives a warning.
    """
    safety = paradigm.safety_in_force
    dwell_fits = safety.dwell + _DWELL_MARGIN_SECONDS <= safety.max_age
    if pause <= safety.max_age or dwell_fits or paradigm.control == "answer":
        return []
    problem = (
        f"The signal comes in bursts, {pause:.1f} s apart, and a decision older than "
        f"{safety.max_age:g} s moves nothing. So the robot would never move. {BURST_REMEDY}"
    )
    if calibrating and paradigm.has_feedback:
        raise SetUpError(problem)
    return [problem] if paradigm.has_feedback else []


class StreamTiming:
    def __init__(self, sfreq: float, live: bool) -> None:
        self.samples = 0
        self.gaps: list[int] = []
        self.longest_pause = 0.0
        self._sfreq, self._live = sfreq, live
        self._arrived: float | None = None
        self._pauses: deque[float] = deque(maxlen=_KEPT_PAUSES)
        self._expected = 0.0
        self._seconds = 0.0  # of signal since the last long gap
        # For each half second of signal, the moment that arrived with the least delay.
        self._earliest: dict[int, tuple[float, float]] = {}
        self._longest: dict[int, tuple[float, float]] = {}

    def add(self, chunk: Chunk) -> None:
        self.samples += len(chunk.eeg)
        if chunk.gap is not None:
            self.gaps.append(chunk.gap)
        if not self._live:
            return
        if is_long(chunk.gap, self._sfreq):
            self._longest, self._earliest, self._seconds = self._stretch(), {}, 0.0
        elif self._arrived is not None:
            self._pauses.append(chunk.arrived - self._arrived)
            self.longest_pause = max(self.longest_pause, self._pauses[-1])
        self._arrived, self._expected = chunk.arrived, chunk.arrived + len(chunk.eeg) / self._sfreq
        self._seconds += (len(chunk.eeg) + (chunk.gap or 0)) / self._sfreq
        point = (chunk.arrived - self._seconds, self._seconds)
        slot = int(self._seconds / max(_BIN_SECONDS, 2 * min(self.longest_pause, 1.0)))
        self._earliest[slot] = min(self._earliest.get(slot, point), point)

    def usual_pause(self) -> float:
        """How long the wait for the next block has been, at least, for most of the time.

        A few long waits may be this computer's fault, and do not count.
        """
        pauses = np.sort(self._pauses)[:-_EXCUSED_PAUSES]
        if not len(pauses):
            return 0.0
        waited = np.cumsum(pauses)
        return float(pauses[np.searchsorted(waited, waited[-1] / 4)])

    def clear_from(self, now: float, seconds: float) -> float:
        """`now`, unless work this long would be in a block's way; then when to ask again."""
        if (
            self._arrived is None
            or self._expected - self._arrived < seconds + 2 * _HANDLING_SECONDS
        ):
            return now
        if (
            self._expected - seconds - _HANDLING_SECONDS / 2
            < now
            < self._expected + _JITTER_SECONDS
        ):
            return now + _HANDLING_SECONDS
        return max(now, self._arrived + _HANDLING_SECONDS)

    def true_rate(self) -> float | None:
        """Against this computer's clock. None until two seconds have come without a gap."""
        if len(points := list(self._stretch().values())) < _MIN_BINS:
            return None
        delays, seconds = np.array(points).T
        half = len(points) // 2
        slopes = (delays[-half:] - delays[:half]) / (seconds[-half:] - seconds[:half])
        return round(self._sfreq / max(1 + float(np.median(slopes)), 1e-3), 3)

    def rate_warnings(self) -> list[str]:
        if (rate := self.true_rate()) is None:
            return []
        span = max(seconds for _, seconds in self._stretch().values())
        if abs(rate / self._sfreq - 1) < max(_RATE_TOLERANCE, 2 * _JITTER_SECONDS / span):
            return []
        return [
            f"The true rate is {rate:.1f} Hz, not {self._sfreq:g} Hz. Cues stay with "
            "their samples, "
            "but frequencies are off by as much. Check the device's rate, or give it with --sfreq."
        ]

    def gap_warnings(self) -> list[str]:
        remedy = "Check the cable or the radio link, and the battery." if self._live else ""
        return [f"{describe_gaps(self.gaps)} {remedy}".strip()] if self.gaps else []

    def _stretch(self) -> dict[int, tuple[float, float]]:
        return max(self._longest, self._earliest, key=len)
