"""`hybrid`: imagery and SSVEP, each weighted by how well it does on held-out trials."""

import math
from dataclasses import replace
from itertools import takewhile

import numpy as np
from scipy.optimize import minimize

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.decoding.recipe import (
    Classifier,
    Extractor,
    Recipe,
    balanced_log_loss,
    held_out_scores,
    prefixed,
    unprefixed,
)
from hilbci.decoding.recipes.riemann import RIEMANN
from hilbci.decoding.recipes.ssvep import SSVEP
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet

_MEMBERS = {"imagery": RIEMANN, "ssvep": SSVEP}
_WIDEST_RHYTHM_HZ = 6.0
_FOLDS = 4
_MAX_WEIGHT = 2.0


class HybridRecipe(Recipe):
    """Runs `riemann` and `ssvep` side by side, and adds up their weighted scores."""

    needs_frequencies = True

    def bands(self, task: Task) -> tuple[Band, ...]:
        return (*RIEMANN.bands(task), *SSVEP.bands(task))

    def extractor(self, task: Task) -> Extractor:
        return _Both(task)

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        arrays: dict[str, Floats] = {}
        held_out = []
        folds = data.folds(_FOLDS)
        shares = zip(_MEMBERS.items(), _tasks(task), _split(task, data.features), strict=True)
        for (name, member), own_task, features in shares:
            own_data = replace(data, features=features)
            arrays |= prefixed(member.fit(own_task, own_data), name)
            held_out.append(held_out_scores(member, own_task, own_data, folds))

        def loss(weights: Floats) -> float:
            return balanced_log_loss(np.tensordot(weights, held_out, 1), data.labels)

        fusion = minimize(
            loss, np.full(len(_MEMBERS), 0.5), bounds=[(0, _MAX_WEIGHT)] * len(_MEMBERS)
        )
        return {**arrays, "fusion": fusion.x}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        members = [
            member.classifier(own, unprefixed(arrays, name))
            for (name, member), own in zip(_MEMBERS.items(), _tasks(task), strict=True)
        ]

        def scores(features: Floats) -> Floats:
            each = [m.scores(x) for m, x in zip(members, _split(task, features), strict=True)]
            return np.tensordot(arrays["fusion"], each, 1)

        return Classifier(scores)


class _Both(Extractor):
    def __init__(self, task: Task) -> None:
        imagery, ssvep = _tasks(task)
        self._n_imagery_bands = len(imagery.bands)
        self._imagery = RIEMANN.extractor(imagery)
        self._ssvep = SSVEP.extractor(ssvep)

    def features(self, window: Floats) -> Floats:
        imagery = self._imagery.features(window[: self._n_imagery_bands])
        return np.hstack([imagery.ravel(), self._ssvep.features(window[self._n_imagery_bands :])])

    def learn(self, window: Floats) -> None:
        self._imagery.learn(window[: self._n_imagery_bands])

    def memory(self) -> Arrays:
        return self._imagery.memory()

    def recall(self, memory: Arrays) -> None:
        self._imagery.recall(memory)


def _tasks(task: Task) -> tuple[Task, Task]:
    """The imagery task and the SSVEP task. The imagery bands come first, and are narrow."""
    n = len(list(takewhile(lambda band: band[1] - band[0] <= _WIDEST_RHYTHM_HZ, task.bands)))
    if not 0 < n < len(task.bands):
        raise HilbciError("The band is too narrow for both imagery and SSVEP. Widen --band.")
    return replace(task, bands=task.bands[:n]), replace(task, bands=task.bands[n:])


def _split(task: Task, features: Floats) -> tuple[Floats, Floats]:
    """Take the features apart again into those for imagery and those for SSVEP."""
    shape = (2, len(_tasks(task)[0].bands), len(task.ch_names), len(task.ch_names))
    size = math.prod(shape)
    return features[..., :size].reshape(*features.shape[:-1], *shape), features[..., size:]


HYBRID = HybridRecipe()
