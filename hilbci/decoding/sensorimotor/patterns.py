"""The built-in weights, laid onto any cap.

They are weights on the re-centred tangent features of nine sites. Re-centring whitens the whole
cap, so every electrode helps to cancel what the others share. No weight lies on the power at the
back of the head.
"""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from hilbci.core.scalp import HAND_AREAS, Region, hemisphere_of, position, region_of
from hilbci.core.signal import Floats
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Task

SITES = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")
BANK = ((7.0, 10.0), (10.0, 13.0), (13.0, 18.0), (18.0, 24.0), (24.0, 30.0))

# An electrode stands in for a site by its nearness. Distances are in 10 % steps of the head.
_SITE_WIDTH = 0.75
_FARTHEST = 1.5
# With nobody's weights left, the rhythms over the hand areas are all that is known.
_ANATOMY_WEIGHT = 0.2
_CANCELLING = (Region.EYES, Region.BACK)


@dataclass(frozen=True, eq=False)
class Patterns:
    """Each is bands x channels x channels, and gives about 1 for a clear case."""

    imagery: Floats  # of either hand, against rest
    side: Floats  # of the left hand, against the right

    def of_cue(self, side: str) -> Floats:
        """What a cue for this side, or for none, adds to the imagery of either hand."""
        return {"left": 0.5, "right": -0.5}.get(side, 0.0) * self.side


@cache
def shipped() -> Any:
    """The contents of weights.json, which `benchmarks/fit_sensorimotor.py` writes."""
    return json.loads(files(__package__).joinpath("weights.json").read_text("utf-8"))


def patterns_for(task: Task) -> Patterns:
    """On the task's channels and bands, and within its focus."""
    onto_cap = site_shares(task.ch_names, task.focus.hemisphere)
    bands = [_nearest(band) for band in task.bands]
    at_sites = _mean_weights(task.focus.left_out)
    is_known = np.array([_overlap(band, BANK[_nearest(band)]) > 0 for band in task.bands])
    imagery, side = onto_cap @ at_sites[:, bands] @ onto_cap.T * is_known[:, None, None]
    return Patterns(imagery, side)


def site_shares(ch_names: Sequence[str], hemisphere: str = "") -> Floats:
    """Channels x sites. A site's column has a length of 1, or is 0 if no electrode is near it."""
    shares = np.zeros((len(ch_names), len(SITES)))
    for row, name in enumerate(ch_names):
        try:
            place = position(name)
        except ValueError:
            continue
        for column, site in enumerate(SITES):
            distance = np.hypot(*np.subtract(place, position(site)))
            # One that only cancels must never stand in for a site that is read.
            is_alike = region_of(name) not in _CANCELLING or region_of(name) == region_of(site)
            counts = not hemisphere or hemisphere_of(name) == hemisphere_of(site) == hemisphere
            if distance <= _FARTHEST and is_alike and counts:
                shares[row, column] = np.exp(-((distance / _SITE_WIDTH) ** 2) / 2)
    lengths = np.linalg.norm(shares, axis=0)
    return np.asarray(shares / np.where(lengths > 0, lengths, 1))


def motor_electrodes(ch_names: Sequence[str], hemisphere: str = "") -> np.typing.NDArray[np.bool_]:
    """Those whose rhythms may count. The others, near the eyes or at the back, only cancel."""
    return np.array(
        [
            region_of(name) not in (None, *_CANCELLING) and hemisphere in ("", hemisphere_of(name))
            for name in ch_names
        ]
    )


def covers_hand_area(ch_names: Sequence[str], hemisphere: str = "") -> bool:
    areas = [area for side, area in HAND_AREAS.items() if hemisphere in ("", side)]
    return any(region_of(name) in areas for name in ch_names)


def _mean_weights(left_out: Collection[str]) -> Floats:
    """2 x bands x sites x sites: for imagery, and for its side."""
    people = [each for name, each in shipped()["people"].items() if name not in left_out]
    if people:
        return np.asarray(np.mean([[each["imagery"], each["side"]] for each in people], axis=0))
    left, right = (np.diag([site == name for site in SITES]) * 1.0 for name in ("C3", "C4"))
    both = _ANATOMY_WEIGHT * np.array([-left - right, left - right])
    return np.repeat(both[:, None], len(BANK), axis=1)


def _nearest(band: Band) -> int:
    return max(range(len(BANK)), key=lambda index: _overlap(band, BANK[index]))


def _overlap(first: Band, second: Band) -> float:
    return min(first[1], second[1]) - max(first[0], second[0])
