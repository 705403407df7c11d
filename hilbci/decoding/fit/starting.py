"""The built-in decoder as a model, before there is any trial."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.decoding.method import BUILT_IN, Method
from hilbci.decoding.model.model import Model, build_model
from hilbci.decoding.model.rests import RestScores
from hilbci.decoding.stream.cleaning import Cleaning
from hilbci.decoding.task import Grid, TrainingSet

# About what people's rests and attempts score. This is enough for a bar, and never for a robot.
_USUAL_RESTS = RestScores(
    level=0.0, spread=1.3, period_spread=1.0, watching=0.0, attempts=1.5, periods=30
)


def built_in_model(
    method: Method, classes: Sequence[str], sfreq: float, ch_names: Sequence[str]
) -> Model | None:
    """None unless every cue is an arm's, and an electrode lies over a hand area."""
    method = replace(method, decoder=BUILT_IN, prior=None)
    name, recipe = method.recipe(classes)
    try:
        task = method.task(recipe, Grid.of(sfreq, method.length or 1.0), tuple(ch_names), classes)
        recipe.extractor(task)
    except HilbciError:
        return None
    if task.focus.arms.keys() != set(classes) - {REST}:
        return None
    none = np.empty(0, np.int64)
    arrays = recipe.fit(task, TrainingSet(np.empty(0), none, none, none, np.empty(0)))
    model = build_model(name, task, Cleaning(task.ch_names), arrays, {}, None)
    return model.model_copy(update={"rests": _USUAL_RESTS})
