"""Judges free steering against the person's own rests."""

import math
from dataclasses import replace

from hilbci.actuators.timing import Dwell
from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import RestScores, imagery_score
from hilbci.engine.paradigm import Paradigm
from hilbci.session.control.evidence import Evidence, Threshold

# With no trials, the false-movement rate holds for each stretch of this length.
_RATE_SECONDS = 10.0
# Evidence counts as back at rest below this many spreads, once it has been gathered for a while.
_AT_REST = 0.7
_SETTLING_SECONDS = 1.0
# One attempt acts for this long. To go on, its evidence must be this many times the threshold.
_ONE_STEP_SECONDS = 0.9
_STRONG = 1.5
# The level of rest creeps up, by spreads a second, until only a fifth of the scores lie below it.
_RISE = 0.03
_FALL = 0.12


class SteeringJudge:
    """Each movement must start from rest, so scores that have drifted upward cannot run away."""

    def __init__(self, paradigm: Paradigm, model: Model, rests: RestScores, rate: float) -> None:
        self.follows_rests = True
        self._paradigm = paradigm
        self._rests = rests
        self._step_seconds = model.hop / model.sfreq
        self._threshold = Threshold(rests, rate, _RATE_SECONDS)
        self._dwell = Dwell(paradigm.safety_in_force)
        self._level = rests.level
        self.restart()

    def restart(self) -> None:
        """Forget the evidence, as after a pause."""
        cues = [name for name in self._paradigm.active_cues if name != REST]
        self._evidence = Evidence(self._threshold, self._step_seconds, cues)
        self._clean_seconds = 0.0
        self._has_rested = False
        self._acting_since = math.inf

    def set_rate(self, rate: float) -> None:
        self._threshold = Threshold(self._rests, rate, _RATE_SECONDS)
        self.restart()

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        """The likeliest cue's intent, while the signal is on imagery's side."""
        evidence = self._evidence
        evidence.add(decision, self._level)
        if decision.probabilities:
            self._follow(imagery_score(decision.probabilities))
        if not (evidence.on_imagery_side and self._has_rested):
            self._dwell.clear()
            return None
        cue = evidence.likeliest
        intent = Intent(self._paradigm.intent(cue), evidence.confidence, taken_at, cue)
        if self._dwell.has_lasted(intent) and evidence.value >= self._threshold.size:
            self._acting_since = min(self._acting_since, taken_at)
        if taken_at < self._acting_since:
            return replace(intent, gathering=True)
        is_first_step = taken_at - self._acting_since < _ONE_STEP_SECONDS
        if is_first_step or evidence.value >= _STRONG * self._threshold.size:
            return intent
        return None

    def _follow(self, score: float) -> None:
        spread = self._rests.spread
        self._clean_seconds += self._step_seconds
        if self._clean_seconds > _SETTLING_SECONDS and self._evidence.value <= _AT_REST * spread:
            self._has_rested = True
            self._acting_since = math.inf
        if not self.follows_rests:
            return
        speed = -_FALL
        if score > self._level:
            speed = _RISE
        self._level = max(self._level + speed * spread * self._step_seconds, self._rests.level)
