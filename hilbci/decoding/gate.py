"""The artifact gate. Its limits come from the signal itself, so the unit is irrelevant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.signal import Floats

# Per row of the peaks: the decoded bands, the muscle band, and everything above.
_CEILINGS = np.array([[4.0], [3.5], [4.0]])
# How far the usual peak may rise above the calibration's. Mains hum differs most between days.
_MAX_GROWTH = np.array([[2.5], [2.0], [20.0]])
_FLOOR = 0.1
_REMEMBERED_WINDOWS = 250  # a minute
_UPDATE_EVERY = 8


@dataclass(frozen=True, eq=False)
class Levels:
    """The median peaks in the calibration's quietest and loudest class."""

    quiet: Floats
    loud: Floats

    @classmethod
    def fit(cls, peaks: Floats, labels: Sequence[str]) -> "Levels":
        medians = np.stack([np.median(peaks[np.array(labels) == k], axis=0) for k in set(labels)])
        return cls(medians.min(axis=0), medians.max(axis=0))


class ArtifactGate:
    """Compares a window with the last minute, within bounds that a calibration sets."""

    def __init__(self, calibrated: Levels | None) -> None:
        self._calibrated = calibrated
        self._recent: list[Floats] = []
        self._seen = 0
        self._limits = None if calibrated is None else self._limits_for(calibrated.loud)

    def learn(self, peaks: Floats) -> None:
        self._recent = [*self._recent[1 - _REMEMBERED_WINDOWS :], peaks]
        self._seen += 1
        if self._seen % _UPDATE_EVERY == 0 or self._limits is None:
            self._limits = self._limits_for(np.median(self._recent, axis=0))

    def passes(self, peaks: Floats) -> bool:
        floor, ceiling = self._limits or self._limits_for(peaks)
        return bool((peaks <= ceiling).all() and (peaks[0] >= floor).all())

    def _limits_for(self, usual: Floats) -> tuple[Floats, Floats]:
        quiet = usual
        if (known := self._calibrated) is not None:
            quiet, usual = known.quiet, np.clip(usual, known.loud, _MAX_GROWTH * known.loud)
        # An amplifier's low-pass can leave the upper bands so empty that anything exceeds them.
        return _FLOOR * quiet[0], _CEILINGS * np.maximum(usual, _FLOOR * usual[0])
