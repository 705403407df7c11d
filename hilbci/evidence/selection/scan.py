"""Which of several options is meant, where the person imagines a movement during one of them.

After a round, the options share their stakes out again by their imagery scores. The order in a
round is random, so for a person who only rests this is a fair game, whatever their signal does.
Calibration only says how boldly to play.
"""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from hilbci.core.decision import Decision, Period
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.events import UNDECIDED
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import RestScores, imagery_score
from hilbci.engine.definition import CALL_OPTIONS, Definition
from hilbci.evidence.gathering import Threshold
from hilbci.evidence.rule import QUESTIONS_TRIED, Forecast, Qualification, Reply
from hilbci.evidence.selection.question import ROUNDING, TOO_FEW_TRIALS, SelectionRule
from hilbci.evidence.selection.stakes import Stakes
from hilbci.evidence.steering import RATE_SECONDS, SelfPacedJudge

# Playing a little more boldly than the likelihood says gives more answers within the limit.
_BOLDNESS = 1.2
# This share of a stake is kept out of each round, so that one lapse cannot ruin a question.
_KEPT = 0.1
# An option whose stake is this many times smaller than the leader's is not offered again.
_HOPELESS = math.log(100)
# Calibration may end early once this share of the questions is forecast to be answered.
_NEARLY_ALL = 0.95
# How often a rest of ten seconds may pass for the signal of a call, which is then to be confirmed.
# Any rarer, and few people's signal is ever heard.
_FALSE_SIGNALS = 0.1
# A confirmation is given up once its stake has fallen to this, so that a false signal is soon over.
_NO_CALL = math.log(0.25)


class Scan(Stakes):
    """The evidence in one question. `remaining` are the options to offer in the next round."""

    def __init__(
        self, options: Sequence[str], rests: RestScores, error_rate: float, most_rounds: int
    ) -> None:
        super().__init__(options, error_rate)
        self.remaining = list(options)
        self.rounds = 0
        self._most_rounds = most_rounds
        usual_gain = max(rests.attempts, rests.period_spread)
        self._sharpness = _BOLDNESS * usual_gain / rests.period_spread**2

    @property
    def is_over(self) -> bool:
        """Whether there is an answer, or the rounds that are left could not give one."""
        most_in_a_round = math.log(_KEPT + (1 - _KEPT) * len(self.remaining))
        most_to_gain = (self._most_rounds - self.rounds) * most_in_a_round
        return self.answer is not None or self.highest + most_to_gain < self.log_goal

    def add_round(self, scores: Mapping[str, float]) -> None:
        """`scores` has the mean imagery score of each offered option that had clean signal."""
        self.rounds += 1
        if len(scores) < 2:
            return
        top = max(scores.values())
        weights = [math.exp(self._sharpness * (score - top)) for score in scores.values()]
        mean_weight = sum(weights) / len(weights)
        for option, weight in zip(scores, weights, strict=True):
            self.logs[option] += math.log(_KEPT + (1 - _KEPT) * weight / mean_weight)
        best_first = sorted(self.remaining, key=self.logs.__getitem__, reverse=True)
        least = self.highest - _HOPELESS
        hopeful = [option for option in best_first[2:] if self.logs[option] > least]
        self.remaining = [*best_first[:2], *hopeful]


