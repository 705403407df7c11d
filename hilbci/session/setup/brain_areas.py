"""Which parts of the head a paradigm's cues need an electrode over."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from hilbci.core.channels import channel_key
from hilbci.core.scene import JOINT_SPANS
from hilbci.engine.sections import Cue


@dataclass(frozen=True)
class Area:
    """Any one of the electrodes covers it."""

    description: str
    electrodes: tuple[str, ...]

    def among(self, names: Sequence[str]) -> list[str]:
        """Those of these channels that lie over the area."""
        keys = set(map(channel_key, self.electrodes))
        return [name for name in names if channel_key(name) in keys]


_AROUND_C3 = ("C3", "C1", "C5", "FC1", "FC3", "FC5", "CP1", "CP3", "CP5")
_AROUND_C4 = ("C4", "C2", "C6", "FC2", "FC4", "FC6", "CP2", "CP4", "CP6")
# Each half of the brain moves the opposite arm.
_HAND_AREAS = {
    "left": Area("the hand area on the right of the head (C4 or next to it)", _AROUND_C4),
    "right": Area("the hand area on the left of the head (C3 or next to it)", _AROUND_C3),
    None: Area("a hand area (C3, C4 or next to them)", _AROUND_C3 + _AROUND_C4),
}
_VERTEX = Area(
    "the top of the head (Cz or next to it)",
    ("Cz", "C1", "C2", "FCz", "FC1", "FC2", "CPz", "CP1", "CP2"),
)
_SIDES = Area(
    "a side of the head (C3, C4, T7, T8 or next to them)", (*_AROUND_C3, *_AROUND_C4, "T7", "T8")
)
_BACK = Area(
    "the back of the head (Oz, O1, O2 or a PO electrode)",
    ("Oz", "O1", "O2", "O9", "O10", "Iz", "I1", "I2", "POz", *(f"PO{n}" for n in range(1, 11))),
)


def needed_areas(cues: Mapping[str, Cue]) -> dict[Area, list[str]]:
    """Each area, with the names of the cues that show there."""
    needed: dict[Area, list[str]] = {}
    for name, cue in cues.items():
        for area in _areas_of(cue):
            needed.setdefault(area, []).append(name)
    return needed


def _areas_of(cue: Cue) -> Iterator[Area]:
    if cue.movement in JOINT_SPANS:
        yield _HAND_AREAS[cue.side]
    if cue.movement == "feet":
        yield _VERTEX
    if cue.movement == "tongue":
        yield _SIDES
    if cue.frequency or cue.movement in ("eyes_open", "eyes_closed"):
        yield _BACK
