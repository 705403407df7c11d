"""Shaded pictures of the hand, made once, so that drawing a frame is only a copy."""

from functools import cache, lru_cache

import numpy as np
import pygame
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter

from hilbci.core.scene import Side
from hilbci.display.skeleton import Bone, bones

Plane = NDArray[np.float32]

_POSES = 41
_PIXELS_PER_CM = 22
_LEFT, _RIGHT, _BOTTOM, _TOP = -8.0, 10.0, -3.5, 20.0
_WIDTH, _HEIGHT = (round(cm * _PIXELS_PER_CM) for cm in (_RIGHT - _LEFT, _TOP - _BOTTOM))
_X = np.linspace(_LEFT, _RIGHT, _WIDTH, dtype=np.float32)[:, None]
_Y = np.linspace(_TOP, _BOTTOM, _HEIGHT, dtype=np.float32)[None, :]
_BEHIND = -3.0
_MELT = 0.3  # cm of depth over which touching bones blend
# Tipped a little towards the viewer, so that bent fingers do not vanish behind their tips.
_TILT = np.radians(-8)
_TO_VIEW = np.array(
    [[1, 0, 0], [0, np.cos(_TILT), -np.sin(_TILT)], [0, np.sin(_TILT), np.cos(_TILT)]]
)
_LIGHT = np.array([-0.25, 0.5, 0.83], np.float32)
_LIT, _SHADED = np.array([240, 226, 212], np.float32), np.array([112, 92, 88], np.float32)


def prepare() -> None:
    for pose in range(_POSES):
        _render(pose)


def picture(side: Side, closure: float, height: int) -> pygame.Surface:
    return _scaled(side, round(min(max(closure, 0.0), 1.0) * (_POSES - 1)), height)


@lru_cache(maxsize=12)
def _scaled(side: Side, pose: int, height: int) -> pygame.Surface:
    scaled = pygame.transform.smoothscale(_render(pose), (height * _WIDTH // _HEIGHT, height))
    return pygame.transform.flip(scaled, side == "left", False)


@cache
def _render(pose: int) -> pygame.Surface:
    weight = np.full((_WIDTH, _HEIGHT), np.exp(_BEHIND / _MELT), np.float32)
    normals = np.zeros((3, _WIDTH, _HEIGHT), np.float32)
    cover = np.zeros_like(weight)
    for bone in bones(pose / (_POSES - 1)):
        _add_bone(bone, weight, normals, cover)
    light = np.tensordot(_LIGHT, normals, 1) / (np.linalg.norm(normals, axis=0) + 1e-12)
    depth = _MELT * np.log(weight)
    # A point that lies deeper than its surroundings is in their shadow.
    hollow = np.clip(uniform_filter(uniform_filter(depth, 15), 15) - depth, 0, 1.6)
    shade = np.clip(0.12 + 0.88 * light, 0, 1) * (1 - 0.33 * hollow)
    wrist_fade = np.clip((_Y - _BOTTOM) / 3.5, 0, 1)
    surface = pygame.Surface((_WIDTH, _HEIGHT), pygame.SRCALPHA)
    pygame.surfarray.pixels3d(surface)[:] = _SHADED + shade[..., None] * (_LIT - _SHADED)
    pygame.surfarray.pixels_alpha(surface)[:] = 255 * cover * wrist_fade
    return surface


def _add_bone(bone: Bone, weight: Plane, normals: Plane, cover: Plane) -> None:
    """Add the bone's front surface to a soft depth buffer."""
    start, end = _TO_VIEW @ bone.start, _TO_VIEW @ bone.end
    reach = max(bone.radii) + 0.1
    low, high = np.minimum(start, end) - reach, np.maximum(start, end) + reach
    columns = slice(*np.searchsorted(_X[:, 0], [low[0], high[0]]))
    rows = slice(*np.searchsorted(-_Y[0], [-high[1], -low[1]]))
    (x0, y0, z0), (dx, dy, dz) = start.tolist(), (end - start).tolist()
    x, y = _X[columns] - x0, _Y[:, rows] - y0
    thick, taper = float(bone.radii[0]), float(bone.radii[1] - bone.radii[0])
    flat_length = max(dx * dx + dy * dy, 1e-4)
    along = (x * dx + y * dy) / flat_length
    nearest = np.clip(along, 0, 1)
    edge = thick + taper * nearest - np.hypot(x - nearest * dx, y - nearest * dy)
    # Where the rod points at the viewer, a sphere further along it is the one in front.
    across = (x * dy - y * dx) ** 2 / flat_length
    chord = np.sqrt(np.maximum((thick + taper * nearest) ** 2 - across, 0))
    slope = dz / (flat_length * (flat_length + dz * dz)) ** 0.5
    front = np.clip(along + chord * slope, 0, 1)
    radius, x, y = thick + taper * front, x - front * dx, y - front * dy
    height = np.sqrt(np.maximum(radius**2 - x**2 - y**2, 0))
    inside = np.clip(edge * _PIXELS_PER_CM + 0.5, 0, 1)
    share = inside**4 * np.exp((z0 + front * dz + height) / _MELT)
    weight[columns, rows] += share
    normals[:, columns, rows] += share / radius * np.stack([x, y, height])
    cover[columns, rows] = np.maximum(cover[columns, rows], inside)
