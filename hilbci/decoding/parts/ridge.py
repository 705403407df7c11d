"""Ridge regression for few trials and many features, helped by what is known beforehand."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hilbci.core.signal import Floats, Ints


@dataclass(eq=False)
class InformedRidge:
    """A Gaussian prior on the weights, in units that do not depend on the features' scale.

    `mirror` permutes the features into those of the mirrored head. `symmetry`, from -1 to 1,
    is how strongly mirrored weights are expected to be opposite or equal. `guess` is a weight
    vector to shrink towards, `trust` the output spread that it is expected to explain, and
    `doubt` the variance of that.
    """

    penalty: float = 2.0
    mirror: Ints | None = None
    symmetry: float = 0.0
    guess: Floats | None = None
    trust: float = 0.0
    doubt: float = 0.0

    def fit(self, X: Floats, y: Floats, sample_weight: Floats | None = None) -> Self:
        weight = np.ones(len(X))
        if sample_weight is not None:
            weight = sample_weight / sample_weight.mean()
        centre = np.average(X, axis=0, weights=weight)
        X = X - centre
        # Each row of `covaried` is the prior covariance of the weights times that trial.
        if self.mirror is None:
            covaried = X.copy()
        else:
            covaried = X.take(self.mirror, axis=1)
            covaried *= self.symmetry
            covaried += X
        covaried /= np.vdot(covaried, X) / len(X) + 1e-12
        start = np.zeros(X.shape[1])
        if self.guess is not None:
            spread = (X @ self.guess).std()
            if spread > 1e-12:
                unit = self.guess / spread
                start = self.trust * unit
                covaried += self.doubt * np.outer(X @ unit, unit)
        offset = np.average(y, weights=weight)
        system = covaried @ X.T
        system[np.diag_indices_from(system)] += self.penalty / weight
        self.coef_: Floats = start + np.linalg.solve(system, y - offset - X @ start) @ covaried
        self.intercept_ = float(offset - centre @ self.coef_)
        return self

    def predict(self, X: Floats) -> Floats:
        return X @ self.coef_ + self.intercept_
