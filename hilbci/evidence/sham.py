"""The schedule of a study's sham arm: periods that the other arm was given, drawn by lot.

Nothing here is told of the person's signal during feedback.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from hilbci.core.decision import Decision, Quality
from hilbci.core.events import REST
from hilbci.evidence.gathering import Evidence, Threshold
from hilbci.recording.entries import FeedbackGiven

ATTEMPT = "attempt"
WATCHING = "watch"

_FEWEST_PERIODS = 5  # with fewer, the same ones would come again and again
_DIGITS = 2
_RISING_SECONDS = 1.0
_STEADY_SECONDS = 0.8  # for about this long, a person's scores stay alike
_MOST_TRIES = 12


class Step(NamedTuple):
    """What one decision showed and did. The last two are 0 or 1."""

    rest: float  # its probability
    cued: float  # that of the trial's cue
    share: float  # of the bar
    confidence: float
    speaks: float  # for the movement
    enough: float  # to move

    @classmethod
    def of(cls, rest: float, cued: float, evidence: Evidence, speaks: bool) -> "Step":
        values = (rest, cued, evidence.share, evidence.confidence)
        rest, cued, share, confidence = (round(value, _DIGITS) for value in values)
        return cls(rest, cued, share, confidence, int(speaks), int(evidence.enough))


class Schedule:
    """Until the other arm has periods of a kind, they are made up, and move in `expected_share`."""

    def __init__(self, given: Sequence[FeedbackGiven], expected_share: float, seed: int) -> None:
        self._pools: dict[tuple[str, bool], list[FeedbackGiven]] = defaultdict(list)
        for period in given:
            self._pools[period.task, period.held].append(period)
        self._left: dict[tuple[str, bool], list[int]] = defaultdict(list)
        self._expected_share = expected_share
        self._rng = np.random.default_rng([seed, 5])

    def draw(
        self, task: str, held: bool, threshold: Threshold, step_seconds: float, seconds: float
    ) -> list[Step]:
        """A person who is held gets what such people got, or their bar would give the arm away."""
        pool = self._pools[task, held]
        if len(pool) < _FEWEST_PERIODS:
            chance = self._expected_share if task == ATTEMPT and not held else threshold.rate
            moves = bool(self._rng.random() < chance)
            return self._made_up(moves, task == ATTEMPT, threshold, step_seconds, seconds)
        left = self._left[task, held]
        if not left:
            left += self._rng.permutation(len(pool)).tolist()
        return [Step(*step) for step in pool[left.pop()].steps]

    def _made_up(
        self, moves: bool, is_attempt: bool, threshold: Threshold, step: float, seconds: float
    ) -> list[Step]:
        """Noise and a rising effect, which is made larger or smaller until the outcome is right."""
        times = np.arange(0, seconds, step)
        width = max(round(_STEADY_SECONDS / step), 1)
        noise = uniform_filter1d(self._rng.normal(size=len(times)), width, mode="wrap")
        noise *= threshold.rests.spread * width**0.5
        effect = is_attempt * self._rng.uniform(0.3, 1.3) * threshold.size
        for _ in range(_MOST_TRIES):
            excess = noise + effect * np.minimum(times / _RISING_SECONDS, 1)
            steps = _steps_of(excess.tolist(), threshold, step)
            if any(each.enough for each in steps) == moves:
                break
            effect += (0.4 if moves else -0.4) * threshold.size
        return steps


def _steps_of(excess: Sequence[float], threshold: Threshold, step_seconds: float) -> list[Step]:
    evidence = Evidence(threshold, step_seconds, [ATTEMPT])
    steps = []
    for value in excess:
        cued = float(expit(threshold.rests.level + value))
        decision = Decision(0, Quality.CLEAN, {REST: 1 - cued, ATTEMPT: cued})
        evidence.add(decision, threshold.rests.level)
        steps.append(Step.of(1 - cued, cued, evidence, evidence.on_imagery_side))
    return steps
