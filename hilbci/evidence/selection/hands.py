"""YES and NO by the left and the right hand."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hilbci.core.decision import Decision
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.events import REST, UNDECIDED
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import RestScores
from hilbci.decoding.model.separation import LASTING_SHARE, Separation
from hilbci.engine.definition import Definition
from hilbci.evidence.rule import QUESTIONS_TRIED, Forecast, Qualification, Reply
from hilbci.evidence.selection.question import ROUNDING, TOO_FEW_TRIALS, SelectionRule

_LEAST_PROBABILITY = 1e-300


@dataclass
class _Attempts:
    """All the attempts at an answer, or at its confirmation, in which the sides are `swapped`."""

    separation: Separation
    swapped: bool
    windows: list[dict[str, float]] = field(default_factory=list)  # log-probabilities
    seconds: float = 0.0  # of signal that the windows cover
    last_taken_at: float = -math.inf
    count: int = 1
    awaits_another: bool = False


class HandsRule(SelectionRule):
    """One hand means yes and the other no. The person tries again until the answer is sure.

    The question's windows are judged by how the calibration's trials scattered.
    """

    def __init__(self, paradigm: Definition) -> None:
        super().__init__(paradigm)
        self._separation: Separation | None = None
        self._window_seconds = 0.0
        self._cue_by_side = {cue.side: name for name, cue in paradigm.active_cues.items()}
        self._attempts: _Attempts | None = None
        self._unconfirmed: Reply | None = None
        self._trace: tuple[tuple[float, float], ...] = ()

    def check_model(self, model: Model) -> None:
        if not (model.validation and model.validation.separation):
            raise HilbciError(
                "Questions need a model of this one person, for these two classes. "
                "Leave out --model."
            )

    def qualification(self, model: Model) -> Qualification:
        separation = model.validation and model.validation.separation
        answer = self._paradigm.answer
        can_be_sure = separation and separation.can_answer(answer.error_rate, answer.rounds)
        return replace(super().qualification(model), never_sure=not can_be_sure)

    def start(self, model: Model) -> None:
        if not (model.validation and model.validation.separation):
            raise FaultError(TOO_FEW_TRIALS)
        self._separation = model.validation.separation
        self._window_seconds = model.window / model.sfreq
        answer = self._paradigm.answer
        seconds = self._paradigm.turn_seconds
        self.forecast = forecast_hands(
            self._separation, model.rests, answer.error_rate, answer.rounds, seconds
        )
        if answer.confirm:
            self.forecast = replace(self.forecast, answered=round(self.forecast.answered**2, 3))

    def observe(self, decision: Decision, taken_at: float) -> None:
        super().observe(decision, taken_at)
        attempts = self._attempts
        if attempts is None or not decision.probabilities or not self._counts(attempts, taken_at):
            return
        chances = decision.probabilities.items()
        attempts.windows.append({label: math.log(p + _LEAST_PROBABILITY) for label, p in chances})
        attempts.seconds += min(self._window_seconds, taken_at - attempts.last_taken_at)
        attempts.last_taken_at = taken_at
        self._roll_ball(attempts, taken_at)

    def next_turn(self, was_held: bool) -> int | None:
        """Another attempt adds its evidence to that of the earlier ones."""
        attempts = self._attempts
        if was_held or attempts is None or attempts.count >= self._paradigm.answer.rounds:
            return None
        # Nothing can confirm an answer that was not given.
        is_in_vain = self._unconfirmed is not None and self._unconfirmed.answer == UNDECIDED
        attempts.awaits_another = self._judge(attempts).answer == UNDECIDED and not is_in_vain
        return self._period.turn + 1 if attempts.awaits_another else None

    def trial_ended(self) -> None:
        super().trial_ended()
        self._attempts = None
        self._unconfirmed = None
        self._trace = ()

    @property
    def progress(self) -> float:
        return abs(self.lean)

    @property
    def lean(self) -> float:
        return self._trace[-1][1] if self._trace else 0.0

    @property
    def trace(self) -> tuple[tuple[float, float], ...]:
        return self._trace

    def _change_period(self) -> Reply | None:
        reply = self._end_attempts()
        if self._separation is None or not self._period.gives_feedback:
            return reply
        if self._attempts:
            self._attempts.count += 1
            self._attempts.awaits_another = False
            self._trace = ((0.0, self.lean),)
        else:
            self._attempts = _Attempts(self._separation, swapped=self._period.task == "confirm")
            self._trace = ((0.0, 0.0),)
        return reply

    def _end_attempts(self) -> Reply | None:
        """None where no attempt was under way, or another or a confirmation is still to come."""
        attempts = self._attempts
        if attempts is None or attempts.awaits_another:
            return None
        self._attempts = None
        reply = self._judge(attempts)
        if attempts.swapped and self._unconfirmed:
            return _confirmed(self._unconfirmed, reply)
        if self._paradigm.answer.confirm:
            self._unconfirmed = reply
            self._trace = ()
            return None
        return reply

    def _counts(self, attempts: _Attempts, taken_at: float) -> bool:
        """A window counts if it lies wholly in the period, and one is due."""
        answer = self._paradigm.answer
        if attempts.awaits_another:
            return False
        if taken_at - self._window_seconds < self._period.decoded_from - ROUNDING:
            return False
        if answer.window == "fixed" and attempts.last_taken_at > self._period.began:
            return False
        return taken_at - attempts.last_taken_at >= answer.step - ROUNDING

    def _roll_ball(self, attempts: _Attempts, taken_at: float) -> None:
        chances = attempts.separation.chances(attempts.windows, attempts.seconds, attempts.count)
        right = chances.get(self._cue_by_side["right"], 0.0)
        left = chances.get(self._cue_by_side["left"], 0.0)
        period = self._period
        share_of_time = (taken_at - period.began) / (period.ends - period.began)
        self._trace = (*self._trace, (min(share_of_time, 1.0), right - left))

    def _judge(self, attempts: _Attempts) -> Reply:
        label, chance = attempts.separation.judge(
            attempts.windows, attempts.seconds, self._paradigm.answer.error_rate, attempts.count
        )
        answer = UNDECIDED if label is None else self._paradigm.meaning(label, attempts.swapped)
        return Reply(answer, chance, attempts.count)


def _confirmed(first: Reply, second: Reply) -> Reply:
    chance = min(second.chance, first.chance)
    rounds = first.rounds + second.rounds
    if second.answer != first.answer:
        return Reply(UNDECIDED, chance, rounds)
    return Reply(first.answer, chance, rounds)


def forecast_hands(
    separation: Separation,
    rests: RestScores | None,
    error_rate: float,
    most_attempts: int,
    seconds: float,
) -> Forecast:
    """Try many questions with scores like the calibration's. One attempt takes `seconds`."""
    rng = np.random.default_rng(0)
    first, second = separation.classes
    usual_at_rest, _ = separation.at_rest.get(first, (0.0, 0.0))
    likely_reach = separation.likely_reach
    counts = np.arange(1, most_attempts + 1)
    answered = 0
    attempts = 0
    for _ in range(QUESTIONS_TRIED):
        passing = np.cumsum(rng.normal(size=(2, most_attempts)), axis=1) / counts
        lasting = rng.normal(size=(2, 1))
        noise = math.sqrt(LASTING_SHARE) * lasting + math.sqrt(1 - LASTING_SHARE) * passing
        reach = rng.normal(likely_reach, separation.reach_error)
        margins = separation.middle + reach + separation.spread * noise[0]
        # A model that does not know the person's rests is supposed to rule them out.
        against_rest = np.full(most_attempts, math.inf)
        if rests:
            gain = rests.attempts + np.abs(reach) / 2
            against_rest = usual_at_rest + gain + rests.period_spread * noise[1]
        for count, margin, odds in zip(counts.tolist(), margins, against_rest, strict=True):
            attempts += 1
            window = {first: 0.0, second: -margin, REST: -odds}
            if separation.judge([window], count * separation.seconds, error_rate, count)[0]:
                answered += 1
                break
    return Forecast.of(answered, attempts * seconds)
