"""A flat sketch of the head: where each electrode lies, and over which region."""

import re
from enum import StrEnum

from hilbci.core.channels import channel_key

_ROWS = {
    "fp": 4, "af": 3, "f": 2, "fc": 1, "ft": 1, "c": 0, "t": 0, "cp": -1, "tp": -1,
    "p": -2, "po": -3, "o": -4,
}  # fmt: skip
_NAME = re.compile(rf"({'|'.join(_ROWS)})(z|[1-9]|10)")

RIM = 5.0
NOSE = ((-0.6, 0.0, 0.6), (RIM - 0.04, RIM + 0.6, RIM - 0.04))  # its outline, as x and y
OTHER_SIDE = {"left": "right", "right": "left"}


class Region(StrEnum):
    """Left and right are the head's own. Each half of the brain moves the opposite arm."""

    LEFT_HAND_AREA = "the hand area on the left of the head"
    RIGHT_HAND_AREA = "the hand area on the right of the head"
    TOP = "the top of the head"
    FRONT = "the front of the head"
    TEMPLES = "the sides of the head"
    EYES = "around the eyes"
    BACK = "the back of the head"


HAND_AREAS = {"left": Region.LEFT_HAND_AREA, "right": Region.RIGHT_HAND_AREA}


def position(name: str) -> tuple[float, float]:
    """Return how far an electrode is right of and in front of Cz, in 10 % steps of the head.

    It raises ValueError if the name is not of the 10-10 system.
    """
    place = _column_and_row(name)
    if place is None:
        raise ValueError(f"has '{name}', which is not a 10-10 electrode name such as C3")
    column, row = place
    # Rows narrow towards the poles, where only one electrode sits on each side.
    if abs(row) == 4:
        return column * 1.2, float(row)
    return column * (1 - (row / 4) ** 2) ** 0.5, float(row)


def region_of(name: str) -> Region | None:
    """None where the name does not say where the electrode is."""
    place = _column_and_row(name)
    if place is None:
        return Region.BACK if channel_key(name) in ("iz", "i1", "i2") else None
    column, row = place
    if row < -1:
        return Region.BACK
    if row > 2 or (row == 2 and abs(column) > 3):
        return Region.EYES
    if row == 2:
        return Region.FRONT
    if abs(column) > 3:
        return Region.TEMPLES
    if column == 0:
        return Region.TOP
    return Region.LEFT_HAND_AREA if column < 0 else Region.RIGHT_HAND_AREA


def hemisphere_of(name: str) -> str:
    """Either "left" or "right", or nothing on the midline and where the name does not say."""
    column, _ = _column_and_row(name) or (0, 0)
    if column == 0:
        return ""
    return "left" if column < 0 else "right"


def _column_and_row(name: str) -> tuple[int, int] | None:
    match = _NAME.fullmatch(channel_key(name))
    if not match:
        return None
    number = int(match[2]) if match[2] != "z" else 0
    column = (number + 1) // 2
    # Odd numbers are on the left.
    return -column if number % 2 else column, _ROWS[match[1]]
