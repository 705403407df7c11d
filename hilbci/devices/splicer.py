"""Joins stretches of signal into one that runs on, with no step at the joins."""

import numpy as np

from hilbci.core.signal import Floats, Samples


class Splicer:
    """Plays a stretch, over and over, until it is given another.

    Each join fades one signal out as the other fades in. The squares of their weights add up to 1,
    so a join has the same power as the rest, where a plain fade would look like imagery.
    """

    def __init__(self, first: Samples, fade_samples: int) -> None:
        angles = np.pi / 2 * (np.arange(fade_samples) + 0.5) / fade_samples
        self._rising: Floats = np.sin(angles)[:, None]
        self._falling: Floats = np.cos(angles)[:, None]
        self._fade = fade_samples
        self._stretch = first
        self._ahead = first

    def switch(self, stretch: Samples) -> None:
        """Fade to `stretch`, from the next sample that is read."""
        fade = self._fade
        joined = stretch.copy()
        joined[:fade] = self._rising * stretch[:fade] + self._falling * self._ahead[:fade]
        self._stretch = stretch
        self._ahead = joined

    def read(self, count: int) -> Samples:
        """The next `count` samples x channels."""
        pieces = [self._ahead[:0]]
        while count:
            # Enough is always left over to fade from.
            if len(self._ahead) == self._fade:
                self.switch(self._stretch)
            size = min(count, len(self._ahead) - self._fade)
            pieces.append(self._ahead[:size])
            self._ahead = self._ahead[size:]
            count -= size
        return np.vstack(pieces)
