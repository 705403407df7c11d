"""The artifact gate. Its limits come from the calibration, so the signal's unit is irrelevant."""

from dataclasses import dataclass

import numpy as np

from hilbci.core.signal import Floats

# Times the usual peak: in the decoded bands, the muscle band, and everything above.
_CEILINGS = np.array([[3.5], [3.0], [4.0]])
_FLOOR = 0.1


@dataclass(frozen=True, eq=False)
class ArtifactGate:
    floor: Floats  # per channel, in the decoded bands
    ceiling: Floats  # watched bands x channels

    @classmethod
    def fit(cls, peaks: Floats) -> "ArtifactGate":
        usual = np.median(peaks, axis=0)
        # An amplifier's low-pass can leave the upper bands so empty that anything exceeds them.
        return cls(_FLOOR * usual[0], _CEILINGS * np.maximum(usual, _FLOOR * usual[0]))

    def passes(self, peaks: Floats) -> bool:
        return bool((peaks <= self.ceiling).all() and (peaks[0] >= self.floor).all())
