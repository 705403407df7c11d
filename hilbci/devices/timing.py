"""Works out when a live device's samples were taken, despite drifting clocks and late blocks.

All times here are in seconds of `time.perf_counter`.
"""

import math
from collections import deque
from itertools import pairwise

import numpy as np

from hilbci.core.gaps import UNKNOWN
from hilbci.core.signal import Floats

_OVERDUE_SECONDS = 0.18  # how late a block may be before the device counts as silent
_LONGEST_BURST_SECONDS = 1.2  # a longer pause is an outage, and not the device's own rhythm
_CALM_SECONDS = 1.5  # learning that rhythm ends after this long without a long pause
_LEARNING_SECONDS = 4.0  # and at the latest this long after the first block
_WINDOW_SECONDS = 1.5  # a delay must last this long to be more than jitter
_MAX_SLEW = 0.03  # seconds by which sample times may be moved later, per second of signal
_STEP_SECONDS = 0.03  # a smaller jump back in the sender's timestamps is jitter
_REPORTED_STEP_SECONDS = 0.1
LAG_SECONDS = 0.06  # a smaller lag is jitter or drift, and a larger one a backlog or a loss
LONGEST_STANDSTILL_SECONDS = 6.0  # how long a sender is given to begin catching up
LONGEST_BACKLOG_SECONDS = 20.0  # and to finish
_SLOT_SECONDS = 0.4  # a lag's course is judged by its least value in each of three such slots
_LEVEL_SECONDS = 0.01  # if it changes by less from one to the next, it is level
# A steady sender can push to within microseconds, so computed stamps must be far finer than that.
_EXACT_SECONDS = 5e-8
_EXACT_BLOCKS = 10
_MOST_SLIPS = 2
# For its first seconds, a sender that is catching up looks just like a fast device.
_GAIN_SECONDS = 3.0
_GAIN_STRETCHES = 4
_MOST_GAIN = 0.1  # a sender that gains more is catching up, or states a wrong rate


class SilenceLimit:
    """How long a device may be silent. One that comes in bursts from the start is given longer."""

    def __init__(self, block_interval: float) -> None:
        self.interval = block_interval
        self._pauses: list[float] = []
        self._first_arrival = math.nan
        self._last_arrival = math.nan
        self._learn_until = math.inf

    def patience(self, now: float) -> float:
        """Return the seconds of silence that are allowed at the time `now`."""
        longest_pause = self.interval
        if now < self._learn_until:
            longest_pause = max(longest_pause, _LONGEST_BURST_SECONDS)
        return longest_pause + _OVERDUE_SECONDS

    def note(self, arrived: float) -> list[str]:
        """Learn from the time at which samples arrived, and return any warnings.

        Two long pauses in the first seconds mean that the device sends in bursts. The longer one
        then becomes `interval`.
        """
        pause = arrived - self._last_arrival
        self._last_arrival = arrived
        if math.isnan(pause):
            self._first_arrival = arrived
            self._learn_until = arrived + _CALM_SECONDS
        is_long = self.interval + _OVERDUE_SECONDS / 2 < pause < _LONGEST_BURST_SECONDS
        if not is_long or arrived > self._learn_until:
            return []
        self._pauses.append(pause)
        self._learn_until = min(arrived + _CALM_SECONDS, self._first_arrival + _LEARNING_SECONDS)
        if len(self._pauses) != 2:
            return []
        self.interval = max(self._pauses)
        return [
            f"The data comes in bursts, {self.interval:.1f} s apart, so feedback is late and a "
            "lost signal is noticed late. Lower the sender's block size or the USB port's latency "
            "timer."
        ]


class _RecentMinimum:
    """The smallest value of the last _WINDOW_SECONDS."""

    def __init__(self) -> None:
        self._values: deque[tuple[float, float]] = deque()
        self._since = math.inf

    def add(self, at: float, value: float) -> float | None:
        """Add a value at the time `at`. Return the minimum, or None until the window is full."""
        self._since = min(self._since, at)
        while self._values and self._values[-1][1] >= value:
            self._values.pop()
        self._values.append((at, value))
        while self._values[0][0] < at - _WINDOW_SECONDS:
            self._values.popleft()
        return self._values[0][1] if at - self._since >= _WINDOW_SECONDS else None


