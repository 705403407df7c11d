"""Timestamps of a sender that falls behind and catches up. Its samples are late, and not lost.

A sample's lag is its timestamp minus its place on an even grid. Lag that goes away again was a
backlog. Lag that stays is a loss.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import grey_opening

from hilbci.core.signal import Floats

MIN_GAP_SECONDS = 0.04
SETTLE_SECONDS = 1.5

_LATE_SECONDS = 0.06
_LONGEST_BACKLOG_SECONDS = 180
_LARGEST_DRIFT = 0.01  # of an amplifier's clock against the computer's


def on_time(stamps: Floats, sfreq: float, is_rate_known: bool) -> Floats:
    """Return the timestamps, with those that were late moved back to when they were sampled."""
    resets = np.flatnonzero(np.diff(stamps) < -SETTLE_SECONDS) + 1
    mended = np.array(stamps, np.float64)
    span = max(2, round(SETTLE_SECONDS * sfreq))
    for start, stop in pairwise([0, *resets.tolist(), len(stamps)]):
        if stop - start >= 2 * span:
            _mend(mended[start:stop], sfreq, span, is_rate_known)
    return mended


def _mend(stamps: Floats, sfreq: float, span: int, is_rate_known: bool) -> None:
    rows = np.arange(len(stamps))
    # A stray early timestamp must not make all the others look late.
    lag = np.maximum.accumulate(stamps) - rows / sfreq
    drift = _drift(_lows(lag, span), span / sfreq, is_rate_known)
    lag -= rows * (drift / sfreq)
    excess = lag - _floor(lag, span, round(_LONGEST_BACKLOG_SECONDS * sfreq))
    jitter = float(np.median(excess[excess <= _LATE_SECONDS]))
    edges = np.flatnonzero(np.diff(excess > jitter + 1e-3, prepend=False, append=False))
    peaks = np.maximum.reduceat(excess, edges[::2]) if len(edges) else excess[:0]
    for start, stop in edges.reshape(-1, 2)[peaks > jitter + _LATE_SECONDS].tolist():
        if stop - start > span:
            start = _foot(lag, start, span)
        lag[start:stop] = _bridge(lag, start, stop)
        stamps[start:stop] = lag[start:stop] + rows[start:stop] * ((1 + drift) / sfreq)


def _lows(lag: Floats, span: int) -> Floats:
    return np.asarray(lag[: len(lag) // span * span].reshape(-1, span).min(axis=1))


def _drift(lows: Floats, seconds_apart: float, is_rate_known: bool) -> float:
    """How much the lag grows in a second while the sender keeps up."""
    slopes = np.diff(lows) / seconds_apart
    overall = (lows[-1] - lows[0]) / (len(slopes) * seconds_apart)
    usual = float(np.median(slopes))
    # Rows that come too fast throughout are not catching up: the rate is higher than was thought.
    if usual < -_LARGEST_DRIFT and (overall < usual / 2 or not is_rate_known):
        return usual
    calm = slopes[np.abs(slopes) < _LARGEST_DRIFT]
    return float(np.median(calm)) if len(calm) > len(slopes) / 10 else 0.0


def _floor(lag: Floats, span: int, longest: int) -> Floats:
    """The lag without its humps, of up to `longest` rows. Its steps and slopes stay."""
    lows = _lows(lag, span)
    # A file may begin with a sender that is already catching up.
    is_settled = np.append(np.diff(lows) > -_LARGEST_DRIFT * SETTLE_SECONDS, True)
    width = min(longest, len(lag)) | 1
    padded = np.pad(lag, width, constant_values=(lows[is_settled.argmax()], lag[-1]))
    return np.asarray(grey_opening(padded, size=(width,))[width:-width])


def _foot(lag: Floats, start: int, span: int) -> int:
    """Where a slow rise began. A loss within a backlog lifts the floor, which hides that part."""
    while start > span:
        before = lag[start - span : start]
        is_rising = before[-1] - before[0] > MIN_GAP_SECONDS
        if not is_rising or np.diff(before).max() > MIN_GAP_SECONDS:
            break
        start -= span
    return start


def _bridge(lag: Floats, start: int, stop: int) -> Floats:
    """The lag of these rows had they been on time. What is not caught up was lost at a pause."""
    after = lag[stop]
    if not start:
        return np.full(stop, after)
    before = lag[start - 1]
    lost = after - before
    pauses = np.diff(lag[start - 1 : stop + 1])
    if lost < MIN_GAP_SECONDS or pauses.max() < lost / 2:
        return np.linspace(before, after, stop - start + 2)[1:-1]
    at = np.where(pauses < lost / 2, np.inf, np.abs(pauses - lost)).argmin()
    return np.asarray(np.where(np.arange(stop - start) < at, before, after))
