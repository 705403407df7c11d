"""Which of several options is meant, where the person imagines a movement during one of them.

Each option has a stake, which starts at 1. After a round, the options share it out again by their
imagery scores. The order in a round is random, so for a person who only rests this is a fair game,
whatever their signal does. In a fair game a stake reaches n with a probability of at most 1 / n,
however long it is played. Calibration only says how boldly to play.
"""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from hilbci.core.decision import Decision
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.events import UNDECIDED
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import RestScores, imagery_score
from hilbci.engine.definition import Definition
from hilbci.evidence.rule import QUESTIONS_TRIED, Forecast, Qualification, Reply
from hilbci.evidence.selection.question import ROUNDING, TOO_FEW_TRIALS, SelectionRule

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
        return self.leader if self._highest >= self._log_goal else None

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


class ScanRule(SelectionRule):
    """Scores each offer, and gives each finished round to a `Scan`. It never looks at the cue."""

    def __init__(self, paradigm: Definition) -> None:
        super().__init__(paradigm)
        self._rests: RestScores | None = None
        self._window_seconds = 0.0
        self._scan: Scan | None = None  # of the present question
        self._is_due = False  # the scan has had its last turn
        self._offer_scores: list[float] = []
        self._round_scores: dict[str, float] = {}

    def check_model(self, model: Model) -> None:
        if model.rests is None:
            raise HilbciError(
                "A scan needs a model that knows this one person's rests. Leave out --model."
            )

    def qualification(self, model: Model) -> Qualification:
        return self._by_release_test(model)

    def start(self, model: Model) -> None:
        if model.rests is None:
            raise FaultError(TOO_FEW_TRIALS)
        paradigm = self._paradigm
        answer = paradigm.answer
        self._rests = model.rests
        self._window_seconds = model.window / model.sfreq
        self.forecast = forecast_scan(
            paradigm.choices, model.rests, answer.error_rate, answer.rounds, paradigm.turn_seconds
        )

    def observe(self, decision: Decision, taken_at: float) -> None:
        is_inside = taken_at - self._window_seconds >= self._period.decoded_from - ROUNDING
        is_usable = self.signal_is_sound and bool(decision.probabilities)
        if self._period.gives_feedback and is_inside and is_usable:
            self._offer_scores.append(imagery_score(decision.probabilities))

    def next_turn(self, was_held: bool) -> int | None:
        if self._rests is None:
            return None
        options = self._paradigm.choices
        answer = self._paradigm.answer
        scan = self._scan or Scan(options, self._rests, answer.error_rate, answer.rounds)
        self._scan = scan
        offers = self._period.offers
        turn = self._period.turn
        if self._offer_scores:
            self._round_scores[offers[turn]] = fmean(self._offer_scores)
        self._offer_scores.clear()
        round_end = (scan.rounds + 1) * len(options)
        turns = [n for n in range(turn + 1, round_end) if offers[n] in scan.remaining]
        if not turns:
            scan.add_round(self._round_scores)
            self._round_scores.clear()
            turns = [n for n in range(round_end, len(offers)) if offers[n] in scan.remaining]
        self._is_due = was_held or scan.is_over or not turns
        return None if self._is_due else turns[0]

    def trial_ended(self) -> None:
        super().trial_ended()
        self._scan = None
        self._is_due = False
        self._offer_scores.clear()
        self._round_scores.clear()

    def _change_period(self) -> Reply | None:
        scan = self._scan
        if scan is None or not self._is_due:
            return None
        self._is_due = False
        return Reply(scan.answer or UNDECIDED, scan.certainty, scan.rounds, scan.leader)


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
