"""The simulated person's rhythms, and what each movement does to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hilbci.core.scalp import OTHER_SIDE, hemisphere_of

_FULL_ERD = -0.8  # the share of a rhythm's amplitude that perfect imagery removes
_SAME_SIDE_SHARE = 0.1
_WATCHING_SHARE = 0.6  # of the change that imagining the same movement makes
_TAKEN_OVER = 0.7  # of what a damaged half has lost, by the other half


@dataclass(frozen=True)
class Rhythm:
    """An oscillation under the electrode `site`, with its frequency and its size at rest."""

    site: str
    hz: float
    microvolts: float
    changes: Mapping[str, float] = field(default_factory=dict)
    is_visual: bool = False

    def change(self, movement: str) -> float:
        """Return the share by which perfect imagery changes the amplitude: -0.8 removes 80 %."""
        return self.changes.get(movement, 0.0)

    def change_after(self, lesion: str | None, spared: float, movement: str) -> float:
        """The same where the half `lesion` has kept only the share `spared` of its answer."""
        own = self.change(movement)
        hemisphere = hemisphere_of(self.site)
        if not (lesion and hemisphere):
            return own
        if hemisphere == lesion:
            return spared * own
        side, _, joint = movement.partition("_")
        if side != hemisphere:
            return own
        return own + _TAKEN_OVER * (1 - spared) * (self.change(f"{lesion}_{joint}") - own)

    def change_on_seeing(self, movement: str) -> float:
        """The same for a picture of it, which weakens the visual rhythm and a motor one too."""
        return _FULL_ERD if self.is_visual else _WATCHING_SHARE * self.change(movement)


def _arm(side: str, hand: float, wrist: float, forearm: float, **others: float) -> dict[str, float]:
    """A rhythm that serves the arm on `side`, and a little the other one."""
    shares = {"hand": hand, "wrist": wrist, "forearm": forearm}
    changes = dict(others)
    for joint, share in shares.items():
        changes[joint] = _FULL_ERD * share  # with no side named, both arms are imagined
        changes[f"{side}_{joint}"] = _FULL_ERD * share
        changes[f"{OTHER_SIDE[side]}_{joint}"] = _FULL_ERD * share * _SAME_SIDE_SHARE
    return changes


# The hand areas idle more strongly while the feet or the tongue are imagined.
_SURROUND = {"feet": 0.15, "tongue": 0.8}

RHYTHMS = (
    Rhythm("C3", 10.5, 10.0, _arm("right", 1.0, 0.9, 0.3, **_SURROUND)),
    Rhythm("C4", 10.5, 10.0, _arm("left", 1.0, 0.9, 0.3, **_SURROUND)),
    Rhythm("C3", 21.0, 5.0, _arm("right", 1.0, 0.15, 1.0)),
    Rhythm("C4", 21.0, 5.0, _arm("left", 1.0, 0.15, 1.0)),
    Rhythm("Cz", 25.0, 5.0, {"feet": _FULL_ERD}),
    Rhythm("POz", 9.7, 8.0, {"eyes_closed": 3.0}, is_visual=True),
    Rhythm("CP1", 15.5, 4.0, _arm("right", 0.0, 1.0, 0.0, feet=-0.4)),
    Rhythm("CP2", 15.5, 4.0, _arm("left", 0.0, 1.0, 0.0, feet=-0.4)),
    Rhythm("FC5", 15.5, 6.0, _arm("right", 0.0, 0.0, 0.6, tongue=_FULL_ERD)),
    Rhythm("FC6", 15.5, 6.0, _arm("left", 0.0, 0.0, 0.6, tongue=_FULL_ERD)),
)
