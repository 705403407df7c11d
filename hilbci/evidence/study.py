"""The rule of a study's visits, in every arm."""

from dataclasses import replace

from hilbci.core.decision import Decision, Intent, Period
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.engine.definition import Definition
from hilbci.evidence.gathering import KEPT_SHARE
from hilbci.evidence.rule import Reply
from hilbci.evidence.sham import ATTEMPT, WATCHING, Schedule, Step
from hilbci.evidence.trials import TrialRule
from hilbci.recording.entries import FeedbackGiven

_NOTHING = Step(1.0, 0.0, 0.0, 0.0, 0, 0)
_SLACK_SECONDS = 0.5  # a period whose decisions end sooner than this before it was cut short


class StudyRule(TrialRule):
    """It judges the person's own evidence, and acts on that or, in a sham arm, on a `schedule`.

    Both arms take the same way from there on. A window that is not clean stops the robot in both.
    """

    def __init__(self, paradigm: Definition, schedule: Schedule | None) -> None:
        super().__init__(paradigm)
        self._schedule = schedule
        self._step_seconds = 0.0
        self._is_held = False
        self._planned: list[Step] = []
        self._steps: list[Step] = []  # of the present period, as they were shown
        self._shown = _NOTHING
        self._own_would_move = False
        self._is_whole = False
        self._finished: list[FeedbackGiven] = []

    def check_model(self, model: Model) -> None:
        if not model.rests:
            raise HilbciError("A study needs a model that knows the person's rests. Calibrate.")

    def start(self, model: Model) -> None:
        super().start(model)
        self._step_seconds = model.hop / model.sfreq

    def take_finished(self, is_held: bool) -> list[FeedbackGiven]:
        """Call after each change of state, for the periods that have ended."""
        if not self._steps:
            self._is_held = is_held
        finished = self._finished
        self._finished = []
        return finished

    def begin(self, period: Period, was_held: bool = False) -> Reply | None:
        if self._is_whole:
            given = FeedbackGiven(
                task=self._task,
                held=self._is_held,
                steps=self._steps,
                own_would_move=self._own_would_move,
            )
            self._finished.append(given)
        self._planned = []
        self._steps = []
        self._shown = self._shown._replace(share=0.0)
        self._own_would_move = self._is_whole = False
        return super().begin(period, was_held)

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        judge = self._judge
        period = self._period
        if judge is None or not self._is_judged(taken_at):
            return None
        speaks = judge.add(decision, period)
        self._own_would_move |= speaks and judge.evidence.enough
        self._is_whole = taken_at >= period.ends - _SLACK_SECONDS
        chances = decision.probabilities
        rest = chances.get(REST, self._shown.rest)
        step = Step.of(
            rest, chances.get(period.trial_cue, self._shown.cued), judge.evidence, speaks
        )
        if self._schedule:
            if not self._planned:
                self._planned = self._schedule.draw(
                    self._task,
                    self._is_held,
                    judge.threshold,
                    self._step_seconds,
                    max(period.ends - taken_at, self._step_seconds),
                )
            step = self._planned[min(len(self._steps), len(self._planned) - 1)]
            if not chances:
                step = step._replace(share=min(step.share, KEPT_SHARE), speaks=0, enough=0)
        self._steps.append(step)
        self._shown = step
        return self._act(decision, bool(step.speaks), bool(step.enough), step.confidence, taken_at)

    def as_shown(self, decision: Decision) -> Decision:
        if not decision.probabilities:
            return decision
        step = self._shown
        cue = self._period.trial_cue
        others = [name for name in decision.probabilities if name not in (REST, cue)]
        left = max(1 - step.rest - (cue != REST) * step.cued, 0.0)
        chances = {name: left / len(others) for name in others}
        if cue in decision.probabilities:
            chances[cue] = step.cued
        return replace(decision, probabilities=chances | {REST: step.rest})

    @property
    def evidence(self) -> float:
        return self._shown.share

    @property
    def _task(self) -> str:
        if self._period.cue in (None, REST):
            return REST
        return WATCHING if self._period.watch else ATTEMPT
