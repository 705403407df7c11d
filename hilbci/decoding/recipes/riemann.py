"""`riemann`: re-centred tangent features in five bands, and ridge regression with priors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hilbci.core.channels import channel_key, twin_of
from hilbci.core.events import REST
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.ridge import InformedRidge
from hilbci.decoding.parts.tangent import RecentredTangent, inverse_root
from hilbci.decoding.recipe import Classifier, Extractor, Recipe
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Prior, Task, TrainingSet, class_means

_BANK = ((7.0, 10.0), (10.0, 13.0), (13.0, 18.0), (18.0, 24.0), (24.0, 30.0))
_HANDS = ("left", "right")
# Well below 1, because hemispheres are only roughly alike, and less so after a stroke.
_SYMMETRY = 0.5
# See InformedRidge for what trust and doubt mean.
_ANATOMY_TRUST = 0.1
_PRIOR_TRUST = 0.15
_PRIOR_DOUBT = 0.05
# Ridge shrinks its outputs far below log-odds; this brings them near, and training refines it.
_GAIN = 4.0
# The largest share of the winning class's lead over rest that the idle guard may take away.
_MOST_DOUBT = 0.9


class RiemannRecipe(Recipe):
    """The default decoder for motor imagery.

    Each band's covariance is mapped to the tangent space at the signal's running mean, which takes
    out slow drift. Ridge regressions tell the cued classes apart on their own trials, and a last
    one tells rest from them all.
    """

    takes_prior = True
    fits_epoch_means = True

    def bands(self, task: Task) -> tuple[Band, ...]:
        return _BANK

    def extractor(self, task: Task) -> Extractor:
        return RecentredTangent(task.grid.stride_seconds)

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        means, labels = data.epoch_means()
        tangents = means[:, 0].copy()
        centre = means[:, 1].mean(axis=0)
        del means  # it is most of the memory of a large training
        prior = _aligned(data.prior, task)
        fitter = _Fitter(task, tangents.reshape(len(labels), -1), labels, prior)
        weights, bias = fitter.solve()
        arrays = {"weights": _GAIN * weights.reshape(-1, *tangents.shape[1:]), "bias": _GAIN * bias}
        if REST in task.classes and data.one_person:
            rest = task.classes.index(REST)
            resting = tangents[labels == rest].mean(axis=0) - tangents.mean(axis=0)
            arrays |= _idle_guard(arrays["weights"][rest], centre, resting)
        return arrays

    def comparable(self, features: Floats) -> Floats:
        return features[:, 0].reshape(len(features), -1)

    def change_in(self, prior: Prior, task: Task) -> Floats | None:
        weights = _aligned(prior, task)
        rest = weights.pop(REST, None)
        return None if rest is None else np.asarray(np.mean(list(weights.values()), axis=0) - rest)

    def streaming(self, task: Task, arrays: Arrays) -> tuple[Extractor, Classifier]:
        weights = arrays["weights"].reshape(len(task.classes), -1)
        bias = arrays["bias"]

        def scores(features: Floats) -> Floats:
            result: Floats = weights @ features[0].ravel() + bias
            if "idle_weights" in arrays:
                rest = task.classes.index(REST)
                offset, most = arrays["idle_bounds"].tolist()
                drift = float(np.vdot(features[1], arrays["idle_weights"])) - offset
                idling = min(max(drift, 0), most)
                lead = max(result.tolist()) - result[rest]
                result[rest] += min(idling, _MOST_DOUBT * lead)
            return result

        return self.extractor(task), Classifier(scores)

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        def scores(features: Floats) -> Floats:
            tangents, centres = np.moveaxis(features, -4, 0)
            result = np.tensordot(tangents, arrays["weights"], ([-3, -2, -1], [1, 2, 3]))
            result += arrays["bias"]
            if "idle_weights" in arrays:
                rest = task.classes.index(REST)
                offset, most = arrays["idle_bounds"]
                drift = np.tensordot(centres, arrays["idle_weights"], 3) - offset
                idling = np.clip(drift, 0, most)
                lead = result.max(axis=-1) - result[..., rest]
                result[..., rest] += np.minimum(idling, _MOST_DOUBT * lead)
            return result

        return Classifier(scores)


def _idle_guard(weights: Floats, centre: Floats, resting: Floats) -> Arrays:
    """The arrays that keep a long rest from looking like imagery.

    While a person only rests, the running mean moves towards rest, and rest then looks halfway to
    imagery. So rest's score gets back whatever the mean has moved towards rest since the
    calibration (to first order), up to the whole way. That lowers the confidence, which is what
    moves a robot, and leaves the most likely class as it is.
    """
    whitening = inverse_root(centre)
    bounds = [np.einsum("bii->", weights), max(0.0, (weights * resting).sum())]
    return {"idle_weights": whitening @ weights @ whitening, "idle_bounds": np.array(bounds)}


@dataclass(frozen=True, eq=False)
class _Fitter:
    task: Task
    features: Floats
    labels: Ints
    prior: dict[str, Floats]

    def solve(self) -> tuple[Floats, Floats]:
        """Weights and bias per class."""
        classes = self.task.classes
        weights = np.zeros((len(classes), self.features.shape[1]))
        bias = np.zeros(len(classes))
        cued = [label for label in classes if label != REST]
        for contrast in _contrasts(cued):
            ridge = self.regress(contrast, cued)
            share = self.vector(contrast)
            share /= share @ share
            weights += np.outer(share, ridge.coef_)
            bias += share * ridge.intercept_
        if REST in classes:
            rest = classes.index(REST)
            rest_against_cued = {REST: 1.0, **dict.fromkeys(cued, -1 / len(cued))}
            weights[rest] = self.regress(rest_against_cued, classes).coef_
            bias[rest] = _midway(weights, bias, class_means(self.features, self.labels), rest)
        return weights, bias

    def vector(self, contrast: dict[str, float]) -> Floats:
        return np.array([contrast.get(label, 0.0) for label in self.task.classes])

    def regress(self, contrast: dict[str, float], among: Sequence[str]) -> InformedRidge:
        """Fit a regression to the epochs of the classes `among`, with `contrast` as its target."""
        target = self.vector(contrast)
        used = np.isin(np.array(self.task.classes)[self.labels], among)
        labels = self.labels[used]
        weight = 1 / np.bincount(labels)[labels]
        if REST in contrast:
            # Rest weighs as much as all cued classes together.
            weight = weight * np.abs(target[labels])
            target = np.sign(target)
        ridge = InformedRidge(**self._beliefs(contrast))
        features = self.features if used.all() else self.features[used]
        return ridge.fit(features, target[labels] / np.abs(target).max(), weight)

    def _beliefs(self, contrast: dict[str, float]) -> dict[str, Any]:
        """What is known beforehand of this contrast's weights, as InformedRidge's arguments."""
        beliefs: dict[str, Any] = {}
        lateral = set(contrast) == set(_HANDS)
        if set(_HANDS) <= set(self.task.classes):
            beliefs = {
                "mirror": _mirror(self.task),
                "symmetry": -_SYMMETRY if lateral else _SYMMETRY,
            }
        if set(contrast) <= set(self.prior):
            guess = sum(share * self.prior[label] for label, share in contrast.items())
            return {**beliefs, "guess": guess, "trust": _PRIOR_TRUST, "doubt": _PRIOR_DOUBT}
        if lateral:
            return {**beliefs, "guess": _left_minus_right(self.task), "trust": _ANATOMY_TRUST}
        return beliefs


def _contrasts(cued: Sequence[str]) -> list[dict[str, float]]:
    """Orthogonal contrasts that span the classes, with left against right first."""
    ordered = sorted(cued, key=lambda label: (label not in _HANDS, label))
    contrasts = []
    for count in range(1, len(ordered)):
        # The mean of the first classes against the next one.
        contrast = dict.fromkeys(ordered[:count], 1 / count)
        contrast[ordered[count]] = -1.0
        contrasts.append(contrast)
    return contrasts


def _midway(weights: Floats, bias: Floats, means: Floats, rest: int) -> float:
    """The bias for rest that puts its border halfway to each cued class, on average."""
    cued = [k for k in range(len(means)) if k != rest]
    halfway = (means[cued] + means[rest]) / 2
    leads = ((weights[cued] - weights[rest]) * halfway).sum(axis=1) + bias[cued]
    return float(leads.mean())


def _mirror(task: Task) -> Ints:
    """For each feature, the one at the mirrored electrodes; itself where a twin is missing."""
    keys = [channel_key(name) for name in task.ch_names]
    twins = np.full(len(keys), -1)
    for column, key in enumerate(keys):
        twin = twin_of(key)
        if twin in keys:
            twins[column] = keys.index(twin)
    if len(set(keys)) < len(keys):
        twins[:] = -1
    index = np.arange(len(task.bands) * len(keys) ** 2).reshape(-1, len(keys), len(keys))
    paired = np.outer(twins >= 0, twins >= 0)
    return np.where(paired, index[:, twins][:, :, twins], index).ravel()


def _left_minus_right(task: Task) -> Floats:
    """Imagery weakens the rhythms over the opposite hand area."""
    signs = [{"c3": 1.0, "c4": -1.0}.get(channel_key(name), 0.0) for name in task.ch_names]
    return np.tile(np.diag(signs).ravel(), len(task.bands))


def _aligned(prior: Prior | None, task: Task) -> dict[str, Floats]:
    """The prior's weights per class on this task's channels, and zero on those that it lacks."""
    if prior is None:
        return {}
    prior.check_fits(task)
    ours = [channel_key(name) for name in task.ch_names]
    theirs = [channel_key(name) for name in prior.task.ch_names]
    pick = _matches(ours, theirs)
    bands = _matches(task.bands, prior.task.bands)
    shared = [label for label in task.classes if label in prior.task.classes]
    weights = np.einsum("ab,kbij->kaij", bands, pick @ prior.arrays["weights"] @ pick.T)
    return {label: weights[prior.task.classes.index(label)].ravel() for label in shared}


def _matches(rows: Sequence[object], columns: Sequence[object]) -> Floats:
    """Rows x columns: 1 where the two are equal, and otherwise 0."""
    table = [[row == column for column in columns] for row in rows]
    return np.array(table, float)


RIEMANN = RiemannRecipe()
