"""Judges each period of a feedback trial against the person's own rests."""

import math
from statistics import fmean

from hilbci.core.decision import Decision
from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import RestScores, imagery_score
from hilbci.engine.machine import Engine
from hilbci.session.control.evidence import Evidence, Threshold
from hilbci.session.control.rest_level import RestLevel

# Where cues are told apart, another cue that is this much likelier keeps the robot still.
_VETO_LOG_ODDS = math.log(3)


class TrialJudge:
    """Treats attempts, rests and just-watch periods alike, so that their rates can be compared.

    `reached` says for each task of the present trial, rest or cue, whether the evidence was ever
    enough in it. A task with no clean signal is not in it.
    """

    def __init__(self, engine: Engine, model: Model, rests: RestScores, rate: float) -> None:
        self.reached: dict[str, bool] = {}
        self.follows_rests = True
        self._engine = engine
        self._step_seconds = model.hop / model.sfreq
        self._has_veto = model.tells_cues_apart
        self._cues = [name for name in engine.paradigm.active_cues if name != REST]
        self._level = RestLevel(rests)
        self._rest_scores: list[float] = []
        self._watching_scores: list[float] = []
        self.threshold = Threshold(rests, rate, engine.paradigm.attempt_seconds)
        self.evidence = self._no_evidence()

    def set_rate(self, rate: float) -> None:
        """It holds from the next period on."""
        self.threshold = Threshold(
            self.threshold.rests, rate, self._engine.paradigm.attempt_seconds
        )

    def add(self, decision: Decision, taken_at: float) -> bool:
        """Take the next decision, and return whether it speaks for the trial's movement."""
        engine = self._engine
        trial = engine.trial
        phase = engine.phase
        if not (trial and phase) or trial.stage != "feedback" or phase.task == "none":
            return False
        if taken_at < engine.decoded_from:
            return False
        is_rest = engine.cue in (None, REST)
        if is_rest:
            self.evidence.add(decision, self._level.at_rest)
        else:
            self.evidence.add(decision, self._level.with_picture)
        if not decision.probabilities:
            return False
        if is_rest:
            self._rest_scores.append(imagery_score(decision.probabilities))
        elif trial.watch:
            self._watching_scores.append(imagery_score(decision.probabilities))
        speaks_for_it = self.evidence.on_imagery_side and not self._is_vetoed(trial.cue)
        task: str = phase.task
        if is_rest:
            task = REST
        self.reached[task] = self.reached.get(task) or (speaks_for_it and self.evidence.enough)
        return speaks_for_it

    def period_ended(self) -> None:
        """A rest is judged first, and only then moves the level."""
        if self._rest_scores and self.follows_rests:
            self._level.add_rest(fmean(self._rest_scores))
        if self._watching_scores and self.follows_rests:
            self._level.add_watching(fmean(self._watching_scores))
        self._rest_scores.clear()
        self._watching_scores.clear()
        self.evidence = self._no_evidence()

    def trial_ended(self) -> None:
        self.period_ended()
        self.reached = {}

    def _no_evidence(self) -> Evidence:
        return Evidence(self.threshold, self._step_seconds, self._cues)

    def _is_vetoed(self, cue: str) -> bool:
        return self._has_veto and cue != REST and self.evidence.shortfall(cue) > _VETO_LOG_ODDS
