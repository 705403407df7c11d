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
from hilbci.decoding.scores import LogChances

# Calibration measures the distance between the two classes with some error, so the lower end of
# its one-sided 99 % confidence interval is used. This is also how often a period of rest may
# look like a given class.
_RISK = 0.01
_NEITHER = 0.05  # the prior probability that the person's signal favours neither class
_MIN_TRIALS = 3
# This share of a period's variance is drift, which further attempts do not average away.
LASTING_SHARE = 0.3


class Separation(Settings):
    """How far apart a person's two cues were in calibration, as a model's file holds it.

    A period's margin is its mean log-odds of the first class against the second. Margins scatter by
    `spread` around `middle + reach` for the first class, and `middle - reach` for the second. For
    example, with middle 0, reach 2 and spread 0.5, a margin of 2 clearly means the first class, and
    a margin of 0 means neither.

    This was measured on `trials` periods, each with about `seconds` of signal.
    """

    classes: tuple[str, str]
    middle: float
    reach: float = Field(ge=0)  # from the middle to each class
    spread: float = Field(gt=0)
    trials: int = Field(ge=2 * _MIN_TRIALS)
    seconds: float = Field(gt=0)
    # For each class, its mean log-odds against rest while the person rested, and how far above
    # that mean a period of rest can stray.
    at_rest: dict[str, tuple[float, float]]

    @classmethod
    def fit(cls, periods: Sequence[tuple[str, LogChances]], seconds: float) -> "Separation | None":
        """Measure the separation from each period's true label and held-out scores.

        Returns None unless there are exactly two cues, with at least three periods each.
        """
        cued = [label for label in periods[0][1] if label != REST]
        if len(cued) != 2:
            return None

        def odds(during: str, label: str, rival: str) -> Floats:
            return np.array([s[label] - s[rival] for truth, s in periods if truth == during])

        first = odds(cued[0], cued[0], cued[1])
        second = odds(cued[1], cued[0], cued[1])
        if min(len(first), len(second)) < _MIN_TRIALS:
            return None
        count = len(first) + len(second)
        spread = math.sqrt((len(first) * first.var() + len(second) * second.var()) / (count - 2))
        error = spread * math.sqrt(1 / len(first) + 1 / len(second))
        proven = first.mean() - second.mean() - stats.t.isf(_RISK, count - 2) * error
        at_rest = {}
        for label in cued:
            resting = odds(REST, label, REST)
            if len(resting) > 1:
                at_rest[label] = _mean_and_stray(resting)
        return cls(
            classes=(cued[0], cued[1]),
            middle=float(first.mean() + second.mean()) / 2,
            reach=max(0.0, float(proven) / 2),
            spread=max(spread, 1e-9),
            trials=count,
            seconds=seconds,
            at_rest=at_rest,
        )

    def chances(
        self, windows: Sequence[LogChances], seconds: float, attempts: int = 1
    ) -> dict[str, float]:
        """Return the probability that each class was meant, or nothing if there is no window.

        `windows` hold log-probabilities, and together cover `seconds` of signal in so many
        `attempts`. The two results add up to less than 1, because neither class may have been
        meant.
        """
        if not windows:
            return {}
        margin = _mean_odds(windows, *self.classes)
        degrees = self.trials - 2
        # Three hypotheses, each a Student's t: the first class, the second, and neither.
        centres = self.middle + self.reach * np.array([1, -1, 0])
        distances = (margin - centres) / (self.spread * self._widening(seconds, attempts))
        priors = np.log([(1 - _NEITHER) / 2, (1 - _NEITHER) / 2, _NEITHER])
        log_likelihoods = -(degrees + 1) / 2 * np.log1p(distances**2 / degrees)
        chances = softmax(priors + log_likelihoods)
        return dict(zip(self.classes, chances[:2].tolist(), strict=True))

    def judge(
        self, windows: Sequence[LogChances], seconds: float, error_rate: float, attempts: int = 1
    ) -> tuple[str | None, float]:
        """Return the class that was meant, or None, and the likelier class's probability.

        A class is named only if its probability is at least 1 - `error_rate`, and the period also
        differs from the person's rest.
        """
        chances = self.chances(windows, seconds, attempts)
        if not chances:
            return None, 0.0
        label = max(chances, key=chances.__getitem__)
        widening = self._widening(seconds, attempts)
        sure = chances[label] >= 1 - error_rate and self._rules_out_rest(label, windows, widening)
        return (label, chances[label]) if sure else (None, chances[label])

    def can_answer(self, error_rate: float, attempts: int = 1) -> bool:
        """Whether any evidence at all, from so many attempts, would be sure enough."""
        first, second = self.classes
        margins = self.middle + self.reach + self.spread * np.linspace(0, 20, 201)
        for margin in margins.tolist():
            window = {first: margin, second: 0.0}
            if self.chances([window], attempts * self.seconds, attempts)[first] >= 1 - error_rate:
                return True
        return False

    @property
    def likely_reach(self) -> float:
        """The best estimate of the reach, of which `reach` is only the proven part."""
        return self.reach + float(stats.t.isf(_RISK, self.trials - 2)) * self.reach_error

    @property
    def reach_error(self) -> float:
        """The standard error of that estimate."""
        return self.spread / math.sqrt(self.trials)

    def _rules_out_rest(self, label: str, windows: Sequence[LogChances], widening: float) -> bool:
        if label in self.at_rest:
            usual, stray = self.at_rest[label]
            return _mean_odds(windows, label, REST) > max(0.0, usual + stray * widening)
        # A model that never saw rest can only suppose that it lies between the classes.
        stray = float(stats.t.isf(_RISK, self.trials - 2)) * self.spread
        return abs(_mean_odds(windows, *self.classes) - self.middle) > stray * widening

    def _widening(self, seconds: float, attempts: int) -> float:
        """The factor on the spread. Short periods widen it, and further attempts narrow it."""
        shortness = max(1.0, attempts * self.seconds / seconds)
        return math.sqrt(shortness * (LASTING_SHARE + (1 - LASTING_SHARE) / attempts))


def _mean_odds(windows: Sequence[LogChances], label: str, rival: str) -> float:
    return fmean(window[label] - window[rival] for window in windows)


def _mean_and_stray(values: Floats) -> tuple[float, float]:
    """The mean, and the distance above it that a new value exceeds with probability `_RISK`."""
    n = len(values)
    stray = stats.t.isf(_RISK, n - 1) * values.std(ddof=1) * math.sqrt(1 + 1 / n)
    return float(values.mean()), float(stray)
