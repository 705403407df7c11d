"""How a recorded person answers periods of rest and imagery."""

from bisect import bisect_right
from collections import deque
from functools import cached_property

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.scene import Instruction
from hilbci.core.signal import Samples
from hilbci.devices.device import Reuse
from hilbci.devices.simulation.stretches import Splicer, Stretches, StretchStock
from hilbci.devices.simulation.watching import BackOfHead

_FADE_SECONDS = 0.1
_FEWEST_STRETCHES = 2


class AnsweredPeriods:
    """Answers each period with a stretch of real EEG of the class that is asked for.

    Every period begins with a join, whatever its class, and all stretches are equally long. So the
    joins say nothing of the class.
    """

    def __init__(self, stretches: Stretches, skill: float, seed: int) -> None:
        self.sfreq = stretches.sfreq
        self.ch_names = stretches.ch_names
        self._stretches = stretches
        self._skill = skill
        self._rng = np.random.default_rng(seed)
        self._stocks = {
            label: StretchStock(own, self._rng)
            for label, own in stretches.by_class.items()
            if len(own) >= _FEWEST_STRETCHES
        }
        self.check_classes([REST])
        self._splicer: Splicer | None = None
        self._period: Instruction | None = None
        self._is_feedback = False
        self._has_calibrated = False
        self._watches = False
        self._calibration_rests = 0
        self._joins: deque[tuple[int, Samples]] = deque()  # those that are still to be played
        self._period_starts: list[int] = []
        self._repeats: list[bool] = []
        self._feedback_repeats: list[bool] = []

    def check_classes(self, labels: list[str]) -> None:
        """Raise HilbciError unless the recordings can answer each of these classes."""
        for label in labels:
            if label not in self._stocks:
                raise HilbciError(
                    f"The recordings have fewer than {_FEWEST_STRETCHES} whole stretches of "
                    f"'{label}'. Say which events are which, as in --events T0=rest,T1=left."
                )

    def watch(self, period: Instruction | None, sample: int) -> None:
        """Begin another stretch at this sample, if the period is another than the last."""
        if period == self._period:
            return
        self._period = period
        if period is None:
            self._joins.append((sample, self._stocks[REST].filler(self._is_feedback)))
            return
        self._is_feedback = period.is_feedback
        self._has_calibrated |= not period.is_feedback
        stretch, is_repeat = self._stretch_for(period)
        self._joins.append((sample, stretch))
        self._period_starts.append(sample)
        self._repeats.append(is_repeat)
        if period.is_feedback:
            self._feedback_repeats.append(is_repeat)

    def _stretch_for(self, period: Instruction) -> tuple[Samples, bool]:
        """The stretch, and whether it has been given before."""
        is_feedback = period.is_feedback
        rests = self._stocks[REST]
        if period.watched and period.label == REST:
            return rests.filler(is_feedback), True  # rests are scarce, and watching needs one
        if period.watched:
            self._watches = True
            rest, is_repeat = rests.take(is_feedback, self._has_calibrated)
            attempt = self._stocks[period.watched].filler(is_feedback)
            return self._back_of_head.exchanged(rest, attempt), is_repeat
        label = REST if is_feedback and self._rng.random() >= self._skill else period.label
        if label == REST and not is_feedback:
            self._calibration_rests += 1
            if self._watches and 2 * self._calibration_rests > rests.n_spare:
                return rests.filler(is_feedback), True  # the release test needs the others
        # A stored model may have calibrated on any stretch but those that are kept for feedback.
        return self._stocks[label].take(is_feedback, self._has_calibrated)

    @cached_property
    def _back_of_head(self) -> BackOfHead:
        every = [each for own in self._stretches.by_class.values() for each in own]
        return BackOfHead(every, self.ch_names, self.sfreq)

    def is_repeat(self, sample: int) -> bool:
        index = bisect_right(self._period_starts, sample) - 1
        return index >= 0 and self._repeats[index]

    def reuse(self) -> Reuse:
        return Reuse(len(self._feedback_repeats), self._feedback_repeats.count(False))

    def take(self, start: int, count: int) -> Samples:
        if self._splicer is None:
            fade = round(_FADE_SECONDS * self.sfreq)
            self._splicer = Splicer(self._stocks[REST].filler(is_feedback=False), fade)
        pieces = []
        position = start
        while self._joins and self._joins[0][0] < start + count:
            sample, stretch = self._joins.popleft()
            pieces.append(self._splicer.read(max(sample - position, 0)))
            position += len(pieces[-1])
            self._splicer.switch(stretch)
        pieces.append(self._splicer.read(start + count - position))
        return np.vstack(pieces)
