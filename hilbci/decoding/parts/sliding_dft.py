"""A DFT of a few bins that slides with the window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hilbci.core.signal import Floats, Ints


class SlidingDft:
    """Keeps `spectrum` (bins x channels) up to date as a window of `length` samples slides.

    The update is X <- (X - oldest + newest) e^(j 2 pi k / L), for a whole hop of samples at once.
    """

    def __init__(self, bins: Ints, length: int, hop: int) -> None:
        self._direct = np.exp(-2j * np.pi * np.outer(bins, np.arange(length)) / length)
        self._turn = np.exp(2j * np.pi * bins * hop / length)[:, None]
        self._hop = hop
        self._hops_per_window = length // hop
        self._slid = 0
        self.spectrum: NDArray[Any] = np.zeros((len(bins), 1), np.complex128)

    def advance(self, window: Floats, leaving: Floats | None) -> None:
        """Samples x channels. Starting afresh once per window keeps rounding from building up."""
        if leaving is None or self._slid >= self._hops_per_window:
            self.spectrum = self._direct @ window
            self._slid = 0
            return
        change = self._direct[:, : self._hop] @ (window[-self._hop :] - leaving)
        self.spectrum = (self.spectrum + change) * self._turn
        self._slid += 1
