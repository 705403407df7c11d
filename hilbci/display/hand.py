"""Shaded pictures of the hand, made once, so that drawing a frame is only a copy."""

from functools import cache, lru_cache

import numpy as np
import pygame
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter

from hilbci.core.scene import JOINT_SPANS, Side
from hilbci.display.skeleton import Bone, bones

Plane = NDArray[np.float64]

_POSES = 41
_HEIGHT = 517
_BEHIND = -16.0
_MELT = 0.3  # cm of depth over which touching bones blend
# Tipped a little towards the viewer, so that bent fingers do not vanish behind their tips.
_TILT = np.radians(-8)
_TO_VIEW = np.array(
    [[1, 0, 0], [0, np.cos(_TILT), -np.sin(_TILT)], [0, np.sin(_TILT), np.cos(_TILT)]]
)
_LIGHT = np.array([-0.25, 0.5, 0.83], np.float32)
_LIT = np.array([240, 226, 212], np.float32)
_SHADED = np.array([112, 92, 88], np.float32)


class _View:
    """A part of the plane, in centimetres."""

    def __init__(self, left: float, right: float, bottom: float, top: float) -> None:
        self.per_cm = _HEIGHT / (top - bottom)
        self.bottom = bottom
        self.size = (round((right - left) * self.per_cm), _HEIGHT)
        self.x = np.linspace(left, right, self.size[0], dtype=np.float32)[:, None]
        self.y = np.linspace(top, bottom, _HEIGHT, dtype=np.float32)[None, :]


_VIEWS = {
    "hand": _View(-8, 10, -3.5, 20),
    "wrist": _View(-18, 17, -14, 21),
    "forearm": _View(-11, 11, -12, 20),
}


def prepare(joint: str) -> None:
    """Render every pose of a joint now, so that none delays a frame later."""
    for pose in range(_POSES):
        _render(joint, pose)


def picture(side: Side, joint: str, degrees: float, height: int) -> pygame.Surface:
    """The hand with `joint` at the pose nearest to `degrees`, `height` pixels high.

    The surface is cached, and so shared with other callers.
    """
    low, high = JOINT_SPANS[joint]
    share = min(max((degrees - low) / (high - low), 0.0), 1.0)
    return _scaled(side, joint, round(share * (_POSES - 1)), height)


@lru_cache(maxsize=12)
def _scaled(side: Side, joint: str, pose: int, height: int) -> pygame.Surface:
    width = height * _VIEWS[joint].size[0] // _HEIGHT
    scaled = pygame.transform.smoothscale(_render(joint, pose), (width, height))
    return pygame.transform.flip(scaled, side == "left", False)


@cache
def _render(joint: str, pose: int) -> pygame.Surface:
    view = _VIEWS[joint]
    low, high = JOINT_SPANS[joint]
    # Doubles, since the weights span many orders of magnitude.
    weight = np.full(view.size, np.exp(_BEHIND / _MELT))
    normals = np.zeros((3, *view.size))
    cover = np.zeros_like(weight)
    for bone in bones(joint, low + (high - low) * pose / (_POSES - 1)):
        _add_bone(bone, view, weight, normals, cover)
    light = np.tensordot(_LIGHT, normals, 1) / (np.linalg.norm(normals, axis=0) + 1e-300)
    depth = _MELT * np.log(weight)
    # A point that lies deeper than its surroundings is in their shadow.
    hollow = np.clip(uniform_filter(uniform_filter(depth, 15), 15) - depth, 0, 1.6)
    shade = np.clip(0.12 + 0.88 * light, 0, 1) * (1 - 0.33 * hollow)
    wrist_fade = np.clip((view.y - view.bottom) / 3.5, 0, 1)
    surface = pygame.Surface(view.size, pygame.SRCALPHA)
    pygame.surfarray.pixels3d(surface)[:] = _SHADED + shade[..., None] * (_LIT - _SHADED)
    pygame.surfarray.pixels_alpha(surface)[:] = 255 * cover * wrist_fade
    return surface


def _add_bone(bone: Bone, view: _View, weight: Plane, normals: Plane, cover: Plane) -> None:
    """Add the bone's front surface to a soft depth buffer."""
    start = _TO_VIEW @ bone.start
    end = _TO_VIEW @ bone.end
    reach = max(bone.radii) + 0.1
    low = np.minimum(start, end) - reach
    high = np.maximum(start, end) + reach
    columns = slice(*np.searchsorted(view.x[:, 0], [low[0], high[0]]))
    rows = slice(*np.searchsorted(-view.y[0], [-high[1], -low[1]]))
    x0, y0, z0 = start.tolist()
    dx, dy, dz = (end - start).tolist()
    x = view.x[columns] - x0
    y = view.y[:, rows] - y0
    thick = float(bone.radii[0])
    taper = float(bone.radii[1] - bone.radii[0])
    flat_length = max(dx * dx + dy * dy, 1e-4)
    along = (x * dx + y * dy) / flat_length
    nearest = np.clip(along, 0, 1)
    edge = thick + taper * nearest - np.hypot(x - nearest * dx, y - nearest * dy)
    # Where the rod points at the viewer, a sphere further along it is the one in front.
    across = (x * dy - y * dx) ** 2 / flat_length
    chord = np.sqrt(np.maximum((thick + taper * nearest) ** 2 - across, 0))
    slope = dz / (flat_length * (flat_length + dz * dz)) ** 0.5
    front = np.clip(along + chord * slope, 0, 1)
    radius = thick + taper * front
    x = x - front * dx
    y = y - front * dy
    height = np.sqrt(np.maximum(radius**2 - x**2 - y**2, 0))
    inside = np.clip(edge * view.per_cm + 0.5, 0, 1)
    share = inside**4 * np.exp((z0 + front * dz + height) / _MELT)
    weight[columns, rows] += share
    normals[:, columns, rows] += share / radius * np.stack([x, y, height])
    cover[columns, rows] = np.maximum(cover[columns, rows], inside)
