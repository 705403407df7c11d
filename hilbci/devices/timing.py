"""When a live device's samples were taken, whatever its clock and its link do."""

import math
from collections import deque

import numpy as np

from hilbci.core.gaps import UNKNOWN
from hilbci.core.signal import Floats

_OVERDUE_SECONDS = 0.18
_LONGEST_BURST_SECONDS = 1.2
_CALM_SECONDS, _LEARNING_SECONDS = 1.5, 4.0
_WINDOW_SECONDS = 1.5
_MAX_SLEW = 0.03
_STEP_SECONDS, _REPORTED_STEP_SECONDS = 0.03, 0.1
_LASTING_LAG_SECONDS = 0.06
# A steady sender can push to within microseconds, so computed stamps must be far finer than that.
_EXACT_SECONDS, _EXACT_BLOCKS = 5e-8, 10


class SilenceLimit:
    """How long a device may be silent. One that comes in bursts from the start is given longer."""

    def __init__(self, block_interval: float) -> None:
        self.interval = block_interval
        self._pauses: list[float] = []
        self._first = self._last = math.nan
        self._learn_until = math.inf

    def patience(self, now: float) -> float:
        learning = now < self._learn_until
        return max(self.interval, _LONGEST_BURST_SECONDS * learning) + _OVERDUE_SECONDS

    def note(self, arrived: float) -> list[str]:
        pause, self._last = arrived - self._last, arrived
        if math.isnan(pause):
            self._first, self._learn_until = arrived, arrived + _CALM_SECONDS
        long = self.interval + _OVERDUE_SECONDS / 2 < pause < _LONGEST_BURST_SECONDS
        if not long or arrived > self._learn_until:
            return []
        self._pauses.append(pause)
        self._learn_until = min(arrived + _CALM_SECONDS, self._first + _LEARNING_SECONDS)
        if len(self._pauses) != 2:
            return []
        self.interval = max(self._pauses)
        return [
            f"The data comes in bursts, {self.interval:.1f} s apart, so feedback is "
            "late and a lost "
            "signal is noticed late. Lower the sender's block size or the USB port's latency timer."
        ]


class _Least:
    """The least value of the last seconds, once that many have been seen."""

    def __init__(self) -> None:
        self._values: deque[tuple[float, float]] = deque()
        self._since = math.inf

    def add(self, at: float, value: float) -> float | None:
        self._since = min(self._since, at)
        while self._values and self._values[-1][1] >= value:
            self._values.pop()
        self._values.append((at, value))
        while self._values[0][0] < at - _WINDOW_SECONDS:
            self._values.popleft()
        return self._values[0][1] if at - self._since >= _WINDOW_SECONDS else None


class SenderClock:
    """A sender's timestamps, with their steps and their drift taken out."""

    def __init__(self, sfreq: float) -> None:
        self.warnings: list[str] = []
        self._period, self._offset = 1 / sfreq, 0.0
        self._next: float | None = None
        self._shortest_delay, self._delays = math.inf, _Least()
        self._jumps: deque[float] = deque(maxlen=2 * _EXACT_BLOCKS)
        self._jitters = False

    @property
    def exact(self) -> bool:
        """Whether the sender computes its stamps, so that the least jump is a loss."""
        regular = sum(abs(jump) < _EXACT_SECONDS for jump in self._jumps)
        return regular >= _EXACT_BLOCKS and not self._jitters

    def cuts(self, stamps: Floats) -> list[int]:
        """The rows whose stamps do not follow on."""
        tolerance = self._period / 2 if self.exact else _STEP_SECONDS
        return list((np.flatnonzero(abs(np.diff(stamps) - self._period) > tolerance) + 1).tolist())

    def take(self, stamps: Floats, arrived: float) -> tuple[float, int | None]:
        """The last sample's time, and how many are surely missing before the first."""
        delay = arrived - float(stamps[-1])
        jump = 0.0 if self._next is None else float(stamps[0]) - self._next
        if self._next is None and delay > _WINDOW_SECONDS + _LONGEST_BURST_SECONDS:
            self._offset = delay
        self._next, missing = float(stamps[-1]) + self._period, None
        if self._stepped(jump, delay - self._offset):
            self._offset -= jump
            if abs(jump) > _REPORTED_STEP_SECONDS:
                self.warnings.append(
                    f"The sender's clock stepped by {jump:+.2f} s; that is corrected."
                )
        elif self.exact and jump > self._period / 2:
            missing = round(jump / self._period)
        # A loss never catches up again, and a block that was stamped late does.
        self._jitters |= -_STEP_SECONDS < jump < -self._period / 2
        self._jumps.append(jump)
        self._follow_drift(arrived, delay, len(stamps) * self._period)
        return float(stamps[-1]) + self._offset, missing

    def _stepped(self, jump: float, delay: float) -> bool:
        """After a loss or a hold-up, stamps and arrivals still agree. After a step they do not."""
        if jump > 0:
            return jump > self._period / 2 and delay < -self._period / 2
        return jump < -_STEP_SECONDS and delay > self._shortest_delay - jump / 2

    def _follow_drift(self, arrived: float, delay: float, seconds: float) -> None:
        self._offset = min(self._offset, delay)  # nothing arrives before it is taken
        self._shortest_delay = min(self._shortest_delay, delay - self._offset)
        if (least := self._delays.add(arrived, delay)) is not None:
            excess = least - self._offset - self._shortest_delay
            self._offset += min(max(excess, 0.0), _MAX_SLEW / 3 * seconds)


class SampleClock:
    """Evenly spaced times, kept as late as the evidence allows and no later."""

    def __init__(self, sfreq: float, counted: bool) -> None:
        """`counted` says that a counter would show every loss."""
        self.counted, self._sfreq = counted, sfreq
        self._last: float | None = None
        self._given = -math.inf
        self._shifted, self._lags = 0.0, _Least()

    def place(
        self, count: int, latest: float, gap: int | None, patience: float
    ) -> tuple[Floats, int | None]:
        """Times for samples of which the last was taken by `latest`, and the gap before them."""
        if self._last is None:
            self._last, gap = latest, None
        else:
            self._last += (count + (gap or 0)) / self._sfreq
            gap = self._follow(count, latest, gap, patience)
        times = self._last - np.arange(count)[::-1] / self._sfreq
        if times[0] <= self._given:
            times = np.linspace(self._given, max(self._last, self._given + 1e-6), count + 1)[1:]
        self._given = float(times[-1])
        return times, gap

    def _follow(self, count: int, latest: float, gap: int | None, patience: float) -> int | None:
        lag = latest - (self._last or 0.0)
        least = self._lags.add(latest, lag + self._shifted)
        lasting = 0.0 if least is None else least - self._shifted
        if gap == UNKNOWN or (lag > patience and not self.counted):
            self._shift(lag, afresh=True)
            return (gap or 0) + round(lag * self._sfreq) if lag > _LASTING_LAG_SECONDS else gap
        if lasting > (patience if self.counted else _LASTING_LAG_SECONDS):
            self._shift(lasting, afresh=True)
            return (gap or 0) + round(lasting * self._sfreq)
        self._shift(min(lag, max(lasting, 0.0), _MAX_SLEW * count / self._sfreq))
        return gap

    def _shift(self, seconds: float, afresh: bool = False) -> None:
        self._last = (self._last or 0.0) + seconds
        self._shifted += seconds
        if afresh:
            self._lags = _Least()
