"""The on-screen arm, and the flickering targets around it."""

import math
from collections.abc import Sequence
from typing import Literal

from hilbci.core.scene import Scene, Target
from hilbci.display.canvas import (
    ACCENT,
    BACKGROUND,
    MIDDLE,
    PANEL,
    QUIET,
    TEXT,
    TRACK,
    UNIT_VECTORS,
    Canvas,
    Point,
)
from hilbci.display.feedback import evidence_bar

_RADIUS, _SPREAD, _CENTRE = 9.0, (62.0, 31.0), 2.0
_STILL = 0.35


def arm(canvas: Canvas, scene: Scene) -> None:
    _draw_arm(canvas, scene, MIDDLE, 76, 44)
    if scene.direction:
        x, y = UNIT_VECTORS[scene.direction]
        canvas.arrow(scene.direction, 49 * x, MIDDLE + 29.5 * y, 17 if x else 13)
    evidence_bar(canvas, scene, -62, MIDDLE + 30, 36)


def targets(canvas: Canvas, scene: Scene) -> None:
    if scene.cue and not scene.direction:
        canvas.cross(0, _CENTRE, 11)
    elif scene.arm:
        _draw_arm(canvas, scene, _CENTRE, 52, 22)
    for target in scene.targets:
        (x, y), cued = _place(target), target.direction == scene.direction
        canvas.disc(x, y, _RADIUS + (2 if cued else 0.6), ACCENT if cued else TRACK)
        canvas.disc(x, y, _RADIUS + 0.3, BACKGROUND)
        dx, dy = UNIT_VECTORS[target.direction]
        anchor: Literal["center", "midleft"] = "center" if dx else "midleft"
        canvas.text(
            target.label, x + 14 * abs(dy), y + 15 * abs(dx), 3.6, TEXT if cued else QUIET, anchor
        )
        if cued:
            canvas.arrow(target.direction, x - 21 * dx, y - 15.3 * dy, 12 if dx else 7)
    paint_lights(canvas, scene.targets, [_STILL] * len(scene.targets))
    evidence_bar(canvas, scene, -62, MIDDLE + 30, 36)


def paint_lights(canvas: Canvas, shown: Sequence[Target], levels: Sequence[float]) -> None:
    for target, level in zip(shown, levels, strict=True):
        canvas.light(*_place(target), _RADIUS, level)


def _place(target: Target) -> Point:
    x, y = UNIT_VECTORS[target.direction]
    return _SPREAD[0] * x, _CENTRE + _SPREAD[1] * y


def _draw_arm(canvas: Canvas, scene: Scene, middle: float, width: float, height: float) -> None:
    """Two links from a base at the lower left, reaching for where the gripper is."""
    size, (right, up) = height / 44, (max(-1.0, min(1.0, share)) for share in scene.arm or (0, 0))
    canvas.box(0, middle, width, height, PANEL, 2)
    base = (-0.43 * width, middle + 0.41 * height)
    tip = (0.07 * width + 0.34 * width * right, middle + 0.07 * height - 0.3 * height * up)
    dx, dy = tip[0] - base[0], tip[1] - base[1]
    reach = math.hypot(dx, dy)
    # The links stretch a little, so that the elbow stays inside the frame.
    lift = 0.3 * height * min(1.0, 2 * (1 - reach / width)) * (1 - 0.3 * up)
    elbow = (base[0] + dx / 2 + lift * dy / reach * 0.3, base[1] + dy / 2 - lift)
    canvas.box(base[0], base[1] + 2 * size, 9 * size, 3 * size, TRACK)
    canvas.stroke([base, elbow, tip], 3 * size, QUIET)
    for joint in (base, elbow):
        canvas.disc(*joint, 2.4 * size, TEXT)
        canvas.disc(*joint, 0.9 * size, PANEL)
    for sign in (-1, 1):
        finger = [
            (tip[0] + sign * x * size, tip[1] + y * size) for x, y in ((0, 0), (2.8, 2.2), (2, 5))
        ]
        canvas.stroke(finger, 1.2 * size, ACCENT if scene.moving else TEXT)
    canvas.disc(*tip, 2.2 * size, ACCENT if scene.moving else TEXT)
