"""Scalp maps, through MNE."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hilbci.core.signal import Floats
from hilbci.devices.scalp import position

_STEPS_TO_RIM = 5.0


def places(names: Sequence[str]) -> dict[int, Floats]:
    """Map the index of each channel with a 10-10 name to its (x, y) on a head of radius 1."""
    found: dict[tuple[float, float], int] = {}
    for index, name in enumerate(names):
        try:
            found.setdefault(position(name), index)
        except ValueError:
            continue
    spots = np.array(list(found)).reshape(-1, 2) / _STEPS_TO_RIM
    # Electrodes in one line span no surface.
    flat = len(spots) < 3 or np.linalg.matrix_rank(spots - spots[0]) < 2
    if flat:
        return {}
    return dict(zip(found.values(), spots, strict=True))


def draw_scalp(axes: Any, values: Floats, spots: Floats, limit: float) -> Any:
    """Draw one value for each of the `spots`, coloured up to +-`limit`, and return the image."""
    from mne.viz import plot_topomap

    return plot_topomap(
        values,
        spots,
        axes=axes,
        sphere=1.0,
        cmap="RdBu_r",
        vlim=(-limit, limit),
        contours=0,
        show=False,
    )[0]
