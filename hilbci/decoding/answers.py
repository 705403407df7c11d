"""How sure an answer is, judged by how the person's held-out calibration trials scattered.

The measure is a whole period's mean log-odds, never a count of windows, so that overlapping
windows add no false certainty.
"""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from pydantic import Field
from scipy import stats
from scipy.special import softmax

from hilbci.config.settings import Settings
from hilbci.core.events import REST
from hilbci.core.signal import Floats
from hilbci.decoding.scores import Evidence

# Classes are taken to be only as far apart as calibration proves at this risk, and rest
# passes for each of them this often.
_RISK = 0.01
_NEITHER = 0.05  # the prior that the person tries, and favours no side
_MIN_TRIALS = 3


class Separation(Settings):
    """Margins are the log-odds of the first class against the second."""

    classes: tuple[str, str]
    middle: float
    reach: float = Field(ge=0)  # from the middle to each class
    spread: float = Field(gt=0)
    trials: int = Field(ge=2 * _MIN_TRIALS)
    seconds: float = Field(gt=0)
    # For each class, the mean of its log-odds against rest while resting, and how far they stray.
    at_rest: dict[str, tuple[float, float]]

    @classmethod
    def fit(cls, periods: Sequence[tuple[str, Evidence]], seconds: float) -> "Separation | None":
        """From each period's label and held-out scores. None unless there are just two cues."""
        cued = [label for label in periods[0][1] if label != REST]
        if len(cued) != 2:
            return None

        def odds(during: str, label: str, rival: str) -> Floats:
            return np.array([s[label] - s[rival] for truth, s in periods if truth == during])

        first, second = (odds(label, *cued) for label in cued)
        if min(len(first), len(second)) < _MIN_TRIALS:
            return None
        count = len(first) + len(second)
        spread = math.sqrt((len(first) * first.var() + len(second) * second.var()) / (count - 2))
        error = spread * math.sqrt(1 / len(first) + 1 / len(second))
        proven = first.mean() - second.mean() - stats.t.isf(_RISK, count - 2) * error
        resting = {label: odds(REST, label, REST) for label in cued}
        return cls(
            classes=(cued[0], cued[1]),
            middle=float(first.mean() + second.mean()) / 2,
            reach=max(0.0, float(proven) / 2),
            spread=max(spread, 1e-9),
            trials=count,
            seconds=seconds,
            at_rest={label: _range(values) for label, values in resting.items() if len(values) > 1},
        )

    def chances(self, windows: Sequence[Evidence], seconds: float) -> dict[str, float]:
        """That each class was meant. `windows` hold log-probabilities, and cover `seconds`."""
        if not windows:
            return {}
        margin, degrees = _mean_odds(windows, *self.classes), self.trials - 2
        centres = self.middle + self.reach * np.array([1, -1, 0])
        distances = (margin - centres) / (self.spread * self._widening(seconds))
        priors = np.log([(1 - _NEITHER) / 2, (1 - _NEITHER) / 2, _NEITHER])
        chances = softmax(priors - (degrees + 1) / 2 * np.log1p(distances**2 / degrees))
        return dict(zip(self.classes, chances[:2].tolist(), strict=True))

    def judge(
        self, windows: Sequence[Evidence], seconds: float, error_rate: float
    ) -> tuple[str | None, float]:
        """The class that was meant, if that is sure enough, and the likelier one's probability."""
        if not (chances := self.chances(windows, seconds)):
            return None, 0.0
        label = max(chances, key=chances.__getitem__)
        sure = chances[label] >= 1 - error_rate and self._rules_out_rest(label, windows, seconds)
        return label if sure else None, chances[label]

    def can_answer(self, error_rate: float) -> bool:
        """Whether any evidence at all would be sure enough."""
        first, second = self.classes
        margins = self.middle + self.reach + self.spread * np.linspace(0, 20, 201)
        periods = ([{first: margin, second: 0.0}] for margin in margins.tolist())
        return any(self.chances(each, self.seconds)[first] >= 1 - error_rate for each in periods)

    def _rules_out_rest(self, label: str, windows: Sequence[Evidence], seconds: float) -> bool:
        widening = self._widening(seconds)
        if label in self.at_rest:
            usual, stray = self.at_rest[label]
            return _mean_odds(windows, label, REST) > max(0.0, usual + stray * widening)
        # A model that never saw rest can only suppose that it lies between the classes.
        stray = float(stats.t.isf(_RISK, self.trials - 2)) * self.spread
        return abs(_mean_odds(windows, *self.classes) - self.middle) > stray * widening

    def _widening(self, seconds: float) -> float:
        """Less signal than a calibration trial had scatters more. More is given no credit."""
        return math.sqrt(max(1.0, self.seconds / seconds))


def _mean_odds(windows: Sequence[Evidence], label: str, rival: str) -> float:
    return fmean(window[label] - window[rival] for window in windows)


def _range(values: Floats) -> tuple[float, float]:
    n = len(values)
    stray = stats.t.isf(_RISK, n - 1) * values.std(ddof=1) * math.sqrt(1 + 1 / n)
    return float(values.mean()), float(stray)
