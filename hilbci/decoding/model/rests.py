"""How a person's rests score, and so how much evidence a movement must have."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field
from scipy.special import logsumexp, stdtr, stdtrit

from hilbci.config.settings import Settings
from hilbci.core.events import REST, WATCH
from hilbci.core.signal import Floats

# Evidence is a running mean of the scores, which forgets with this time constant.
GATHERING_SECONDS = 0.6

_LEAST = 1e-300
# In a long rest, the evidence gets a new chance to pass its threshold about this often.
_SECONDS_PER_CHANCE = 1.5
# Scores drift, so a rest is compared with about this many around it, and not with all.
_NEIGHBOURS = 20
# Evidence is a running mean, which scatters this much as far as the scores themselves.
_EVIDENCE_SCATTER = 0.85
# Attempts vary in strength too, so they count as scattering at most this many times as far.
_WIDEST_ATTEMPTS = 1.3
_FEWEST_RESTS = 3
_LEAST_SPREAD = 1e-6


def imagery_score(probabilities: Mapping[str, float]) -> float:
    """The log-odds of all the other classes together against rest."""
    others = sum(chance for label, chance in probabilities.items() if label != REST)
    return math.log(others + _LEAST) - math.log(probabilities[REST] + _LEAST)


def imagery_scores(log_odds: Floats, rest: int) -> Floats:
    """The same for windows x classes of log-odds, in which the column `rest` is rest's."""
    others = np.delete(log_odds, rest, axis=1)
    return np.asarray(logsumexp(others, axis=1) - log_odds[:, rest])


def gathering_weight(step_seconds: float) -> float:
    """The newest score's share of the evidence, where scores come this far apart."""
    return 1 - math.exp(-step_seconds / GATHERING_SECONDS)


@dataclass(frozen=True, eq=False)
class ScoredPeriod:
    """The imagery scores of one period's windows. `label` is rest, a cue, or "just watch"."""

    label: str
    scores: Floats


class RestScores(Settings):
    """What a model makes of rests that it was not trained on. Sizes are imagery scores.

    `level` is the latest rests' mean, and `spread` is the standard deviation of the evidence during
    a rest. `period_spread` is that of a whole period's mean score. `watching` and `attempts` are
    how far above rest those periods lie on average. `periods` is how many rests these figures come
    from.
    """

    level: float
    spread: float = Field(gt=0)
    period_spread: float = Field(gt=0)
    watching: float
    attempts: float
    periods: int = Field(ge=_FEWEST_RESTS)

    @classmethod
    def fit(cls, periods: Sequence[ScoredPeriod]) -> Self | None:
        """From held-out periods in order of time. None if there are too few rests."""
        rests = [period.scores for period in periods if period.label == REST]
        watched = [period.scores for period in periods if period.label == WATCH]
        attempts = [period.scores for period in periods if period.label not in (REST, WATCH)]
        if len(rests) < _FEWEST_RESTS or not attempts:
            return None
        watching = _mean(watched) - _mean(rests) if watched else 0.0
        means = [ScoredPeriod(each.label, each.scores.mean(keepdims=True)) for each in periods]
        return cls(
            level=_mean(rests[-_NEIGHBOURS:]),
            spread=_EVIDENCE_SCATTER * _spread(periods),
            period_spread=_spread(means),
            watching=watching,
            attempts=_mean(attempts) - _mean(rests),
            periods=len(rests) + len(watched),
        )

    def threshold(self, rate: float, seconds: float) -> float:
        """The evidence that a rest of this length reaches with the probability `rate`."""
        # Student's distribution allows for the spread being known from few rests.
        size = stdtrit(self.periods - 1, 1 - rate / _chances(seconds))
        return float(size) * self.spread

    def chance_of(self, evidence: float, seconds: float) -> float:
        """The probability that a rest of this length reaches `evidence`."""
        tail = stdtr(self.periods - 1, -evidence / self.spread)
        return min(1.0, float(tail) * _chances(seconds))


def _chances(seconds: float) -> float:
    """Evidence starts from nothing, so the first moments of a period give it no chance."""
    return max(1.0, (seconds - GATHERING_SECONDS) / _SECONDS_PER_CHANCE)


def _mean(periods: Sequence[Floats]) -> float:
    return float(np.mean([scores.mean() for scores in periods]))


def _in_groups(periods: Sequence[Floats]) -> list[Sequence[Floats]]:
    """Neighbouring periods together. A lone period shows no spread, and gives no group."""
    if len(periods) < 2:
        return []
    n_groups = max(1, len(periods) // _NEIGHBOURS)
    parts = np.array_split(np.arange(len(periods)), n_groups)
    return [periods[part[0] : part[-1] + 1] for part in parts]


def _spread(periods: Sequence[ScoredPeriod]) -> float:
    """A few dozen rests show their scatter only roughly, so that of the attempts counts too."""
    resting = []
    attempting = []
    for label in sorted({period.label for period in periods}):
        groups = _in_groups([period.scores for period in periods if period.label == label])
        if label in (REST, WATCH):
            resting += groups
        else:
            attempting += groups
    variance = _variance(resting)
    if attempting:
        of_attempts = min(_variance(attempting), _WIDEST_ATTEMPTS**2 * variance)
        variance = (variance + of_attempts) / 2
    return max(math.sqrt(variance), _LEAST_SPREAD)


def _variance(groups: Sequence[Sequence[Floats]]) -> float:
    """Of the scores about their own group's mean."""
    squares = []
    for group in groups:
        centre = _mean(group)
        correction = len(group) / (len(group) - 1)  # the centre is fitted to these same periods
        squares += [correction * (scores - centre) ** 2 for scores in group]
    return float(np.hstack(squares).mean())