class SenderClock:
    """Corrects a sender's timestamps for steps and drift of its clock."""

    def __init__(self, sfreq: float) -> None:
        self.warnings: list[str] = []
        self.lateness = 0.0  # how much longer than usual the latest samples were on their way
        self._period = 1 / sfreq
        self._offset = 0.0  # what is added to a timestamp to correct it
        self._next: float | None = None  # the timestamp that the next sample should have
        self._shortest_delay = math.inf
        self._timely_at = -math.inf
        self._accepted = 0.0  # the part of a longer delay that is not counted as lateness
        self._delays = _RecentMinimum()
        self._jumps: deque[float] = deque(maxlen=2 * _EXACT_BLOCKS)
        self._jitters = False

    @property
    def exact(self) -> bool:
        """Whether the sender computes its timestamps, so that even a small jump is a loss."""
        regular = sum(abs(jump) < _EXACT_SECONDS for jump in self._jumps)
        # A block that is read in two pieces has an exact join, however its sender stamps it.
        slips = sum(_EXACT_SECONDS <= abs(jump) < self._period / 2 for jump in self._jumps)
        return regular >= _EXACT_BLOCKS and slips <= _MOST_SLIPS and not self._jitters

    def cuts(self, stamps: Floats) -> list[int]:
        """Return the rows whose timestamps are not one sample period after the row before."""
        tolerance = self._period / 2 if self.exact else _STEP_SECONDS
        jumps = abs(np.diff(stamps) - self._period)
        return list((np.flatnonzero(jumps > tolerance) + 1).tolist())

    def take(self, stamps: Floats, arrived: float) -> tuple[float, int | None]:
        """Take the timestamps of samples that follow on from each other.

        Return the last sample's corrected time, and how many samples are surely missing before
        the first one, or None.
        """
        delay = arrived - float(stamps[-1])
        jump = 0.0
        if self._next is not None:
            jump = float(stamps[0]) - self._next
        elif delay > _WINDOW_SECONDS + _LONGEST_BURST_SECONDS:
            # No link is this slow, so the sender's clock is wrong from the start.
            self._offset = delay
        self._next = float(stamps[-1]) + self._period
        missing = None
        if self._stepped(jump, delay - self._offset):
            self._offset -= jump
            if abs(jump) > _REPORTED_STEP_SECONDS:
                self.warnings.append(
                    f"The sender's clock stepped by {jump:+.2f} s; that is corrected."
                )
        elif self.exact and jump > self._period / 2:
            missing = round(jump / self._period)
        # Timestamps never jump back after a loss, but they do after a block that was stamped late.
        if -_STEP_SECONDS < jump < -self._period / 2:
            self._jitters = True
        self._jumps.append(jump)
        self._follow_drift(arrived, delay, len(stamps) * self._period)
        return float(stamps[-1]) + self._offset, missing

    def accept_lateness(self) -> None:
        """The delay has come to stay. Timestamps still say how old the samples are."""
        self._accepted += self.lateness

    def _stepped(self, jump: float, delay: float) -> bool:
        """Whether a jump in the timestamps is a step of the sender's clock.

        After a loss or a hold-up, timestamps and arrival times still agree. After a step they do
        not.
        """
        if jump > 0:
            return jump > self._period / 2 and delay < -self._period / 2
        return jump < -_STEP_SECONDS and delay > self._shortest_delay - jump / 2

    def _follow_drift(self, arrived: float, delay: float, seconds: float) -> None:
        self._offset = min(self._offset, delay)  # nothing arrives before it is taken
        self._shortest_delay = min(self._shortest_delay, delay - self._offset)
        extra_delay = delay - self._offset - self._shortest_delay
        self._accepted = min(self._accepted, extra_delay)
        self.lateness = extra_delay - self._accepted
        least = self._delays.add(arrived, delay)
        if extra_delay <= LAG_SECONDS:
            self._timely_at = arrived
        may_be_backlog = 0 < arrived - self._timely_at < LONGEST_BACKLOG_SECONDS
        if least is not None and not may_be_backlog:
            excess = least - self._offset - self._shortest_delay
            self._offset += min(max(excess, 0.0), _MAX_SLEW / 3 * seconds)


