"""Goes on learning from a visit's later trials, once there is a model."""

from dataclasses import dataclass

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST, WATCH
from hilbci.core.signal import Floats
from hilbci.decoding.fit.examples import Examples, Labelled, collect_examples
from hilbci.decoding.fit.preparation import MIN_TRIALS_PER_CLASS, marks_of
from hilbci.decoding.fit.release_test import ReleaseTest
from hilbci.decoding.fit.training import (
    imagery_findings,
    is_decoded,
    scored_periods,
    tested_periods,
    training_set,
)
from hilbci.decoding.fit.validation import cross_validate
from hilbci.decoding.method import Method
from hilbci.decoding.model.arrays import stored
from hilbci.decoding.model.model import FORMAT, Model
from hilbci.decoding.task import Task

_KEPT_TRIALS = 160


@dataclass(frozen=True)
class Refit:
    """What came of some new trials. `model` is None if the one in use is to stay as it is.

    `before` and `after` say how far the new attempts lie from the new rests, in standard
    deviations, for the old and for the new fit. Neither was fitted to the trials that it is scored
    on. Both are None where there was no new fit to compare.
    """

    model: Model | None
    refitted: bool
    before: float | None = None
    after: float | None = None


@dataclass
class Refitter:
    """Keeps the features of the latest trials, so that each stretch of signal is filtered once.

    A new fit changes only the classifier and its thresholds. The channels, their cleaning, the
    artifact gate and the guard's baseline stay those of the calibration. One thread may use it at a
    time.
    """

    _model: Model
    _examples: Examples | None  # at first those of its calibration, if that was in this signal
    _method: Method
    _test: ReleaseTest

    def learn(self, part: Labelled, may_refit: bool, is_calibration: bool = False) -> Refit:
        """Take the trials that followed the earlier ones. It takes seconds.

        Until control is shown, they are also put to the release test. A new fit replaces the old
        one if it is better on them, or if they are a calibration. Raises HilbciError if none of
        them is clean.
        """
        old = self._model
        new = self._add(part)
        changes: dict[str, object] = {}
        if not (old.proof and old.proof.shown):
            periods = tested_periods(new, old.recipe, old.task, self._method.as_prior)
            proof = self._test.look(periods)
            if proof.shown and old.recipe.is_own and not _decodes(old, new):
                proof = proof.model_copy(update={"shown": False})
            if proof.shown or is_calibration:
                changes["proof"] = proof
        before = None
        after = None
        refitted = False
        if may_refit and (refit := self._refit(len(new.labels), is_calibration)):
            fields, log_odds = refit
            classifier = old.recipe.classifier(old.task, old.fitted)
            before = _separation(new, old.score_scale * classifier.scores(new.features), old.task)
            after = _separation(new, log_odds, old.task)
            is_better = before is not None and after is not None and after > before
            # A model that was fitted before there was control has little of it to keep.
            refitted = is_better or "proof" in changes or is_calibration
            if refitted:
                changes |= fields
        if not changes:
            return Refit(None, False, before, after)
        marks = (*old.origin.marks, marks_of(part, old.channels[0]))
        changes["origin"] = old.origin.model_copy(update={"marks": marks})
        changes["memory"] = stored(new.memory)
        changes["format"] = FORMAT  # an older one has no room for all that was found
        self._model = old.model_copy(update=changes)
        return Refit(self._model, refitted, before, after)

    def _add(self, part: Labelled) -> Examples:
        """Keep the examples in `part`, after the earlier ones, and return them."""
        model = self._model
        earlier = self._examples
        remembered = earlier.memory if earlier else None
        new = collect_examples([part], model.recipe, model.task, model.cleaning, remembered)
        self._examples = new
        if earlier:
            has_room = earlier.trials > earlier.trials.max() + len(part.trials) - _KEPT_TRIALS
            if has_room.any():
                self._examples = new.after(earlier.where(has_room))
        return new

    def _refit(self, n_new: int, is_calibration: bool) -> tuple[dict[str, object], Floats] | None:
        """The fields of a model fitted to all that is kept, and its newest held-out log-odds."""
        model = self._model
        task = model.task
        examples = self._examples
        if examples is None or not _has_every_class(examples, task):
            return None
        data, people = training_set(examples, task, self._method)
        try:
            tested = cross_validate(model.recipe, task, data, people, task.classes)
        except HilbciError:
            return None
        if tested is None:
            return None
        fields = imagery_findings(examples, model.recipe, task, data, tested)
        if fields["rests"] is None:
            return None
        fields["arrays"] = stored(model.recipe.fit(task, data))
        fields["score_scale"] = tested.scale
        if is_calibration:
            fields["validation"] = tested.validation
        return fields, tested.log_odds[-n_new:]


def _decodes(model: Model, examples: Examples) -> bool:
    scores = model.recipe.classifier(model.task, model.fitted).scores(examples.features)
    return is_decoded(scored_periods(examples, scores, model.task))


def _has_every_class(examples: Examples, task: Task) -> bool:
    labels = np.array(examples.labels)
    counts = [len(np.unique(examples.trials[labels == label])) for label in task.classes]
    return min(counts) >= MIN_TRIALS_PER_CLASS


def _separation(examples: Examples, log_odds: Floats, task: Task) -> float | None:
    """How far the attempts score above the other periods. None if there are too few of either."""
    attempts = []
    others = []
    for period in scored_periods(examples, log_odds, task):
        if period.label in (REST, WATCH):
            others.append(period.scores.mean())
        else:
            attempts.append(period.scores.mean())
    if min(len(attempts), len(others)) < MIN_TRIALS_PER_CLASS:
        return None
    spread = np.sqrt((np.var(attempts) + np.var(others)) / 2) + np.finfo(np.float32).tiny
    return round(float((np.mean(attempts) - np.mean(others)) / spread), 3)
