"""What a file's timestamps say: its gaps, its true rate, and the row of a given moment."""

from itertools import pairwise

import numpy as np

from hilbci.core.gaps import UNKNOWN
from hilbci.core.signal import Floats
from hilbci.recording.formats.backlog import MIN_GAP_SECONDS, SETTLE_SECONDS, on_time

_NOTABLE_SECONDS = 0.25
_FALLING_BEHIND_KNOTS = 6
_RATE_TOLERANCE = 0.003
_MIN_SECONDS_FOR_RATE = 10


def rough_rate(stamps: Floats) -> float:
    """Estimate the rows per unit of time, or return 0 if the timestamps do not rise.

    Comparing rows that are far apart overcomes rounded timestamps, and the median ignores gaps.
    """
    if len(stamps) < 2:
        return 0.0
    stride = max(1, len(stamps) // 8)
    step = float(np.median(stamps[stride:] - stamps[:-stride]))
    return stride / step if step > 0 else 0.0


class SampleTimes:
    """A signal's timestamps in seconds, one for each row, at a nominal rate of `sfreq` Hz.

    `gaps` maps a row to the number of samples lost before it, or to UNKNOWN. Without
    `is_rate_known`, `sfreq` is only a first guess.
    """

    def __init__(self, stamps: Floats, sfreq: float, is_rate_known: bool = True) -> None:
        self._stamps = on_time(stamps, sfreq, is_rate_known)
        self._most_late = float(np.max(stamps - self._stamps, initial=0))
        self._sfreq = sfreq
        self._span = max(2, round(SETTLE_SECONDS * sfreq))
        self.gaps = self._find_gaps()
        self._parts = list(pairwise([0, *self.gaps, len(stamps)]))

    def true_rate(self) -> float:
        """Return the rate in Hz over the longest stretch without a gap, or 0 if there is none."""
        start, stop = max(self._parts, key=lambda part: part[1] - part[0])
        return rough_rate(self._stamps[start:stop])

    def rate_warnings(self) -> list[str]:
        """Return a warning if the true rate is clearly not the nominal one."""
        rate = self.true_rate()
        longest = max(stop - start for start, stop in self._parts)
        tolerance = _RATE_TOLERANCE
        if longest < _MIN_SECONDS_FOR_RATE * self._sfreq:
            tolerance *= 20
        if not rate or abs(rate / self._sfreq - 1) < tolerance:
            return []
        return [f"By its timestamps the true rate is {rate:.5g} Hz, not {self._sfreq:g} Hz."]

    def delay_warnings(self) -> list[str]:
        """Return a warning if the sender fell behind, which matters to markers with own times."""
        warnings = []
        if self._most_late > _NOTABLE_SECONDS:
            warnings.append(
                f"The EEG's sender fell behind by up to {self._most_late:.1f} s, and caught up. "
                "Markers are placed by when the EEG was sampled."
            )
        behind = max(self._left_behind(*part) for part in self._parts)
        if behind > _NOTABLE_SECONDS:
            warnings.append(
                f"The EEG's timestamps fall behind by {behind:.1f} s or more, and do not catch up. "
                "If no samples were lost there, the markers after it are that much too early."
            )
        return warnings

    def _left_behind(self, start: int, stop: int) -> float:
        """The most that the lag grows within a few seconds, beyond its usual drift."""
        rows, times = np.array(self._knots(start, stop)[1:-1]).T
        if len(rows) <= _FALLING_BEHIND_KNOTS:
            return 0.0
        lag = times - rows * np.median(np.diff(times) / np.diff(rows))
        return float((lag[_FALLING_BEHIND_KNOTS:] - lag[:-_FALLING_BEHIND_KNOTS]).max())

    def rows(self, moments: Floats) -> Floats:
        """Return the fractional row of each moment, given in seconds on the timestamps' clock.

        Timestamps are averaged first, since they jitter more than the sampling does.
        """
        knots = [knot for part in self._parts for knot in self._knots(*part)]
        rows, times = np.array(knots).T
        times = np.maximum.accumulate(times)
        outside = (moments - np.clip(moments, times[0], times[-1])) * self._sfreq
        return np.asarray(np.interp(moments, times, rows) + outside)

    def _knots(self, start: int, stop: int) -> list[tuple[float, float]]:
        """Return (row, time) points to interpolate between, for a stretch without gaps."""
        edges = [*range(start, max(stop - self._span // 2, start + 1), self._span), stop]
        knots = [((a + b - 1) / 2, float(self._stamps[a:b].mean())) for a, b in pairwise(edges)]
        step = 1 / self._sfreq
        if len(knots) > 1:
            step = (knots[-1][1] - knots[0][1]) / (knots[-1][0] - knots[0][0])
        first_row, first_time = knots[0]
        last_row, last_time = knots[-1]
        start_time = first_time + (start - first_row) * step
        end_time = last_time + (stop - 1 - last_row) * step
        return [(start, start_time), *knots, (stop - 1, end_time)]

    def _find_gaps(self) -> dict[int, int]:
        """Samples that are stamped in bursts catch up again. After a loss, they never do."""
        stamps = self._stamps
        span = self._span
        gaps = {}
        period = 1 / self._sfreq
        steps = np.diff(self._stamps)
        irregular = np.abs(steps - period) > MIN_GAP_SECONDS + period
        for row in (np.flatnonzero(irregular) + 1).tolist():
            first = max(0, row - span)
            last = min(len(stamps), row + span)
            lag = stamps[first:last] - np.arange(last - first) * period
            shift = lag[row - first :].min() - lag[: row - first].min()
            step = steps[row - 1] - period
            if step < -SETTLE_SECONDS:
                gaps[row] = UNKNOWN
            elif (
                min(step, shift) > MIN_GAP_SECONDS
                and last - row > span // 2
                and self._stands_out(row, step, steps)
            ):
                gaps[row] = round(min(step, shift, 1e6) * self._sfreq)
            elif step > SETTLE_SECONDS:
                gaps[row] = round(min(step, 1e6) * self._sfreq)
        return gaps

    def _stands_out(self, row: int, step: float, steps: Floats) -> bool:
        """Whether a pause is longer than the usual one between bursts."""
        nearby = steps[max(0, row - self._span) : row + self._span]
        return bool(step > 1.5 * np.sort(nearby)[max(-3, -len(nearby))] - 1 / self._sfreq)
