"""Gathers the evidence during a question, and gives an answer only where it is enough."""

import math
from dataclasses import dataclass, field

from hilbci.core.decision import Decision
from hilbci.core.events import UNDECIDED
from hilbci.decoding.model.separation import Separation
from hilbci.engine.machine import Engine
from hilbci.session.control.base import Reply

_LEAST_PROBABILITY = 1e-300
_ROUNDING = 1e-6


@dataclass
class _Period:
    """All the attempts at an answer, or at its confirmation, in which the sides are `swapped`."""

    swapped: bool
    windows: list[dict[str, float]] = field(default_factory=list)  # log-probabilities
    seconds: float = 0.0  # of signal that the windows cover
    last_taken_at: float = -math.inf
    attempts: int = 1
    is_between_attempts: bool = False


class QuestionEvidence:
    """The windows of the present question, judged by how the calibration's trials scattered."""

    def __init__(self, engine: Engine, separation: Separation, window_seconds: float) -> None:
        self.lean = 0.0
        self.trace: tuple[tuple[float, float], ...] = ()
        self._engine = engine
        self._paradigm = engine.paradigm
        self._window_seconds = window_seconds
        self._separation = separation
        self._cue_by_side = {cue.side: name for name, cue in engine.paradigm.active_cues.items()}
        self._period: _Period | None = None
        self._unconfirmed: Reply | None = None

    def clear(self) -> None:
        self._period = None
        self._unconfirmed = None
        self._centre_ball()

    def begin_period(self, swapped: bool) -> None:
        if self._period:
            self._period.attempts += 1
            self._period.is_between_attempts = False
        else:
            self._period = _Period(swapped)
            self.lean = 0.0
        self.trace = ((0.0, self.lean),)

    def try_again(self) -> bool:
        """As an attempt ends: whether another is needed and allowed. It adds to this one."""
        period = self._period
        if period is None or period.attempts >= self._paradigm.answer.rounds:
            return False
        # Nothing can confirm an answer that was not given.
        is_in_vain = self._unconfirmed is not None and self._unconfirmed.answer == UNDECIDED
        period.is_between_attempts = self._judge(period).answer == UNDECIDED and not is_in_vain
        return period.is_between_attempts

    def add(self, decision: Decision, taken_at: float) -> None:
        period = self._period
        if period is None or not decision.probabilities or not self._counts(period, taken_at):
            return
        chances = decision.probabilities.items()
        period.windows.append({label: math.log(p + _LEAST_PROBABILITY) for label, p in chances})
        period.seconds += min(self._window_seconds, taken_at - period.last_taken_at)
        period.last_taken_at = taken_at
        self._roll_ball(period, taken_at)

    def end_period(self) -> Reply | None:
        """None where no attempt was under way, or another or a confirmation is still to come."""
        period = self._period
        if period is None or period.is_between_attempts:
            return None
        self._period = None
        reply = self._judge(period)
        if period.swapped and self._unconfirmed:
            return _confirmed(self._unconfirmed, reply)
        if self._paradigm.answer.confirm:
            self._unconfirmed = reply
            self._centre_ball()
            return None
        return reply

    def _counts(self, period: _Period, taken_at: float) -> bool:
        """A window counts if it lies wholly in the period, and one is due."""
        settings = self._paradigm.answer
        if period.is_between_attempts:
            return False
        if taken_at - self._window_seconds < self._engine.decoded_from - _ROUNDING:
            return False
        if settings.window == "fixed" and period.last_taken_at > self._engine.period_began:
            return False
        return taken_at - period.last_taken_at >= settings.step - _ROUNDING

    def _roll_ball(self, period: _Period, taken_at: float) -> None:
        chances = self._separation.chances(period.windows, period.seconds, period.attempts)
        right = chances.get(self._cue_by_side["right"], 0.0)
        left = chances.get(self._cue_by_side["left"], 0.0)
        self.lean = right - left
        began = self._engine.period_began
        share_of_time = (taken_at - began) / (self._engine.period_ends - began)
        self.trace = (*self.trace, (min(share_of_time, 1.0), self.lean))

    def _centre_ball(self) -> None:
        self.lean = 0.0
        self.trace = ()

    def _judge(self, period: _Period) -> Reply:
        error_rate = self._paradigm.answer.error_rate
        label, chance = self._separation.judge(
            period.windows, period.seconds, error_rate, period.attempts
        )
        if label is None:
            return Reply(UNDECIDED, chance, period.attempts)
        return Reply(self._paradigm.meaning(label, period.swapped), chance, period.attempts)


def _confirmed(first: Reply, second: Reply) -> Reply:
    chance = min(second.chance, first.chance)
    rounds = first.rounds + second.rounds
    if second.answer != first.answer:
        return Reply(UNDECIDED, chance, rounds)
    return Reply(first.answer, chance, rounds)