class _Course:
    """Whether a lag has lately been level, or has kept growing."""

    def __init__(self) -> None:
        self._lags: deque[tuple[float, float]] = deque()
        self._since = math.inf

    def add(self, at: float, lag: float) -> None:
        self._since = min(self._since, at)
        self._lags.append((at, lag))
        while self._lags[0][0] <= at - 3 * _SLOT_SECONDS:
            self._lags.popleft()

    @property
    def is_level(self) -> bool:
        changes = self._changes()
        return changes is not None and all(abs(change) < _LEVEL_SECONDS for change in changes)

    @property
    def is_growing(self) -> bool:
        """One step is no growth."""
        changes = self._changes() or []
        return len(changes) == 2 and min(changes) >= _LEVEL_SECONDS

    def _changes(self) -> list[float] | None:
        """From each slot that has a block to the next. None until three slots have passed."""
        now = self._lags[-1][0]
        if now - self._since < 3 * _SLOT_SECONDS:
            return None
        least: dict[int, float] = {}
        for at, lag in self._lags:
            slot = min(max(int((now - at) / _SLOT_SECONDS), 0), 2)
            least[slot] = min(lag, least.get(slot, lag))
        return [later - earlier for earlier, later in pairwise(least.values())]


class _Gain:
    """What a fast device has lately gained on its stated rate, in seconds per second of signal."""

    def __init__(self) -> None:
        self.rate = 0.0
        self._drifts: deque[tuple[float, float]] = deque(maxlen=_GAIN_STRETCHES + 1)

    def add(self, at: float, drifted: float) -> None:
        """A block was on time, after `at` seconds of signal that took `drifted` seconds more."""
        if self._drifts and at - self._drifts[-1][0] < _GAIN_SECONDS:
            return
        self._drifts.append((at, drifted))
        gains = [
            (earlier - later) / (end - start)
            for (start, earlier), (end, later) in pairwise(self._drifts)
        ]
        least = min(gains) if len(gains) == _GAIN_STRETCHES else 0.0
        self.rate = least if 0 < least < _MOST_GAIN else 0.0


