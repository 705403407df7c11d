"""One number for how much a window looks like imagery of any kind, and not like rest."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import logsumexp

from hilbci.core.events import REST
from hilbci.core.signal import Floats

# Evidence is a running mean of the scores, which forgets with this time constant.
GATHERING_SECONDS = 0.6

_LEAST = 1e-300


def imagery_score(probabilities: Mapping[str, float]) -> float:
    """The log-odds of all the other classes together against rest."""
    others = sum(chance for label, chance in probabilities.items() if label != REST)
    return math.log(others + _LEAST) - math.log(probabilities[REST] + _LEAST)


def imagery_scores(log_odds: Floats, rest: int) -> Floats:
    """The same for windows x classes of log-odds, in which the column `rest` is rest's."""
    others = np.delete(log_odds, rest, axis=1)
    return np.asarray(logsumexp(others, axis=1) - log_odds[:, rest])


def gathering_weight(step_seconds: float) -> float:
    """The newest score's share of the evidence, where scores come this far apart."""
    return 1 - math.exp(-step_seconds / GATHERING_SECONDS)
