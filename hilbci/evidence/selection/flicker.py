"""Which option is meant, where the person looks at its flickering light.

An option's stake is how much likelier the decoder finds it than rest and all the others together.
Nothing here is drawn by lot, so the game is only as fair as the calibration is true.
"""

import math

from hilbci.core.decision import Decision
from hilbci.decoding.model.model import Model
from hilbci.engine.definition import Definition
from hilbci.evidence.rule import Reply
from hilbci.evidence.selection.question import ROUNDING, SelectionRule
from hilbci.evidence.selection.stakes import Stakes

# No single window counts for more than these log-odds, so a glance at a light is no answer.
_MOST_LOG_ODDS = 3.0
# Neighbouring windows overlap, so they add up to one window's evidence only in this time.
_SECONDS_FOR_ONE = 1.0
_LEAST = 1e-300


class FlickerRule(SelectionRule):
    """Each look starts afresh, and ends as soon as there is an answer."""

    def __init__(self, paradigm: Definition) -> None:
        super().__init__(paradigm)
        self._window_seconds = 0.0
        self._weight = 0.0  # of one decision
        self._stakes: Stakes | None = None  # of the present look
        self._looks_again = False
        self._looks = 0

    def start(self, model: Model) -> None:
        self._window_seconds = model.window / model.sfreq
        self._weight = model.hop / model.sfreq / _SECONDS_FOR_ONE

    def observe(self, decision: Decision, taken_at: float) -> None:
        stakes = self._stakes
        is_inside = taken_at - self._window_seconds >= self._period.decoded_from - ROUNDING
        is_usable = self.signal_is_sound and decision.probabilities and not self.has_heard_enough
        if not (stakes and is_inside and is_usable):
            return
        for option in stakes.logs:
            chance = decision.probabilities[option]
            log_odds = math.log(chance + _LEAST) - math.log(1 - chance + _LEAST)
            bounded = max(-_MOST_LOG_ODDS, min(log_odds, _MOST_LOG_ODDS))
            # The eyes take a moment to find the light, which must not count against it for long.
            stakes.logs[option] = max(stakes.logs[option] + self._weight * bounded, -1.0)
        self.has_heard_enough = stakes.answer is not None

    @property
    def may_hear_enough(self) -> bool:
        return self._stakes is not None

    @property
    def progress(self) -> float:
        return self._stakes.progress if self._stakes else 0.0

    def next_turn(self, was_held: bool) -> int | None:
        has_another = self._looks < self._paradigm.answer.rounds
        self._looks_again = has_another and not (was_held or self.has_heard_enough)
        return self._looks if self._looks_again else None

    def trial_ended(self) -> None:
        super().trial_ended()
        self._stakes = None
        self._looks_again = False
        self._looks = 0

    def _change_period(self) -> Reply | None:
        is_over = self._stakes and not self._looks_again
        reply = self._stakes.reply(self._looks) if self._stakes and is_over else None
        self._stakes = None
        self._looks_again = False
        if self._period.gives_feedback:
            self._stakes = Stakes(self._paradigm.choices, self._paradigm.answer.error_rate)
            self._looks += 1
        return reply