class ScanRule(SelectionRule):
    """Scores each offer, and gives each finished round to a `Scan`. It never looks at the cue.

    Among many options, one scan finds the group and a second the option, each at half the risk.
    """

    def __init__(self, paradigm: Definition) -> None:
        super().__init__(paradigm)
        self._rests: RestScores | None = None
        self._window_seconds = 0.0
        self._error_rate = paradigm.answer.error_rate / (2 if paradigm.groups else 1)
        self._listener: SelfPacedJudge | None = None  # for the signal of a call
        self._scans: list[Scan] = []  # of the present question
        self._first_turn = 0  # of the last of them
        self._is_due = False  # it has had its last turn
        self._offer_scores: list[float] = []
        self._round_scores: dict[str, float] = {}

    def check_model(self, model: Model) -> None:
        if model.rests is None:
            raise HilbciError(
                "A scan needs a model that knows this one person's rests. Leave out --model."
            )

    def qualification(self, model: Model) -> Qualification:
        """The built-in decoder has had no test, so the known questions must show that it works."""
        if model.proof is None and self._paradigm.trials_per_known_question("feedback"):
            return Qualification()
        return self._by_release_test(model)

    def suffices(self, model: Model) -> bool:
        if not (model.rests and super().suffices(model)):
            return False
        return self._forecast_with(model.rests).answered >= _NEARLY_ALL

    def start(self, model: Model) -> None:
        if model.rests is None:
            raise FaultError(TOO_FEW_TRIALS)
        self._rests = model.rests
        self._window_seconds = model.window / model.sfreq
        self.forecast = self._forecast_with(model.rests) if model.proof else None
        threshold = Threshold(model.rests, _FALSE_SIGNALS, RATE_SECONDS)
        step_seconds = model.hop / model.sfreq
        self._listener = SelfPacedJudge(self._paradigm, step_seconds, threshold, self._cues)

    def begin(self, period: Period, was_held: bool = False) -> Reply | None:
        if self._listener:
            self._listener.restart()
        return super().begin(period, was_held)

    def observe(self, decision: Decision, taken_at: float) -> None:
        if self._listener and self.may_hear_enough:
            signal = self._listener.intent(decision, taken_at, follow=self.signal_is_sound)
            self.has_heard_enough |= bool(signal and not signal.gathering and self.signal_is_sound)
        is_inside = taken_at - self._window_seconds >= self._period.decoded_from - ROUNDING
        is_usable = self.signal_is_sound and bool(decision.probabilities)
        if self._period.gives_feedback and is_inside and is_usable:
            self._offer_scores.append(imagery_score(decision.probabilities))

    @property
    def may_hear_enough(self) -> bool:
        return self._period.task == "steer"

    @property
    def progress(self) -> float:
        is_nested = bool(self._paradigm.groups) and not self._period.call
        return sum(scan.progress for scan in self._scans) / (1 + is_nested)

    def next_turn(self, was_held: bool) -> int | None:
        if self._rests is None:
            return None
        if not self._scans:
            self._begin_scan(0, self._rests)
        scan = self._scans[-1]
        turn = self._next_offer(scan)
        groups = list(self._paradigm.groups)
        if scan.answer in groups and not was_held:
            self._begin_scan(1 + groups.index(scan.answer), self._rests)
            return self._first_turn
        is_no_call = self._period.call and scan.logs[CALL_OPTIONS[0]] < _NO_CALL
        self._is_due = was_held or scan.is_over or is_no_call or turn is None
        return None if self._is_due else turn

    def trial_ended(self) -> None:
        super().trial_ended()
        self._scans.clear()
        self._is_due = False
        self._offer_scores.clear()
        self._round_scores.clear()

    def _begin_scan(self, level: int, rests: RestScores) -> None:
        """A trial's offers have all the rounds of each level in turn."""
        levels = self._paradigm.levels(self._period.call)
        rounds = self._paradigm.answer.rounds
        self._first_turn = rounds * sum(map(len, levels[:level]))
        self._scans.append(Scan(levels[level], rests, self._error_rate, rounds))

    def _next_offer(self, scan: Scan) -> int | None:
        """Score the offer that is ending, and the round if that ends with it."""
        offers = self._period.offers
        turn = self._period.turn
        if self._offer_scores:
            self._round_scores[offers[turn]] = fmean(self._offer_scores)
        self._offer_scores.clear()
        round_end = self._first_turn + (scan.rounds + 1) * len(scan.logs)
        turns = [n for n in range(turn + 1, round_end) if offers[n] in scan.remaining]
        if not turns:
            scan.add_round(self._round_scores)
            self._round_scores.clear()
            turns = [n for n in range(round_end, len(offers)) if offers[n] in scan.remaining]
        return turns[0] if turns else None

    def _change_period(self) -> Reply | None:
        if not self._is_due:
            return None
        self._is_due = False
        last = self._scans[-1]
        doubt = sum(1 - scan.certainty for scan in self._scans)
        rounds = sum(scan.rounds for scan in self._scans)
        return Reply(last.answer or UNDECIDED, max(1 - doubt, 0.0), rounds, last.leader)

    def _forecast_with(self, rests: RestScores) -> Forecast:
        paradigm = self._paradigm
        first, *groups = (
            forecast_scan(
                level, rests, self._error_rate, paradigm.answer.rounds, paradigm.turn_seconds
            )
            for level in paradigm.levels()[:2]
        )
        for second in groups:
            seconds = first.seconds + first.answered * second.seconds
            return Forecast(round(first.answered * second.answered, 3), round(seconds, 1))
        return first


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
