"""Judges free steering against the person's own rests."""

from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.decoding.imagery.rests import RestScores
from hilbci.decoding.model import Model
from hilbci.engine.paradigm import Paradigm
from hilbci.session.control.evidence import Evidence, Threshold


class SteeringJudge:
    """With no trials, the false-movement rate holds for each stretch as long as a trial's cue."""

    def __init__(self, paradigm: Paradigm, model: Model, rests: RestScores, rate: float) -> None:
        self._paradigm = paradigm
        self._rests = rests
        cues = [name for name in paradigm.active_cues if name != REST]
        self._evidence = Evidence(self._threshold(rate), model.hop / model.sfreq, cues)

    def set_rate(self, rate: float) -> None:
        self._evidence.threshold = self._threshold(rate)

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        """The likeliest cue's intent, while the signal is on imagery's side."""
        evidence = self._evidence
        evidence.add(decision, self._rests.level)
        if not evidence.on_imagery_side:
            return None
        cue = evidence.likeliest
        name = self._paradigm.intent(cue)
        return Intent(name, evidence.confidence, taken_at, cue, gathering=not evidence.enough)

    def _threshold(self, rate: float) -> Threshold:
        return Threshold(self._rests, rate, self._paradigm.attempt_seconds)
