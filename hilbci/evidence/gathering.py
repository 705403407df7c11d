"""Decisions gathered over time: as evidence against a threshold, and smoothed for the eye."""

import math
from collections import deque
from collections.abc import Sequence

from hilbci.core.decision import Decision, Period
from hilbci.decoding.model.rests import RestScores, gathering_weight, imagery_score
from hilbci.engine.definition import Definition

# A window is on imagery's side from this share of the way from rest to the usual attempt.
_IMAGERY_SIDE = 0.35
# After a break in the imagery, at most this share of the threshold is kept.
KEPT_SHARE = 0.7
_LEAST = 1e-300
_SMOOTHING = 0.2
_LEAN_SECONDS = 2.0
_ROUNDING = 1e-6


class Threshold:
    """The evidence that a person who rests for `seconds` reaches with the probability `rate`."""

    def __init__(self, rests: RestScores, rate: float, seconds: float) -> None:
        self.rests = rests
        self.rate = rate
        self.size = rests.threshold(rate, seconds)
        usual_attempt = rests.attempts - max(rests.watching, 0.0)
        self.imagery_side = _IMAGERY_SIDE * max(usual_attempt, rests.spread)
        self._seconds = seconds

    def confidence(self, evidence: float) -> float:
        """The probability that a rest would have stayed below this evidence."""
        return 1 - self.rests.chance_of(evidence, self._seconds)


class Evidence:
    """The running mean of how far the scores lie above rest, from the start of a period.

    It is `enough` from when it reaches the threshold until the first window that is not on
    imagery's side. So a movement needs gathered evidence to start, and one window to stop.
    """

    def __init__(self, threshold: Threshold, step_seconds: float, cues: Sequence[str]) -> None:
        self.threshold = threshold
        self.on_imagery_side = False  # of the latest window
        self.enough = False
        self.value = 0.0
        self._peak = 0.0  # since the last break
        self._weight = gathering_weight(step_seconds)
        self._log_chances = dict.fromkeys(cues, 0.0)

    @property
    def share(self) -> float:
        """How near the threshold it is, from 0 to 1."""
        return 1.0 if self.enough else max(0.0, min(self.value / self.threshold.size, 1.0))

    @property
    def confidence(self) -> float:
        return self.threshold.confidence(self._peak)

    @property
    def likeliest(self) -> str:
        """The cue that the imagery looks most like."""
        return max(self._log_chances, key=self._log_chances.__getitem__)

    def shortfall(self, cue: str) -> float:
        """The log-odds by which the likeliest cue leads this one."""
        return self._log_chances[self.likeliest] - self._log_chances[cue]

    def add(self, decision: Decision, rest_level: float) -> None:
        """Take the next decision. One that is not clean is a break in the imagery."""
        self.on_imagery_side = False
        if decision.probabilities:
            excess = imagery_score(decision.probabilities) - rest_level
            self.value += self._weight * (excess - self.value)
            self.on_imagery_side = excess > self.threshold.imagery_side
            for cue, gathered in self._log_chances.items():
                newest = math.log(decision.probabilities[cue] + _LEAST)
                self._log_chances[cue] += self._weight * (newest - gathered)
        if self.on_imagery_side:
            self._peak = max(self._peak, self.value)
        else:
            self._peak = 0.0
            self.value = min(self.value, KEPT_SHARE * self.threshold.size)
        self.enough = self._peak >= self.threshold.size


class FeedbackMeter:
    """Smooths the decisions for the eye. Nothing here moves an actuator."""

    def __init__(self, paradigm: Definition) -> None:
        self.evidence = 0.0  # the cued class's probability
        self.decoded: str | None = None  # the latest decision's most likely class
        cues = paradigm.active_cues
        self._cue_by_direction = {cue.points: name for name, cue in cues.items()}
        self._leanings: deque[tuple[float, float]] = deque()  # each with its time

    @property
    def lean(self) -> float:
        """Right against left, from -1 to 1, summed over the last two seconds of this cue."""
        if len(self._leanings) < 2:
            return 0.0
        span = self._leanings[-1][0] - self._leanings[0][0]
        hop = span / (len(self._leanings) - 1)
        total = sum(leaning for _, leaning in self._leanings)
        return max(-1.0, min(1.0, total * hop / _LEAN_SECONDS))

    def clear(self) -> None:
        self.evidence = 0.0
        self._leanings.clear()

    def add(self, decision: Decision, taken_at: float, period: Period) -> None:
        self.decoded = decision.label
        if not period.gives_feedback:
            return
        chances = decision.probabilities
        cued = chances.get(str(period.cue), 0.0)
        self.evidence += _SMOOTHING * (cued - self.evidence)
        left = chances.get(self._cue_by_direction.get("left", ""), 0.0)
        right = chances.get(self._cue_by_direction.get("right", ""), 0.0)
        self._leanings.append((taken_at, (right - left) / (right + left or 1.0)))
        while self._leanings[0][0] <= taken_at - _LEAN_SECONDS + _ROUNDING:
            self._leanings.popleft()
