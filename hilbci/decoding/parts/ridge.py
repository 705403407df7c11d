"""Ridge regression for few trials and many features, helped by what is known beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hilbci.core.signal import Floats, Ints


@dataclass(frozen=True, eq=False)
class Guess:
    """`trust` is the output spread that the `weights` should explain, and `doubt` its variance."""

    weights: Floats
    trust: float
    doubt: float = 0.0


@dataclass(eq=False)
class InformedRidge:
    """A Gaussian prior on the weights, in units that do not depend on the features' scale.

    `mirror` permutes the features into those of the mirrored head. `symmetry`, from -1 to 1,
    is how strongly mirrored weights are expected to be opposite or equal. `reach` says how far
    each weight may move, where 0 is not at all. The weights shrink towards the sum of `guesses`.
    """

    penalty: float = 2.0
    mirror: Ints | None = None
    symmetry: float = 0.0
    reach: Floats | None = None
    guesses: Sequence[Guess] = ()

    def fit(self, X: Floats, y: Floats, sample_weight: Floats | None = None) -> Self:
        weight = np.ones(len(X))
        if sample_weight is not None:
            weight = sample_weight / sample_weight.mean()
        centre = np.average(X, axis=0, weights=weight)
        X = X - centre
        # Each row of `covaried` is the prior covariance of the weights times that trial.
        covaried = X.copy() if self.reach is None else X * self.reach
        if self.mirror is not None:
            covaried += self.symmetry * covaried.take(self.mirror, axis=1)
        if self.reach is not None:
            covaried *= self.reach
        covaried /= np.vdot(covaried, X) / len(X) + 1e-12
        start = np.zeros(X.shape[1])
        for guess in self.guesses:
            spread = (X @ guess.weights).std()
            if spread > 1e-12:
                unit = guess.weights / spread
                start += guess.trust * unit
                covaried += guess.doubt * np.outer(X @ unit, unit)
        offset = np.average(y, weights=weight)
        system = covaried @ X.T
        system[np.diag_indices_from(system)] += self.penalty / weight
        self.coef_: Floats = start + np.linalg.solve(system, y - offset - X @ start) @ covaried
        self.intercept_ = float(offset - centre @ self.coef_)
        return self

    def predict(self, X: Floats) -> Floats:
        return X @ self.coef_ + self.intercept_
