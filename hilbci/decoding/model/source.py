"""Where on the head a person's control comes from."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from statistics import fmean

from hilbci.core.scalp import HAND_AREAS, OTHER_SIDE, Region, position, region_of

# Another region shares the control if its electrodes add this much of what the best one's do.
_SHARING = 0.5

# For each cue and electrode, how much that electrode raises the cue's score in its attempts.
Source = Mapping[str, Mapping[str, float]]


def regions_behind(added: Mapping[str, float]) -> list[Region]:
    """The region whose electrodes add most on average, and then any that come near it."""
    by_region: dict[Region, list[float]] = {}
    for name, value in added.items():
        if region := region_of(name):
            by_region.setdefault(region, []).append(value)
    means = {region: fmean(values) for region, values in by_region.items()}
    best = max(means.values(), default=0.0)
    regions = [region for region, mean in means.items() if mean > 0 and mean >= _SHARING * best]
    return sorted(regions, key=means.__getitem__, reverse=True)


def dot_sizes(added: Mapping[str, float]) -> dict[str, float]:
    """For a map: each placed electrode's diameter from 0 to 1, so that its area is its share."""
    most = max(*added.values(), 1e-9)
    sizes = {}
    for name, value in added.items():
        with suppress(ValueError):
            position(name)
            sizes[name] = math.sqrt(max(value, 0.0) / most)
    return sizes


def source_in_words(source: Source, sides: Mapping[str, str]) -> list[str]:
    """A sentence for each cue. `sides` has the arm of those that have one."""
    return [
        f"For {cue.replace('_', ' ')}, {_finding(regions_behind(added), sides.get(cue, ''))}."
        for cue, added in source.items()
    ]


def _finding(regions: Sequence[Region], arm: str) -> str:
    if not regions:
        return "it is not clear where control comes from"
    hand_areas = [region for region in regions if region in HAND_AREAS.values()]
    others = " and ".join(region for region in regions if region not in hand_areas)
    if not hand_areas:
        return f"control comes from {others}, and not from the hand areas"
    where = "both hand areas" if len(hand_areas) > 1 else str(hand_areas[0])
    if arm and len(hand_areas) == 1:
        is_opposite = hand_areas[0] == HAND_AREAS[OTHER_SIDE[arm]]
        where += ", opposite the arm" if is_opposite else ", on the arm's own side"
    if regions[0] not in hand_areas:
        return f"control comes mostly from {others}, and less from {where}"
    return f"control comes from {where}" + (f", and less from {others}" if others else "")
