"""A flat sketch of the head: where electrodes lie, and how sources spread to them."""

import re
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from hilbci.config.settings import Names
from hilbci.core.channels import channel_key
from hilbci.core.signal import Floats

_ROWS = {
    "fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0, "cp": -1, "tp": -1,
    "p": -2, "po": -3, "o": -4,
}  # fmt: skip
_NAME = re.compile(rf"({'|'.join(_ROWS)})(z|[1-9]|10)")


def position(name: str) -> tuple[float, float]:
    """Return how far an electrode is right of and in front of Cz, in 10 % steps of the head.

    It raises ValueError if the name is not of the 10-10 system.
    """
    match = _NAME.fullmatch(channel_key(name))
    if not match:
        raise ValueError(f"has '{name}', which is not a 10-10 electrode name such as C3")
    row = _ROWS[match[1]]
    number = int(match[2]) if match[2] != "z" else 0
    column = (number + 1) // 2
    if number % 2:  # odd numbers are on the left
        column = -column
    # Rows narrow towards the poles, where only one electrode sits on each side.
    if abs(row) == 4:
        return column * 1.2, float(row)
    return column * (1 - (row / 4) ** 2) ** 0.5, float(row)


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
