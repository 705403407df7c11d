"""The rule that judges each period of a feedback trial against the person's own rests."""

import math
from statistics import fmean

from hilbci.core.decision import Decision, Intent, Period
from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import RestScores, imagery_score
from hilbci.engine.definition import Definition
from hilbci.evidence.gathering import Evidence, Threshold
from hilbci.evidence.rule import Qualification, Reply
from hilbci.evidence.windows import WindowRule

# Where cues are told apart, another cue that is this much likelier keeps the robot still.
_VETO_LOG_ODDS = math.log(3)
# The model's own figure counts as this many periods, and the mean never has more than the second.
_FIRST_COUNT = 4
_MOST_COUNT = 10
# One odd period moves the level as if it lay at most this many spreads away.
_FARTHEST = 3.0


class TrialRule(WindowRule):
    """The robot moves during the cue's imagery, once the evidence for it is enough.

    Attempts, rests and just-watch periods are treated alike, so that their rates can be compared.
    With a model that does not know the person's rests, each window is judged by itself.
    """

    def __init__(self, paradigm: Definition) -> None:
        super().__init__(paradigm)
        self._judge: _Judge | None = None

    def qualification(self, model: Model) -> Qualification:
        return self._by_release_test(model) if model.rests else super().qualification(model)

    def start(self, model: Model) -> None:
        super().start(model)
        if self.false_movement_rate is None or model.rests is None:
            self._judge = None
        elif self._judge is None or self._judge.threshold.rests != model.rests:
            threshold = self._threshold(model.rests, self.false_movement_rate)
            self._judge = _Judge(model, threshold, self._cues)

    def set_false_movement_rate(self, rate: float) -> None:
        """It holds from the next period on."""
        super().set_false_movement_rate(rate)
        if self._judge:
            self._judge.threshold = self._threshold(self._judge.threshold.rests, rate)

    def begin(self, period: Period, was_held: bool = False) -> Reply | None:
        if self._judge:
            self._judge.end_period(follow=self.signal_is_sound)
        return super().begin(period, was_held)

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        judge = self._judge
        if judge is None:
            return super().intent(decision, taken_at)
        if not self._is_judged(taken_at):
            return None
        speaks = judge.add(decision, self._period)
        evidence = judge.evidence
        # It takes time to work out, and only a movement needs it.
        confidence = evidence.confidence if speaks and self._period.gives_feedback else 0.0
        return self._act(decision, speaks, evidence.enough, confidence, taken_at)

    def _is_judged(self, taken_at: float) -> bool:
        period = self._period
        return period.in_feedback and period.task != "none" and taken_at >= period.decoded_from

    def _act(
        self, decision: Decision, speaks: bool, enough: bool, confidence: float, taken_at: float
    ) -> Intent | None:
        """The decision `speaks` for the trial's movement, and the evidence may be `enough`."""
        period = self._period
        cue = period.cue or REST
        if decision.probabilities:
            task = REST if cue == REST else period.task
            self.reached[task] = self.reached.get(task) or (speaks and enough)
        if not speaks or cue == REST or period.watch:
            return None
        return Intent(self._paradigm.intent(cue), confidence, taken_at, cue, gathering=not enough)

    @property
    def evidence(self) -> float:
        return self._judge.evidence.share if self._judge else super().evidence

    def _threshold(self, rests: RestScores, rate: float) -> Threshold:
        return Threshold(rests, rate, self._paradigm.attempt_seconds)


class _Judge:
    """What lasts for as long as one model does: its level of rest, and the period's evidence."""

    def __init__(self, model: Model, threshold: Threshold, cues: tuple[str, ...]) -> None:
        self.threshold = threshold
        self._step_seconds = model.hop / model.sfreq
        self._has_veto = model.tells_cues_apart
        self._cues = cues
        self._level = _RestLevel(threshold.rests)
        self._rest_scores: list[float] = []
        self._watching_scores: list[float] = []
        self.evidence = Evidence(threshold, self._step_seconds, cues)

    def add(self, decision: Decision, period: Period) -> bool:
        """Take the next decision, and return whether it speaks for the trial's movement."""
        is_rest = period.cue in (None, REST)
        self.evidence.add(decision, self._level.at_rest if is_rest else self._level.with_picture)
        if not decision.probabilities:
            return False
        if is_rest:
            self._rest_scores.append(imagery_score(decision.probabilities))
        elif period.watch:
            self._watching_scores.append(imagery_score(decision.probabilities))
        return self.evidence.on_imagery_side and not self._is_vetoed(period.trial_cue)

    def end_period(self, follow: bool) -> None:
        """A rest is judged first, and only then may the level `follow` it."""
        if self._rest_scores and follow:
            self._level.add_rest(fmean(self._rest_scores))
        if self._watching_scores and follow:
            self._level.add_watching(fmean(self._watching_scores))
        self._rest_scores.clear()
        self._watching_scores.clear()
        self.evidence = Evidence(self.threshold, self._step_seconds, self._cues)

    def _is_vetoed(self, cue: str) -> bool:
        return self._has_veto and cue != REST and self.evidence.shortfall(cue) > _VETO_LOG_ODDS


class _RunningMean:
    def __init__(self, value: float, farthest: float) -> None:
        self.value = value
        self._farthest = farthest
        self._count = _FIRST_COUNT

    def add(self, value: float) -> None:
        self._count = min(self._count + 1, _MOST_COUNT)
        distance = max(-self._farthest, min(value - self.value, self._farthest))
        self.value += distance / self._count


class _RestLevel:
    """Follows the imagery score of the latest rests, and what watching adds to it.

    Scores drift by about half their spread from one run to the next. With a fixed level, some
    people would lose most of their attempts, and others would move the robot in every other rest.
    """

    def __init__(self, rests: RestScores) -> None:
        self._resting = _RunningMean(rests.level, _FARTHEST * rests.spread)
        self._watching = _RunningMean(rests.watching, _FARTHEST * rests.spread)

    @property
    def at_rest(self) -> float:
        return self._resting.value

    @property
    def with_picture(self) -> float:
        """What a person scores who sees the cue's picture, and does nothing."""
        return self._resting.value + max(self._watching.value, 0.0)

    def add_rest(self, mean_score: float) -> None:
        self._resting.add(mean_score)

    def add_watching(self, mean_score: float) -> None:
        self._watching.add(mean_score - self._resting.value)
