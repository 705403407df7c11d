"""The simulated cap, and how sources spread to its electrodes."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from hilbci.config.settings import Names
from hilbci.core.scalp import position
from hilbci.core.signal import Floats


def _check_electrodes(names: tuple[str, ...]) -> tuple[str, ...]:
    if len({position(name) for name in names}) < len(names):
        raise ValueError("names one electrode twice")
    return names


Electrodes = Annotated[Names, AfterValidator(_check_electrodes)]


def spread(sources: Sequence[str], ch_names: Sequence[str], width: float) -> Floats:
    """Sources x channels: how strongly a source under one electrode shows at each other."""
    under = np.array([position(name) for name in sources])
    at = np.array([position(name) for name in ch_names])
    squared = ((under[:, None] - at) ** 2).sum(axis=-1)
    return np.asarray((1 + squared / width**2) ** -1.5)
