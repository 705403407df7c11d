"""The on-screen arm, and the flickering targets around it."""

import math
from collections.abc import Sequence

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

_RADIUS = 9.0
_SPREAD = (62.0, 31.0)
_CENTRE = 2.0
_STILL = 0.35  # the brightness of a target that does not flicker
_FINGER = ((0, 0), (2.8, 2.2), (2, 5))  # of the gripper, from the arm's tip


def arm(canvas: Canvas, scene: Scene) -> None:
    _draw_arm(canvas, scene, MIDDLE, 76, 44)
    if scene.direction:
        x, y = UNIT_VECTORS[scene.direction]
        size = 17 if x else 13
        canvas.arrow(scene.direction, 49 * x, MIDDLE + 29.5 * y, size)
    evidence_bar(canvas, scene, -62, MIDDLE + 30, 36)


def targets(canvas: Canvas, scene: Scene) -> None:
    if (scene.cue and not scene.direction) or not scene.arm:
        canvas.cross(0, _CENTRE, 11)
    else:
        _draw_arm(canvas, scene, _CENTRE, 52, 22)
    for target in scene.targets:
        _draw_surround(
            canvas, target, target.direction == scene.direction, 3.6 if scene.arm else 5.5
        )
    paint_lights(canvas, scene.targets, [_STILL] * len(scene.targets))
    evidence_bar(canvas, scene, -62, MIDDLE + 30, 36)


def _draw_surround(canvas: Canvas, target: Target, cued: bool, size: float) -> None:
    """The ring around a target's light, its label and, if it is cued, an arrow to it."""
    x, y = _place(target)
    dx, dy = UNIT_VECTORS[target.direction]
    if cued:
        canvas.disc(x, y, _RADIUS + 2, ACCENT)
        ink = TEXT
    else:
        canvas.disc(x, y, _RADIUS + 0.6, TRACK)
        ink = QUIET
    canvas.disc(x, y, _RADIUS + 0.3, BACKGROUND)
    if target.direction in ("left", "right"):
        canvas.text(target.label, x, y + 15, size, ink, wrap=42)
        arrow_size = 12
    else:
        canvas.text(target.label, x + 14, y, size, ink, "midleft", wrap=64)
        arrow_size = 7
    if cued:
        canvas.arrow(target.direction, x - 21 * dx, y - 15.3 * dy, arrow_size)


def paint_lights(canvas: Canvas, shown: Sequence[Target], levels: Sequence[float]) -> None:
    """Draw only the targets' lights, each at its level from 0 (black) to 1 (white)."""
    for target, level in zip(shown, levels, strict=True):
        canvas.light(*_place(target), _RADIUS, level)


def _place(target: Target) -> Point:
    x, y = UNIT_VECTORS[target.direction]
    return _SPREAD[0] * x, _CENTRE + _SPREAD[1] * y


def _draw_arm(canvas: Canvas, scene: Scene, middle: float, width: float, height: float) -> None:
    """Two links from a base at the lower left, reaching for where the gripper is."""
    size = height / 44
    right, up = scene.arm or (0, 0)
    right = max(-1.0, min(1.0, right))
    up = max(-1.0, min(1.0, up))
    canvas.box(0, middle, width, height, PANEL, 2)
    base = (-0.43 * width, middle + 0.41 * height)
    tip = (0.07 * width + 0.34 * width * right, middle + 0.07 * height - 0.3 * height * up)
    dx = tip[0] - base[0]
    dy = tip[1] - base[1]
    reach = math.hypot(dx, dy)
    # The links stretch a little, so that the elbow stays inside the frame.
    lift = 0.3 * height * min(1.0, 2 * (1 - reach / width)) * (1 - 0.3 * up)
    elbow = (base[0] + dx / 2 + lift * dy / reach * 0.3, base[1] + dy / 2 - lift)
    canvas.box(base[0], base[1] + 2 * size, 9 * size, 3 * size, TRACK)
    canvas.stroke([base, elbow, tip], 3 * size, QUIET)
    for joint in (base, elbow):
        canvas.disc(*joint, 2.4 * size, TEXT)
        canvas.disc(*joint, 0.9 * size, PANEL)
    colour = ACCENT if scene.moving else TEXT
    for sign in (-1, 1):
        finger = [(tip[0] + sign * x * size, tip[1] + y * size) for x, y in _FINGER]
        canvas.stroke(finger, 1.2 * size, colour)
    canvas.disc(*tip, 2.2 * size, colour)
