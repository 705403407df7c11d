"""Gathers the evidence during a question, and gives an answer only where it is enough."""

import math
from dataclasses import dataclass, field

from hilbci.core.decision import Decision
from hilbci.decoding.answers import Separation
from hilbci.engine.machine import Engine

UNDECIDED = "undecided"

_LEAST = 1e-300
_ROUNDING = 1e-6


@dataclass
class _Period:
    swapped: bool
    windows: list[dict[str, float]] = field(default_factory=list)  # log-probabilities
    seconds: float = 0.0  # of signal that the windows cover
    last: float = -math.inf


@dataclass(frozen=True)
class Reply:
    answer: str  # yes, no or undecided
    chance: float


class Questions:
    def __init__(self, engine: Engine, separation: Separation, window: float) -> None:
        self.lean = 0.0
        self.trace: tuple[tuple[float, float], ...] = ()
        self._engine = engine
        self._paradigm = engine.paradigm
        self._window = window
        self._separation = separation
        self._sides = {cue.side: name for name, cue in engine.paradigm.active_cues.items()}
        self._period: _Period | None = None
        self._first: Reply | None = None

    def clear(self) -> None:
        self._period, self._first, self.lean, self.trace = None, None, 0.0, ()

    def begin(self, swapped: bool) -> None:
        self._period, self.lean, self.trace = _Period(swapped), 0.0, ((0.0, 0.0),)

    def add(self, decision: Decision, taken_at: float) -> None:
        period, engine, settings = self._period, self._engine, self._paradigm.answer
        if period is None or not decision.probabilities:
            return
        inside = taken_at - self._window >= engine.decoded_from - _ROUNDING
        step = math.inf if settings.window == "fixed" and period.windows else settings.step
        if inside and taken_at - period.last >= step - _ROUNDING:
            period.windows.append(
                {k: math.log(p + _LEAST) for k, p in decision.probabilities.items()}
            )
            period.seconds += min(self._window, taken_at - period.last)
            period.last = taken_at
            chances = self._separation.chances(period.windows, period.seconds)
            self.lean = chances.get(self._sides["right"], 0.0) - chances.get(
                self._sides["left"], 0.0
            )
            share = (taken_at - engine.period_began) / (engine.period_ends - engine.period_began)
            self.trace = (*self.trace, (min(share, 1.0), self.lean))

    def end(self) -> Reply | None:
        """The period is over. None where there was none, or a confirmation is still to come."""
        period, self._period = self._period, None
        if period is None:
            return None
        verdict = self._judge(period)
        if period.swapped and self._first:
            agreed = verdict.answer == self._first.answer
            return Reply(
                verdict.answer if agreed else UNDECIDED, min(verdict.chance, self._first.chance)
            )
        if self._paradigm.answer.confirm:
            self._first, self.lean, self.trace = verdict, 0.0, ()
            return None
        return verdict

    def _judge(self, period: _Period) -> Reply:
        label, chance = self._separation.judge(
            period.windows, period.seconds, self._paradigm.answer.error_rate
        )
        return Reply(self._paradigm.meaning(label, period.swapped) if label else UNDECIDED, chance)
