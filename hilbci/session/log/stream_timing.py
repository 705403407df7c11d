"""How a device's signal arrives: its true rate, its gaps and its pauses."""

from collections import deque

import numpy as np

from hilbci.core.gaps import describe_gaps, is_long
from hilbci.core.signal import Chunk

_SLOT_SECONDS = 0.5
_MIN_SLOTS = 4
_RATE_TOLERANCE = 0.003
_WRONG_RATE = 0.08  # as a share of the stated one. A smaller error is only warned of.
_USUAL_RATES = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000, 2048)
_JITTER_SECONDS = 0.015
_HANDLING_SECONDS = 0.003  # from a block's arrival until its command has left
_KEPT_PAUSES = 400
_EXCUSED_PAUSES = 2

# For each slot of time, the block that arrived with the least delay: that delay, and the
# seconds of signal up to its end.
_Arrivals = dict[int, tuple[float, float]]


class StreamTiming:
    """Times here are those of `time.perf_counter`. Only a live device has any to measure."""

    def __init__(self, sfreq: float, live: bool) -> None:
        self.samples = 0
        self.gaps: list[int] = []  # the samples lost in each, or 0 where that is unknown
        self.longest_pause = 0.0  # between two blocks, in seconds
        self._sfreq = sfreq
        self._live = live
        self._last_arrival: float | None = None
        self._next_expected = 0.0
        self._pauses: deque[float] = deque(maxlen=_KEPT_PAUSES)
        self._seconds = 0.0  # of signal since the last long gap
        self._first_arrival = 0.0  # after that gap
        self._since_last_gap: _Arrivals = {}
        self._longest_before: _Arrivals = {}

    def add(self, chunk: Chunk) -> None:
        self.samples += len(chunk.eeg)
        if chunk.gap is not None:
            self.gaps.append(chunk.gap)
        if not self._live:
            return
        if is_long(chunk.gap, self._sfreq):
            self._longest_before = self._longest_stretch()
            self._since_last_gap = {}
            self._seconds = 0.0
        elif self._last_arrival is not None:
            self._pauses.append(chunk.arrived - self._last_arrival)
            self.longest_pause = max(self.longest_pause, self._pauses[-1])
        if not self._since_last_gap:
            self._first_arrival = chunk.arrived
        self._last_arrival = chunk.arrived
        self._next_expected = chunk.arrived + len(chunk.eeg) / self._sfreq
        self._seconds += (len(chunk.eeg) + (chunk.gap or 0)) / self._sfreq
        self._note_arrival(chunk.arrived)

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
        """When work that takes `seconds` may start, so that it delays no block.

        That is `now` if nothing is in its way. Otherwise it is when to ask again.
        """
        if self._last_arrival is None:
            return now
        room_between_blocks = self._next_expected - self._last_arrival
        if room_between_blocks < seconds + 2 * _HANDLING_SECONDS:
            return now
        latest_start = self._next_expected - seconds - _HANDLING_SECONDS / 2
        if latest_start < now < self._next_expected + _JITTER_SECONDS:
            return now + _HANDLING_SECONDS
        return max(now, self._last_arrival + _HANDLING_SECONDS)

    def true_rate(self) -> float | None:
        """In Hz by this computer's clock. None until two seconds have come without a gap."""
        points = list(self._longest_stretch().values())
        if len(points) < _MIN_SLOTS:
            return None
        delays, seconds = np.array(points).T
        half = len(points) // 2
        slopes = (delays[-half:] - delays[:half]) / (seconds[-half:] - seconds[:half])
        slowness = 1 + float(np.median(slopes))
        return round(self._sfreq / max(slowness, 1e-3), 3)

    @property
    def seconds_measured(self) -> float:
        """About how long the longest stretch without a gap has lasted."""
        return len(self._longest_stretch()) * _SLOT_SECONDS

    def wrong_rate(self) -> str | None:
        """A sentence with the true rate, if samples have all along come far too fast or slowly."""
        rate = self.true_rate()
        if rate is None or abs(rate / self._sfreq - 1) < _WRONG_RATE:
            return None
        delays = np.array([delay for delay, _ in self._longest_stretch().values()])
        # A sender that only falls behind for a while has kept pace in other slots.
        changes = np.diff(delays[:-1]) * np.sign(self._sfreq - rate)
        if np.mean(changes > _WRONG_RATE * _SLOT_SECONDS / 2) < 0.9:
            return None
        usual = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
        likely = usual if abs(usual / rate - 1) < _WRONG_RATE / 8 else round(rate)
        return (
            f"The true rate is {rate:.1f} Hz, not {self._sfreq:g} Hz, so every frequency would be "
            f"wrong. Correct the amplifier's rate, or add --sfreq {likely}."
        )

    def rate_warnings(self) -> list[str]:
        rate = self.true_rate()
        if rate is None:
            return []
        if wrong := self.wrong_rate():
            return [wrong]
        span = max(seconds for _, seconds in self._longest_stretch().values())
        if abs(rate / self._sfreq - 1) < max(_RATE_TOLERANCE, 2 * _JITTER_SECONDS / span):
            return []
        return [
            f"The true rate is {rate:.1f} Hz, not {self._sfreq:g} Hz. Cues stay with their "
            "samples, but frequencies are off by as much. Check the device's rate, or give it "
            "with --sfreq."
        ]

    def gap_warnings(self) -> list[str]:
        if not self.gaps:
            return []
        warning = describe_gaps(self.gaps)
        if self._live:
            warning += " Check the cable or the radio link, and the battery."
        return [warning]

    def _note_arrival(self, arrived: float) -> None:
        point = (arrived - self._seconds, self._seconds)
        slot_seconds = max(_SLOT_SECONDS, 2 * min(self.longest_pause, 1.0))
        slot = int((arrived - self._first_arrival) / slot_seconds)
        self._since_last_gap[slot] = min(self._since_last_gap.get(slot, point), point)

    def _longest_stretch(self) -> _Arrivals:
        return max(self._longest_before, self._since_last_gap, key=len)
