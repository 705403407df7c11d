"""Which option is meant, where the person attends to its flashes.

Each option bets that the response will be strong if it is lit, and weak if it is not. Whether it is
lit is drawn by lot, so the game is fair whatever the signal does. Calibration only says how to bet.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from hilbci.core.decision import Decision, Stimulus
from hilbci.core.events import TARGET
from hilbci.decoding.model.model import Model
from hilbci.engine.definition import Definition
from hilbci.evidence.rule import QUESTIONS_TRIED, Forecast, Reply
from hilbci.evidence.selection.question import SelectionRule
from hilbci.evidence.selection.stakes import Stakes

# This share of a stake is kept out of each bet, so that one blink cannot ruin a question.
_KEPT = 0.02
# The log-odds against attending stop here, so a person who begins late soon catches up.
_MOST_DOUBT = 3.0


class FlashStakes(Stakes):
    """The goal rises while no response looks like a target's, as when nobody attends.

    That makes an answer by luck rarer still, and costs a person who attends next to nothing.
    """

    def __init__(self, options: Sequence[str], error_rate: float) -> None:
        super().__init__(options, error_rate)
        self._lowest_goal = self.log_goal
        self._attending = 0.0  # the log-odds of that

    def add(self, flash: Stimulus, target_probability: float) -> None:
        """The probability is the decoder's, for which targets and others are equally common."""
        if_lit, if_dark = (
            math.log(_factor(target_probability, flash.chance, is_lit)) for is_lit in (True, False)
        )
        for option in self.logs.keys() - flash.barred:
            self.logs[option] += if_lit if option in flash.lit else if_dark
        self._attending = max(self._attending - if_dark, -_MOST_DOUBT)
        self.log_goal = self._lowest_goal - min(self._attending, 0.0)


def _factor(target_probability: float, chance: float, is_lit: bool) -> float:
    expected = chance * target_probability + (1 - chance) * (1 - target_probability)
    likelihood = target_probability if is_lit else 1 - target_probability
    return _KEPT + (1 - _KEPT) * likelihood / expected


class FlashRule(SelectionRule):
    """Ends the flashes as soon as there is an answer. It never looks at a stimulus's cue."""

    def __init__(self, paradigm: Definition) -> None:
        super().__init__(paradigm)
        self._window = 0
        self._stakes: FlashStakes | None = None  # of the present question
        self._flashes: dict[int, Stimulus] = {}  # by the sample of the decision that each awaits

    def start(self, model: Model) -> None:
        self._window = model.window
        if model.validation:
            self.forecast = forecast_flashes(self._paradigm, model.validation.overall.accuracy)

    def notice(self, stimulus: Stimulus, onset: int) -> None:
        if self._stakes:
            self._flashes[onset + self._window] = stimulus

    def observe(self, decision: Decision, taken_at: float) -> None:
        flash = self._flashes.pop(decision.sample, None)
        is_usable = self.signal_is_sound and decision.probabilities and not self.has_heard_enough
        if self._stakes and flash and is_usable:
            self._stakes.add(flash, decision.probabilities[TARGET])
            self.has_heard_enough = self._stakes.answer is not None

    @property
    def may_hear_enough(self) -> bool:
        return self._stakes is not None

    @property
    def progress(self) -> float:
        return self._stakes.progress if self._stakes else 0.0

    def trial_ended(self) -> None:
        super().trial_ended()
        self._stakes = None

    def _change_period(self) -> Reply | None:
        reply = self._stakes.reply(rounds=1) if self._stakes else None
        self._flashes.clear()
        self._stakes = None
        if self._period.gives_feedback:
            self._stakes = FlashStakes(self._paradigm.choices, self._paradigm.answer.error_rate)
        return reply


def forecast_flashes(paradigm: Definition, accuracy: float) -> Forecast:
    """Try many questions, with single responses that are told apart with this accuracy."""
    rng = np.random.default_rng(0)
    separation = 2 * float(ndtri(np.clip(accuracy, 0.5, 0.995)))
    odds = paradigm.cues[TARGET].odds or 0.0
    chance = odds / (1 - odds)  # of each flash but that just after its own
    interval = paradigm.stimuli.interval + paradigm.stimuli.jitter / 2
    goal = Stakes(paradigm.choices, paradigm.answer.error_rate).log_goal
    answered = 0
    seconds = QUESTIONS_TRIED * paradigm.window
    for _ in range(QUESTIONS_TRIED):
        stake = 0.0
        elapsed = 0.0
        while stake < goal and elapsed < paradigm.attempt_seconds - paradigm.window:
            is_lit = rng.random() < chance
            log_odds = separation * (separation * (is_lit - 0.5) + rng.normal())
            stake += math.log(_factor(1 / (1 + math.exp(-log_odds)), chance, is_lit))
            elapsed += interval * (1 + is_lit)
        answered += stake >= goal
        seconds += elapsed
    return Forecast.of(answered, seconds)
