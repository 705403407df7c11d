"""Deals out one class's stretches, and keeps those of calibration and feedback apart."""

from collections.abc import Sequence

import numpy as np

from hilbci.core.signal import Samples

_ONE_IN = 4  # of the stretches is kept for feedback


class StretchStock:
    """The latest stretches are kept for feedback. Either stage may take any other that is unused.

    A stretch belongs for good to the stage that took it. A stage that has no unused one left goes
    through its own again, in a new order each time.
    """

    def __init__(self, stretches: Sequence[Samples], rng: np.random.Generator) -> None:
        """It needs two stretches at least."""
        n_spare = len(stretches) - max(1, len(stretches) // _ONE_IN)
        self._stretches = stretches
        self._rng = rng
        # In a random order, a slow change in the recording cannot follow the cues.
        self._spare: list[int] = rng.permutation(n_spare).tolist()
        self._reserved: list[int] = rng.permutation(range(n_spare, len(stretches))).tolist()
        self._taken: dict[bool, list[int]] = {False: [], True: []}  # by whether it was feedback
        self._again: dict[bool, list[int]] = {False: [], True: []}

    def take(self, is_feedback: bool, may_take_spare: bool) -> tuple[Samples, bool]:
        """The next stretch, and whether it has been taken before.

        Without `may_take_spare`, feedback has only those that no calibration can have had.
        """
        unused = self._spare
        if is_feedback and (self._reserved or not may_take_spare):
            unused = self._reserved
        taken = self._taken[is_feedback]
        if unused:
            taken.append(unused.pop())
            return self._stretches[taken[-1]], False
        if not taken:
            return self.filler(is_feedback), True
        again = self._again[is_feedback]
        if not again:
            again += self._rng.permutation(taken).tolist()
        return self._stretches[again.pop()], True

    def filler(self, is_feedback: bool) -> Samples:
        """A stretch for the time between the periods, which nothing is learnt from."""
        upcoming = self._spare
        if is_feedback:
            upcoming = self._reserved
        choices = self._taken[is_feedback] or upcoming[-1:] or [0]
        return self._stretches[int(self._rng.choice(choices))]
