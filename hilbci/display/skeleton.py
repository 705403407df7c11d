"""The bones of a right hand, seen from the palm. Centimetres; y is up, z towards the viewer."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from hilbci.core.signal import Floats


@dataclass(frozen=True, eq=False)
class Bone:
    """A rounded rod whose thickness tapers from `start` to `end`."""

    start: Floats
    end: Floats
    radii: tuple[float, float]


@dataclass(frozen=True)
class _Finger:
    knuckle: tuple[float, float]
    lengths: tuple[float, float, float]
    radius: float
    spread: float  # degrees from upright, in the open hand


_FINGERS = (
    _Finger((3.05, 8.9), (4.0, 2.4, 1.7), 1.07, 9),
    _Finger((0.95, 9.3), (4.4, 2.7, 1.8), 1.08, 1),
    _Finger((-1.15, 9.0), (4.1, 2.5, 1.7), 1.03, -7),
    _Finger((-3.05, 8.2), (3.3, 1.9, 1.5), 0.93, -18),
)
# Flexion at the knuckle and the two finger joints, in degrees.
_OPEN = np.array([4.0, 6.0, 4.0])
_FIST = np.array([80.0, 98.0, 42.0])
_THUMB_OPEN = np.array([(1.5, 2.0, 0.3), (4.3, 4.3, 0.7), (6.3, 6.5, 1.0), (7.9, 8.1, 1.0)])
_THUMB_FIST = np.array([(1.5, 2.0, 0.3), (3.9, 4.3, 2.0), (3.7, 6.5, 4.9), (1.3, 7.0, 6.3)])
_THUMB_RADII = (2.0, 1.45, 1.15, 1.0)


def bones(joint: str, degrees: float) -> list[Bone]:
    """The arm with one joint away from neutral, turned so that its movement shows."""
    forearm = [
        _bone((1.3 * side, -15, -0.4), (0.8 * side, 0.5, -0.3), 2.6, 1.9) for side in (-1, 1)
    ]
    if joint == "hand":
        return forearm + _hand(degrees / 90)
    if joint == "wrist":
        return _turned(forearm + _turned(_hand(0.1), "x", degrees), "y", -62)
    return _turned(forearm + _hand(0.08), "y", -90 - degrees)


def _turned(parts: list[Bone], axis: str, degrees: float) -> list[Bone]:
    turn = Rotation.from_euler(axis, degrees, degrees=True).as_matrix()
    return [Bone(turn @ bone.start, turn @ bone.end, bone.radii) for bone in parts]


def _hand(closure: float) -> list[Bone]:
    """Between open (0) and a fist (1)."""
    result = [
        _bone((-1.7, 2.2, -0.1), (-3.05, 8.0, -0.2), 1.95, 1.1),
        _bone((-2.6, 7.7, -0.1), (2.7, 8.3, -0.1), 1.25, 1.35),
    ]
    for finger in _FINGERS:
        x, y = finger.knuckle
        result.append(_bone((0.45 * x, 2.0, -0.5), (x, y - 0.2, -0.1), 1.9, 1.16 * finger.radius))
        radii = finger.radius * np.array([1.04, 0.98, 0.89, 0.8])
        result += _chain(_finger_joints(finger, closure), tuple(radii))
    # The thumb waits for the fingers, then wraps around them.
    thumb = _THUMB_OPEN + closure**1.6 * (_THUMB_FIST - _THUMB_OPEN)
    return result + _chain(thumb, _THUMB_RADII)


def _finger_joints(finger: _Finger, closure: float) -> Floats:
    bend = np.radians(np.cumsum(_OPEN + closure * (_FIST - _OPEN)))
    spread = np.radians(finger.spread * (1 - 0.55 * closure))
    directions = np.column_stack(
        [np.sin(spread) * np.cos(bend), np.cos(spread) * np.cos(bend), np.sin(bend)]
    )
    steps = directions * np.array(finger.lengths)[:, None]
    return np.cumsum(np.vstack([(*finger.knuckle, 0.0), steps]), axis=0)


def _chain(joints: Floats, radii: tuple[float, ...]) -> list[Bone]:
    links = zip(pairwise(joints), pairwise(radii), strict=True)
    return [Bone(start, end, thickness) for (start, end), thickness in links]


def _bone(start: tuple[float, ...], end: tuple[float, ...], *radii: float) -> Bone:
    return Bone(np.array(start), np.array(end), (radii[0], radii[1]))
