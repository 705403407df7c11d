"""Lost samples. A gap's size is how many are missing, or 0 where nobody can tell."""

import numpy as np
from numpy.typing import ArrayLike

UNKNOWN = 0

_SHORT_SECONDS = 0.02
_STEPS_TO_TRUST = 3
_FLOAT32_EXACT = 2**24


def is_long(gap: int | None, sfreq: float) -> bool:
    """Decoding starts afresh after a long gap, and runs across a short one."""
    return gap is not None and not 0 < gap <= _SHORT_SECONDS * sfreq


def describe_gaps(sizes: list[int]) -> str:
    unknown = f", {sizes.count(UNKNOWN)} of unknown length" if UNKNOWN in sizes else ""
    return f"About {sum(sizes)} samples were lost, in {len(sizes)} gap(s){unknown}."


class Counter:
    """Follows a device's sample counter. Without `wrap`, it may wrap at any power of two."""

    def __init__(self, wrap: int = 0, step: int = 1) -> None:
        self._wrap, self._step = wrap, step
        self._last = np.nan
        # A channel that only bears the name must count before it is believed.
        self._steps_seen = _STEPS_TO_TRUST if wrap else 0

    @property
    def shows_every_loss(self) -> bool:
        """A short counter hides whole turns of itself."""
        return (
            self._steps_seen >= _STEPS_TO_TRUST
            and 0 <= self._last < _FLOAT32_EXACT
            and not 0 < self._wrap < 2**16
        )

    def gaps(self, values: ArrayLike) -> dict[int, int]:
        """Row: the size of the gap before it."""
        counts = np.append(self._last, np.asarray(values, np.float64))
        self._last = counts[-1]
        steps = np.diff(counts) % self._wrap if self._wrap else np.diff(counts)
        regular = steps == self._step
        seen = self._steps_seen + np.cumsum(regular)
        self._steps_seen += int(regular.sum())
        odd = ~regular & np.isfinite(steps) & (seen >= _STEPS_TO_TRUST)
        return {
            row: self._size(steps[row])
            for row in np.flatnonzero(odd).tolist()
            if self._wrap or not self._excused(counts[row], counts[row + 1])
        }

    def _size(self, step: float) -> int:
        went_back = step <= 0 or (self._wrap and step > self._wrap * 0.75)
        return UNKNOWN if went_back or step % self._step else int(step // self._step) - 1

    def _excused(self, before: float, after: float) -> bool:
        if before >= _FLOAT32_EXACT and after >= before:
            return True
        span = int(before + self._step - after)
        return 0 <= after <= self._step and span >= 16 and span.bit_count() == 1
