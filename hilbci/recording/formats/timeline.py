"""What a file's timestamps say: its gaps, its true rate, and the row of a given moment."""

from itertools import pairwise

import numpy as np

from hilbci.core.gaps import UNKNOWN
from hilbci.core.signal import Floats

_MIN_GAP_SECONDS = 0.04
_SETTLE_SECONDS = 1.5
_RATE_TOLERANCE = 0.003
_MIN_SECONDS_FOR_RATE = 10


def rough_rate(stamps: Floats) -> float:
    """Rows per unit of time. Long strides see through rounding, and the median through gaps."""
    stride = max(1, len(stamps) // 8)
    step = float(np.median(stamps[stride:] - stamps[:-stride])) if len(stamps) > 1 else 0.0
    return stride / step if step > 0 else 0.0


class SampleTimes:
    def __init__(self, stamps: Floats, sfreq: float) -> None:
        self._stamps, self._sfreq = stamps, sfreq
        self._span = max(2, round(_SETTLE_SECONDS * sfreq))
        self.gaps = self._find_gaps()
        self._parts = list(pairwise([0, *self.gaps, len(stamps)]))

    def true_rate(self) -> float:
        start, stop = max(self._parts, key=lambda part: part[1] - part[0])
        return rough_rate(self._stamps[start:stop])

    def rate_warnings(self) -> list[str]:
        rate, longest = self.true_rate(), max(stop - start for start, stop in self._parts)
        too_short = longest < _MIN_SECONDS_FOR_RATE * self._sfreq
        if not rate or abs(rate / self._sfreq - 1) < _RATE_TOLERANCE * (20 if too_short else 1):
            return []
        return [f"By its timestamps the true rate is {rate:.5g} Hz, not {self._sfreq:g} Hz."]

    def rows(self, moments: Floats) -> Floats:
        """Timestamps are averaged first, since they jitter more than the sampling does."""
        knots = [knot for part in self._parts for knot in self._knots(*part)]
        rows, times = np.array(knots).T
        times = np.maximum.accumulate(times)
        outside = (moments - np.clip(moments, times[0], times[-1])) * self._sfreq
        return np.asarray(np.interp(moments, times, rows) + outside)

    def _knots(self, start: int, stop: int) -> list[tuple[float, float]]:
        edges = [*range(start, max(stop - self._span // 2, start + 1), self._span), stop]
        knots = [((a + b - 1) / 2, float(self._stamps[a:b].mean())) for a, b in pairwise(edges)]
        step = 1 / self._sfreq
        if len(knots) > 1:
            step = (knots[-1][1] - knots[0][1]) / (knots[-1][0] - knots[0][0])
        ends = ((start, knots[0]), (stop - 1, knots[-1]))
        first, last = ((row, at + (row - middle) * step) for row, (middle, at) in ends)
        return [first, *knots, last]

    def _find_gaps(self) -> dict[int, int]:
        """Samples that are stamped in bursts catch up again. After a loss, they never do."""
        stamps, span, gaps = self._stamps, self._span, {}
        period, steps = 1 / self._sfreq, np.diff(self._stamps)
        for row in (
            np.flatnonzero(np.abs(steps - period) > _MIN_GAP_SECONDS + period) + 1
        ).tolist():
            first, last = max(0, row - span), min(len(stamps), row + span)
            lag = stamps[first:last] - np.arange(last - first) * period
            shift = lag[row - first :].min() - lag[: row - first].min()
            step = steps[row - 1] - period
            if step < -_SETTLE_SECONDS:
                gaps[row] = UNKNOWN
            elif (
                min(step, shift) > _MIN_GAP_SECONDS
                and last - row > span // 2
                and self._stands_out(row, step, steps)
            ):
                gaps[row] = round(min(step, shift, 1e6) * self._sfreq)
            elif step > _SETTLE_SECONDS:
                gaps[row] = round(min(step, 1e6) * self._sfreq)
        return gaps

    def _stands_out(self, row: int, step: float, steps: Floats) -> bool:
        """Whether a pause is longer than the usual one between bursts."""
        nearby = steps[max(0, row - self._span) : row + self._span]
        return bool(step > 1.5 * np.sort(nearby)[max(-3, -len(nearby))] - 1 / self._sfreq)