class SampleClock:
    """Gives samples evenly spaced times that always rise.

    The times move earlier at once if a sample would be timed after its arrival. They move later
    slowly if samples keep arriving a little late. A larger lag is a backlog if the sender catches
    up, and a loss if it does not. One that grows from the very start is a wrong sampling rate.
    """

    _lagging_since: float
    _largest_step: float

    def __init__(self, sfreq: float, counted: bool) -> None:
        """`counted` says that a counter would show every loss."""
        self.counted = counted
        self.lag = 0.0  # how much later than by its count the latest sample has come
        self._sfreq = sfreq
        self._last: float | None = None  # the time of the latest sample
        self._last_returned = -math.inf
        self._shifted = 0.0  # the sum of all corrections so far
        self._has_kept_pace = False
        self._is_slow = False
        self._stated_seconds = 0.0  # of all the signal, by the stated rate
        self._drifted = 0.0  # how much longer it has taken, without its losses
        self._gain = _Gain()
        self._stepped_at = -math.inf
        self._forget_lags()

    @property
    def lateness(self) -> float:
        """The lag, except for that of a device that is only getting under way."""
        return self.lag if self._has_kept_pace or self.lag > _LONGEST_BURST_SECONDS else 0.0

    def place(
        self, count: int, latest: float, gap: int | None, patience: float
    ) -> tuple[Floats, int | None]:
        """Return times for `count` samples, and the number of samples lost before them.

        The last sample was taken no later than `latest`. `gap` is the loss that is already known:
        None for no loss, or UNKNOWN for one of unknown size. `patience` is the silence that
        `SilenceLimit` allows.
        """
        if self._last is None:
            self._last = latest
            gap = None
        else:
            self._last += self._seconds_for(count + (gap or 0))
            self._note_lag(latest, latest - self._last)
            if gap == UNKNOWN:
                gap = round(self.lag * self._sfreq) if self.lag > LAG_SECONDS else gap
                self._shift(self.lag)
                self._forget_lags()
            else:
                self._follow(count, latest, patience)
        times = self._last - np.arange(count)[::-1] / self._sfreq
        if times[0] <= self._last_returned:
            # A correction must not take the times back, so these samples are squeezed together.
            end = max(self._last, self._last_returned + 1e-6)
            times = np.linspace(self._last_returned, end, count + 1)[1:]
        self._last_returned = float(times[-1])
        return times, gap

    def loss(self, now: float, patience: float) -> float:
        """The seconds of signal that the lag has by now shown to be lost, or 0."""
        waited = now - self._lagging_since
        if waited < _WINDOW_SECONDS or self._lasting <= self._allowed_lag(patience):
            return 0.0
        has_settled = now - self._stepped_at > _WINDOW_SECONDS and self._course.is_level
        # Even with a counter, since a program may count only what it sends.
        is_lost = has_settled and waited > LONGEST_STANDSTILL_SECONDS
        if not self.counted:
            was_sudden = self._largest_step > self._lasting / 2
            is_lost = is_lost or (has_settled and was_sudden) or waited > LONGEST_BACKLOG_SECONDS
        return self._lasting if is_lost else 0.0

    def skip(self, seconds: float) -> None:
        """So much signal was lost, before the latest sample."""
        if not self._course.is_level:
            self._gain = _Gain()  # if it no longer holds, the lag would grow for ever
        self._shift(seconds)
        self._last_returned += seconds
        self._forget_lags()

    def _seconds_for(self, count: int) -> float:
        """At the pace that the device has kept so far, so that a slow one does not seem to lag."""
        stated = count / self._sfreq
        self._stated_seconds += stated
        drift = 0.0
        if self._stated_seconds > 2 * _WINDOW_SECONDS:
            drift = stated * max(self._drifted, 0.0) / (self._stated_seconds - stated or stated)
        if self.lag > LAG_SECONDS:
            # Otherwise a fast device would seem to catch up with what it has lost.
            drift -= stated * self._gain.rate
        self._drifted += drift
        return stated + drift

    def _note_lag(self, latest: float, lag: float) -> None:
        if lag > LAG_SECONDS:
            self._lagging_since = min(self._lagging_since, latest)
            self._largest_step = max(self._largest_step, lag - self.lag)
        else:
            self._lagging_since = math.inf
            self._largest_step = 0.0
        if lag - self.lag > LAG_SECONDS:
            self._stepped_at = latest
        self.lag = lag
        self._course.add(latest, lag + self._shifted)
        least = self._lags.add(latest, lag + self._shifted)
        self._lasting = max(least - self._shifted, 0.0) if least is not None else 0.0

    def _follow(self, count: int, latest: float, patience: float) -> None:
        if not self._has_kept_pace:
            is_steady = self._course.is_level or self._gain.rate > 0
            self._has_kept_pace = is_steady and self.lag <= LAG_SECONDS
            self._is_slow = not self._has_kept_pace and (self._is_slow or self._course.is_growing)
        has_stayed = latest - self._lagging_since > LONGEST_STANDSTILL_SECONDS
        correction = min(self.lag, 0.0)
        if self._is_slow and self.lag <= patience:
            correction = self.lag
        elif self._lasting <= (self._allowed_lag(patience) if has_stayed else LAG_SECONDS):
            correction = min(self.lag, self._lasting, _MAX_SLEW * count / self._sfreq)
        self._shift(correction)
        self._drifted += correction
        if self.lag < _LEVEL_SECONDS:
            self._gain.add(self._stated_seconds, self._drifted)

    def _allowed_lag(self, patience: float) -> float:
        return patience if self.counted else LAG_SECONDS

    def _shift(self, seconds: float) -> None:
        self._last = (self._last or 0.0) + seconds
        self._shifted += seconds
        self.lag -= seconds

    def _forget_lags(self) -> None:
        self._lags = _RecentMinimum()
        self._course = _Course()
        self._lasting = 0.0  # the least lag of late
        self._lagging_since = math.inf
        self._largest_step = 0.0  # of the lag, since then
