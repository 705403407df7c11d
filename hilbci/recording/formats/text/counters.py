"""The gaps that a table's sample counter shows. It may start again at any number."""

import numpy as np

from hilbci.core.gaps import UNKNOWN, Counter
from hilbci.core.signal import Floats

_REGULAR_SHARE = 0.8
_BYTE = 256


def counted_gaps(
    counts: Floats, timed: dict[int, int] | None, sfreq: float
) -> dict[int, int] | None:
    """Map rows to the samples lost before them, or return None if `counts` does not count.

    `timed` has the gaps that the table's times show, and is None if it has no times.
    """
    if len(counts) < 2:
        return None
    steps = np.diff(counts)
    for step in (1, 2):
        wrap = _wrap(counts, step, has_times=timed is not None)
        if ((steps == step) | (steps == step - wrap)).mean() > _REGULAR_SHARE and step in steps:
            gaps = Counter(wrap, step).gaps(counts)
            # A counter is exact where the times only jitter, but a gap can hide whole turns of it.
            unseen = min(sfreq / 2, 0.75 * wrap / step) if wrap else sfreq / 2
            for row, lost in (timed or {}).items():
                if lost > unseen or (lost == UNKNOWN and steps[row - 1] < 0):
                    gaps[row] = lost
            return gaps
    return None


def _wrap(counts: Floats, step: int, has_times: bool) -> int:
    """How far the counter usually falls back, or 0 if it is not seen to."""
    falls = np.flatnonzero(np.diff(counts) < 0)
    sizes, uses = np.unique(counts[falls] - counts[falls + 1], return_counts=True)
    # A byte is the usual counter, even if a loss has taken its last counts.
    is_a_byte = _BYTE - 6 <= counts.max() < _BYTE < len(counts) * step
    if is_a_byte and uses.max(initial=0) < 2:
        return _BYTE
    if not len(falls):
        return 0
    best = np.lexsort((sizes, uses))[-1]
    # A lone fall may be where two recordings were joined, unless there are times to show that.
    is_borne_out = uses[best] > 1 or (has_times and counts[falls + 1].min() <= step)
    is_whole_range = sizes[best] >= np.nanpercentile(counts, 99) - np.nanmin(counts) - step
    return int(sizes[best]) + step if is_borne_out and is_whole_range and sizes[best] < 2**53 else 0
