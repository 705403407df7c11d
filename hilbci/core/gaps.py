"""Lost samples. A gap's size is how many are missing, or 0 where nobody can tell."""

import re

import numpy as np
from numpy.typing import ArrayLike

UNKNOWN = 0
# The events by which EEGLAB marks a cut. The second is for datasets whose events are numbers.
CUT = "boundary"
EEGLAB_CUT = "-99"

_CUTS = re.compile(
    r"((comment|stimulus|marker) )?((bad|edge) )?"
    r"(boundary|discontinuity|discontinuous|new ?segment.*|acq skip)"
    r"|(bad|data|recording) (gap|discontinuity)"
)
_SHORT_SECONDS = 0.02
_STEPS_TO_TRUST = 3
_FLOAT32_EXACT = 2**24


def is_long(gap: int | None, sfreq: float) -> bool:
    """Whether a gap of this many samples is over 20 ms, or of unknown length. None is no gap.

    Decoding starts afresh after a long gap, and runs across a short one.
    """
    return gap is not None and not 0 < gap <= _SHORT_SECONDS * sfreq


def is_cut(name: str) -> bool:
    """Whether an event of this name says that a stretch was removed, or two were joined."""
    return bool(_CUTS.fullmatch(re.sub(r"[\s/_-]+", " ", name.lower()).strip()))


def describe_gaps(sizes: list[int]) -> str:
    unknown = f", {sizes.count(UNKNOWN)} of unknown length" if UNKNOWN in sizes else ""
    return f"About {sum(sizes)} samples were lost, in {len(sizes)} gap(s){unknown}."


class Counter:
    """Finds lost samples from a device's sample counter, which rises by `step` with each sample.

    The counter starts again at `wrap`. If that is 0, it may start again at any power of two, and
    at any other count once it has been seen to do so.
    """

    def __init__(self, wrap: int = 0, step: int = 1) -> None:
        self._wrap = wrap
        self._step = step
        self._last = np.nan
        self._restarts: set[tuple[float, float]] = set()
        self._wraps_oddly = False
        # Without `wrap` the channel may be a counter only by name, so it must be seen to count.
        self._steps_seen = _STEPS_TO_TRUST if wrap else 0

    @property
    def shows_every_loss(self) -> bool:
        """Whether no loss can go unseen. A counter that wraps early hides whole turns."""
        return (
            self._steps_seen >= _STEPS_TO_TRUST
            and 0 <= self._last < _FLOAT32_EXACT
            and not 0 < self._wrap < 2**16
            and not self._wraps_oddly
        )

    def gaps(self, values: ArrayLike) -> dict[int, int]:
        """Take the counter's next values, one per sample, and return the gaps among them.

        Each key is the row that follows a gap, and its value is the gap's size.
        """
        counts = np.append(self._last, np.asarray(values, np.float64))
        self._last = counts[-1]
        steps = np.diff(counts)
        if self._wrap:
            steps = steps % self._wrap
        regular = steps == self._step
        seen = self._steps_seen + np.cumsum(regular)
        self._steps_seen += int(regular.sum())
        odd = ~regular & np.isfinite(steps) & (seen >= _STEPS_TO_TRUST)
        sizes = {}
        for row in np.flatnonzero(odd).tolist():
            # A Cyton with a Daisy repeats its count after a lost packet. The next step shows it.
            if self._step == 2 and steps[row] == 0:
                continue
            if self._wrap or not self._is_no_loss(counts[row], counts[row + 1]):
                sizes[row] = self._size(steps[row])
        return sizes

    def _size(self, step: float) -> int:
        went_back = step <= 0 or (self._wrap and step > self._wrap * 0.75)
        return UNKNOWN if went_back or step % self._step else int(step // self._step) - 1

    def _is_no_loss(self, before: float, after: float) -> bool:
        """Whether an odd step is only float32's rounding, or a wrap."""
        if before >= _FLOAT32_EXACT and after >= before:
            return True
        span = int(before + self._step - after)
        if not 0 <= after <= self._step < before:
            return False
        if span >= 16 and span.bit_count() == 1:
            return True
        is_repeat = (before, after) in self._restarts
        self._restarts.add((before, after))
        self._wraps_oddly |= is_repeat
        return is_repeat
