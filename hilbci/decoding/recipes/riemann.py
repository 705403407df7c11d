"""`riemann`: re-centred tangent features in five bands, and ridge regression with priors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hilbci.core.channels import channel_key, twin_of
from hilbci.core.events import REST
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.parts.ridge import Guess, InformedRidge
from hilbci.decoding.parts.tangent import RecentredTangent, inverse_root
from hilbci.decoding.recipe import Classifier, Extractor, Recipe
from hilbci.decoding.sensorimotor.patterns import BANK
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Prior, Task, TrainingSet, class_means

_HANDS = ("left", "right")
# Well below 1, because hemispheres are only roughly alike, and less so after a stroke.
_SYMMETRY = 0.5
# Each is a trust and a doubt, as in `Guess`.
_IN_ANATOMY = (0.15, 0.0)
_IN_BUILT_IN = (0.2, 0.02)
_IN_OTHERS = (0.15, 0.0)
_IN_OWN_VISITS = (0.3, 0.05)
# Periods of one sitting share their drift, so many say less than their number suggests. The
# penalty doubles at the first count. An old period's weight falls to a third at the second.
_PENALTY = 2.0
_ALIKE_PERIODS = 80
_FADING_PERIODS = 300
# Ridge shrinks its outputs far below log-odds; this brings them near, and training refines it.
GAIN = 4.0
# The largest share of the winning class's lead over rest that the idle guard may take away.
_MOST_DOUBT = 0.9


class RiemannRecipe(Recipe):
    """A decoder of imagery that may read any electrode.

    Each band's covariance is mapped to the tangent space at the signal's running mean, which takes
    out slow drift. Ridge regressions tell the cued classes apart on their own trials, and a last
    one tells rest from them all.
    """

    takes_prior = True
    names_electrodes = True
    fits_epoch_means = True

    def bands(self, task: Task) -> tuple[Band, ...]:
        return BANK

    def extractor(self, task: Task) -> Extractor:
        return RecentredTangent(task.grid.stride_seconds)

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        means, labels = data.epoch_means()
        tangents = means[:, 0].copy()
        centre = means[:, 1].mean(axis=0)
        del means  # it is most of the memory of a large training
        flat = tangents.reshape(len(labels), -1)
        reach = np.tile(self.reach(task).ravel(), len(task.bands))
        beliefs = self._beliefs(task, data.prior)
        fitter = _Fitter(task, flat, labels, reach, beliefs, data.one_person)
        weights, bias = fitter.solve()
        arrays = {"weights": GAIN * weights.reshape(-1, *tangents.shape[1:]), "bias": GAIN * bias}
        if REST in task.classes and data.one_person:
            rest = task.classes.index(REST)
            resting = tangents[labels == rest].mean(axis=0) - tangents.mean(axis=0)
            arrays |= _idle_guard(arrays["weights"][rest], centre, resting)
        return arrays

    def reach(self, task: Task) -> Floats:
        """Channels x channels: how far a person's trials may move each weight."""
        return np.ones((len(task.ch_names),) * 2)

    def known_weights(self, task: Task) -> dict[str, Floats]:
        """For each class that is known without any trial, bands x channels x channels."""
        return {}

    def comparable(self, task: Task, features: Floats) -> Floats:
        return (features[:, 0] * self.reach(task)).reshape(len(features), -1)

    def expected_scores(
        self, task: Task, prior: Prior | None, features: Floats
    ) -> dict[str, Floats]:
        tangents = features[:, 0].reshape(len(features), -1)
        expected: dict[str, Floats] = {}
        # Other people's decoder says no more than the built-in one, and may have learnt vision.
        for belief in self._beliefs(task, prior if prior and prior.own else None):
            for cue in task.classes:
                if cue != REST and (guess := belief.of({cue: 1.0, REST: -1.0})):
                    scores = tangents @ guess.weights
                    share = guess.trust * scores / (scores.std() + np.finfo(np.float32).tiny)
                    expected[cue] = expected.get(cue, 0.0) + share
        return expected

    def contributions(self, task: Task, arrays: Arrays, features: Floats) -> Floats:
        # Two electrodes halve what they add together, unless one of them only cancels.
        counts = np.diag(self.reach(task)) > 0
        shares = counts[:, None] / np.maximum(counts[:, None] * 1 + counts, 1)
        weights = 2 * shares * arrays["weights"]
        return np.asarray(np.einsum("pbij,kbij->pki", features[:, 0], weights))

    def _beliefs(self, task: Task, prior: Prior | None) -> list["_Belief"]:
        known = {label: weights.ravel() for label, weights in self.known_weights(task).items()}
        beliefs = [_Belief(known, *_IN_BUILT_IN)] if known else []
        if prior:
            # What it has learnt out of this recipe's reach must not come back with it.
            within_reach = np.tile(self.reach(task).ravel() > 0, len(task.bands))
            weights = {label: own * within_reach for label, own in _aligned(prior, task).items()}
            beliefs.append(_Belief(weights, *(_IN_OWN_VISITS if prior.own else _IN_OTHERS)))
        return beliefs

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
class _Belief:
    """Each class's weights, as they are known beforehand from one source."""

    weights: dict[str, Floats]
    trust: float
    doubt: float

    def of(self, contrast: dict[str, float]) -> Guess | None:
        if not contrast.keys() <= self.weights.keys():
            return None
        weights = np.sum([share * self.weights[label] for label, share in contrast.items()], axis=0)
        return Guess(weights, self.trust, self.doubt)


@dataclass(frozen=True, eq=False)
class _Fitter:
    task: Task
    features: Floats
    labels: Ints
    reach: Floats
    beliefs: Sequence[_Belief]
    one_person: bool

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
        penalty = _PENALTY * (1 + len(labels) / _ALIKE_PERIODS)
        if self.one_person:
            weight = weight * np.exp(np.arange(-len(labels), 0) / _FADING_PERIODS)
        ridge = InformedRidge(penalty, reach=self.reach, guesses=self._guesses(contrast))
        if set(_HANDS) <= set(self.task.classes):
            ridge.mirror = _mirror(self.task)
            ridge.symmetry = -_SYMMETRY if set(contrast) == set(_HANDS) else _SYMMETRY
        features = self.features if used.all() else self.features[used]
        return ridge.fit(features, target[labels] / np.abs(target).max(), weight)

    def _guesses(self, contrast: dict[str, float]) -> list[Guess]:
        guesses = [guess for belief in self.beliefs if (guess := belief.of(contrast))]
        if set(contrast) == set(_HANDS) and not guesses:
            return [Guess(_left_minus_right(self.task) * (self.reach > 0), *_IN_ANATOMY)]
        return guesses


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


def _aligned(prior: Prior, task: Task) -> dict[str, Floats]:
    """The prior's weights per class on this task's channels, and zero on those that it lacks."""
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
