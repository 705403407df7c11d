"""How sure an answer is, judged by how the person's held-out calibration trials scattered.

The measure is a whole period's mean log-odds, never a count of windows, so that overlapping
windows add no false certainty.
"""

import math

import numpy as np
from pydantic import Field
from scipy import stats
from scipy.special import softmax

from hilbci.core.settings import Settings
from hilbci.core.signal import Floats

# Classes are taken to be only as far apart as calibration proves at this risk.
_RISK = 0.002
# The prior for no answer at all. With this much, rest passes for one under 5 % of the time.
_NEITHER = 0.2
_MIN_TRIALS = 3


class Separation(Settings):
    """Margins are the log-odds of the first class against the second."""

    classes: tuple[str, str]
    middle: float
    reach: float = Field(ge=0)  # from the middle to each class
    at_rest: float
    spread: float = Field(gt=0)
    trials: int = Field(ge=2 * _MIN_TRIALS)
    seconds: float = Field(gt=0)

    @classmethod
    def fit(
        cls, classes: tuple[str, str], first: Floats, second: Floats, rest: Floats, seconds: float
    ) -> "Separation | None":
        if min(len(first), len(second)) < _MIN_TRIALS:
            return None
        count, middle = len(first) + len(second), float(first.mean() + second.mean()) / 2
        spread = math.sqrt((len(first) * first.var() + len(second) * second.var()) / (count - 2))
        error = spread * math.sqrt(1 / len(first) + 1 / len(second))
        proven = first.mean() - second.mean() - stats.t.isf(_RISK, count - 2) * error
        return cls(
            classes=classes,
            middle=middle,
            reach=max(0.0, float(proven) / 2),
            at_rest=float(rest.mean()) if len(rest) else middle,
            spread=max(spread, 1e-9),
            trials=count,
            seconds=seconds,
        )

    def chances(self, margin: float, seconds: float) -> dict[str, float]:
        """For each class, the probability that it was meant, given this much clean signal."""
        spread = self.spread * math.sqrt(max(1.0, self.seconds / seconds))
        centres = np.array(
            [self.middle + self.reach, self.middle - self.reach, self.at_rest, self.middle]
        )
        degrees = self.trials - 2
        fits = -(degrees + 1) / 2 * np.log1p(((margin - centres) / spread) ** 2 / degrees)
        priors = np.log([(1 - _NEITHER) / 2, (1 - _NEITHER) / 2, _NEITHER])
        chances = softmax(priors + np.append(fits[:2], fits[2:].max()))
        return dict(zip(self.classes, chances[:2].tolist(), strict=True))
