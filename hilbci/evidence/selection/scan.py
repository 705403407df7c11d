"""Which of several options is meant, where the person imagines a movement during one of them.

Each option has a stake, which starts at 1. After a round, the options share it out again by their
imagery scores. The order in a round is random, so for a person who only rests this is a fair game,
whatever their signal does. In a fair game a stake reaches n with a probability of at most 1 / n,
however long it is played. Calibration only says how boldly to play.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hilbci.decoding.model.rests import RestScores
from hilbci.evidence.selection.forecast import QUESTIONS_TRIED, Forecast

# Playing a little more boldly than the likelihood says gives more answers within the limit.
_BOLDNESS = 1.2
# This share of a stake is kept out of each round, so that one lapse cannot ruin a question.
_KEPT = 0.1
# An option whose stake is this many times smaller than the leader's is not offered again.
_HOPELESS = math.log(100)


class Scan:
    """The evidence in one question. `remaining` are the options to offer in the next round."""

    def __init__(
        self, options: Sequence[str], rests: RestScores, error_rate: float, most_rounds: int
    ) -> None:
        self.remaining = list(options)
        self.rounds = 0
        self._most_rounds = most_rounds
        self._log_stakes = dict.fromkeys(options, 0.0)
        self._log_goal = math.log(len(options) / error_rate)
        usual_gain = max(rests.attempts, rests.period_spread)
        self._sharpness = _BOLDNESS * usual_gain / rests.period_spread**2

    @property
    def leader(self) -> str | None:
        """The option with the most evidence, or None while no round has had clean signal."""
        if not any(self._log_stakes.values()):
            return None
        return max(self._log_stakes, key=self._log_stakes.__getitem__)

    @property
    def answer(self) -> str | None:
        if self._highest >= self._log_goal:
            return self.leader
        return None

    @property
    def certainty(self) -> float:
        """One minus the most that luck could give any option the leader's evidence."""
        return max(0.0, 1 - len(self._log_stakes) * math.exp(-self._highest))

    @property
    def is_over(self) -> bool:
        """Whether there is an answer, or the rounds that are left could not give one."""
        most_in_a_round = math.log(_KEPT + (1 - _KEPT) * len(self.remaining))
        most_to_gain = (self._most_rounds - self.rounds) * most_in_a_round
        return self.answer is not None or self._highest + most_to_gain < self._log_goal

    def add_round(self, scores: Mapping[str, float]) -> None:
        """`scores` has the mean imagery score of each offered option that had clean signal."""
        self.rounds += 1
        if len(scores) < 2:
            return
        top = max(scores.values())
        weights = [math.exp(self._sharpness * (score - top)) for score in scores.values()]
        mean_weight = sum(weights) / len(weights)
        for option, weight in zip(scores, weights, strict=True):
            self._log_stakes[option] += math.log(_KEPT + (1 - _KEPT) * weight / mean_weight)
        best_first = sorted(self.remaining, key=self._log_stakes.__getitem__, reverse=True)
        least = self._highest - _HOPELESS
        hopeful = [option for option in best_first[2:] if self._log_stakes[option] > least]
        self.remaining = [*best_first[:2], *hopeful]

    @property
    def _highest(self) -> float:
        return max(self._log_stakes.values())


def forecast_scan(
    options: Sequence[str], rests: RestScores, error_rate: float, most_rounds: int, seconds: float
) -> Forecast:
    """Try many questions with scores like the calibration's. One offer takes `seconds`."""
    rng = np.random.default_rng(0)
    answered = 0
    offers = 0
    for _ in range(QUESTIONS_TRIED):
        # The calibration measured the usual attempt with some error.
        gain = rng.normal(rests.attempts, rests.period_spread * math.sqrt(2 / rests.periods))
        scan = Scan(options, rests, error_rate, most_rounds)
        while not scan.is_over:
            offers += len(scan.remaining)
            noise = rng.normal(0, rests.period_spread, len(scan.remaining)).tolist()
            scores = dict(zip(scan.remaining, noise, strict=True))
            if options[0] in scores:
                scores[options[0]] += gain
            scan.add_round(scores)
        answered += scan.answer is not None
    return Forecast.of(answered, offers * seconds)
