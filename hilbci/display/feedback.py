"""The pictures of cues and their feedback. None of them relies on colour alone."""

import math

from hilbci.core.scene import Scene, Side, joint_name
from hilbci.display import games, hand
from hilbci.display.canvas import (
    ACCENT,
    ALERT,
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
from hilbci.display.lettering import Colour

_HAND_OFFSET = 40
_ROOM_FOR_A_GAME = 3
_HAND_HEIGHT = 54
_PANEL_SIZE = (54, 62)
_DIMMED = 70
_FILLED = (43, 92, 96)
_GREY = (160, 168, 176)
_GREEN = (92, 201, 120)
_RED = (226, 96, 86)
_SMILEY_REACH = 55
_BALL_REACH = 30
_NEUTRAL_MOOD = 0.02
_SIDES: tuple[Side, Side] = ("left", "right")


def evidence_bar(canvas: Canvas, scene: Scene, x: float, y: float, width: float = 46) -> None:
    if scene.evidence is not None:
        colour = ACCENT if scene.moving or (scene.held and not scene.just_watch) else QUIET
        canvas.bar(x, y, width, 1.6, scene.evidence, colour)


def arrow(canvas: Canvas, scene: Scene) -> None:
    canvas.cross(0, MIDDLE, 11)
    if scene.direction:
        x, y = UNIT_VECTORS[scene.direction]
        canvas.arrow(scene.direction, 22 * x, MIDDLE + 19 * y, 22)
    evidence_bar(canvas, scene, 0, MIDDLE + 35)


def hands(canvas: Canvas, scene: Scene) -> None:
    has_game = scene.game != "plain"
    for side, angle in scene.hands.items():
        x = (_HAND_OFFSET + has_game * _ROOM_FOR_A_GAME) * UNIT_VECTORS[side][0]
        cued = side == scene.direction
        if cued:
            _cued_panel(canvas, scene, x)
            evidence_bar(canvas, scene, x, MIDDLE + 35)
        picture = hand.picture(side, scene.joint, angle, canvas.pixels(_HAND_HEIGHT))
        lit = cued or (scene.moving and not scene.direction)
        picture.set_alpha(255 if lit else _DIMMED)
        canvas.put(picture, x, MIDDLE - 2)
        colour = TEXT if cued else QUIET
        canvas.text(joint_name(side, scene.joint), x, MIDDLE + 27, 3.6, colour)
        if cued and scene.example is not None:
            # It stays near the middle, or it would draw the eyes to the cue's side.
            size, place = (13, (0.53 * x, MIDDLE - 23)) if has_game else (19, (0, MIDDLE - 19))
            canvas.put(hand.picture(side, scene.joint, scene.example, canvas.pixels(size)), *place)
    if has_game:
        games.paint_game(canvas, scene)
    elif scene.direction:
        canvas.arrow(scene.direction, 0, MIDDLE, 15)


def _cued_panel(canvas: Canvas, scene: Scene, x: float) -> None:
    """While the robot is held, the panel fills from below as the evidence grows."""
    width, height = _PANEL_SIZE
    border = ALERT if scene.just_watch else ACCENT
    canvas.box(x, MIDDLE, width + 0.9, height + 0.9, border, 4.45)
    canvas.box(x, MIDDLE, width, height, PANEL, 4)
    if scene.held and scene.evidence:
        filled = 8 + (height - 8) * min(scene.evidence, 1.0)  # never thinner than its corners
        canvas.box(x, MIDDLE + (height - filled) / 2, width, filled, _FILLED, 4)


def smiley(canvas: Canvas, scene: Scene) -> None:
    """A face that follows the lean. It smiles on the cued side, and frowns on the other."""
    lean = scene.lean or 0.0
    wanted = UNIT_VECTORS[scene.direction][0] if scene.direction else 0.0
    x = _SMILEY_REACH * lean
    colour, bend = _expression(lean * wanted)
    canvas.box(0, MIDDLE, 0.4, 44, TRACK)
    canvas.disc(x, MIDDLE, 14, colour)
    for eye in (-5, 5):
        canvas.disc(x + eye, MIDDLE - 4, 1.7, BACKGROUND)
    canvas.stroke(_curve(x, MIDDLE + 6 - bend / 2, 6.5, bend), 1.3, BACKGROUND)
    if scene.direction:
        canvas.arrow(scene.direction, 79 * wanted, MIDDLE, 14)


def _expression(mood: float) -> tuple[Colour, float]:
    """The face's colour and the bend of its mouth, for a mood from -1 (wrong side) to 1."""
    if abs(mood) < _NEUTRAL_MOOD:
        return _GREY, 0.0
    bend = math.copysign(1.5 + 2.5 * abs(mood), mood)
    return (_GREEN, bend) if mood > 0 else (_RED, bend)


def ball(canvas: Canvas, scene: Scene) -> None:
    """The two answers to a question, and a ball between them that follows the lean."""
    y = MIDDLE - 12
    canvas.box(0, y, 2 * _BALL_REACH + 12, 1.2, TRACK)
    canvas.box(0, y, 0.6, 7, TRACK)
    for side, word in zip(_SIDES, scene.words, strict=True):
        x = 61 * UNIT_VECTORS[side][0]
        cued = side == scene.direction
        border = ACCENT if cued else PANEL
        ink = TEXT if cued or not scene.direction else QUIET
        canvas.box(x, y, 44.9, 32.9, border, 4.45)
        canvas.box(x, y, 44, 32, PANEL, 4)
        canvas.word(word, x, y - 3, 16, 38, ink)
        canvas.text(joint_name(side, "hand"), x, y + 11, 3.6, QUIET)
    colour = ACCENT if scene.trace else QUIET
    canvas.disc(_BALL_REACH * (scene.lean or 0.0), y, 5, colour)
    if scene.direction:
        canvas.arrow(scene.direction, 0, y - 14, 12)
    if scene.trace:
        # Time runs downward from the ball, so that left and right keep their meaning.
        top = y + 10
        height = 36
        canvas.box(0, top + height / 2, 2 * _BALL_REACH + 6, height + 4, PANEL, 2)
        canvas.box(0, top + height / 2, 0.3, height, TRACK)
        canvas.stroke(
            [(_BALL_REACH * lean, top + height * share) for share, lean in scene.trace], 0.8, ACCENT
        )


def eyes(canvas: Canvas, scene: Scene) -> None:
    if scene.eyes_open is None:
        canvas.cross(0, MIDDLE, 11)
        return
    for x in (-20, 20):
        canvas.stroke(_curve(x, MIDDLE, 14, 8), 1.4, TEXT)
        if scene.eyes_open:
            canvas.stroke(_curve(x, MIDDLE, 14, -8), 1.4, TEXT)
            canvas.disc(x, MIDDLE, 5.2, ACCENT)
    words = "Decoded: eyes open" if scene.eyes_open else "Decoded: eyes closed"
    canvas.text(words, 0, MIDDLE + 22, 5, TEXT)


def _curve(x: float, y: float, half_width: float, bend: float) -> list[Point]:
    return [(x + half_width * step / 8, y + bend * (1 - (step / 8) ** 2)) for step in range(-8, 9)]
