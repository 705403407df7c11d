"""What an attempt does beside moving the hand: it picks an apple, or opens a flower.

The prize ripens with the evidence, between the two hands. Only a movement wins it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from hilbci.core.phrase import phrase
from hilbci.core.scene import Scene, Score
from hilbci.display.canvas import ACCENT, QUIET, TEXT, Canvas, Point
from hilbci.display.lettering import Colour

_LEAF = (78, 150, 88)
_CROWN = (44, 98, 66)
_WOOD = (139, 102, 68)
_UNRIPE = (150, 196, 96)
_RIPE = (228, 76, 62)
_PETAL = (240, 140, 190)
_POLLEN = (250, 214, 92)
_PRIZE = (0.0, -7.0)
_PRIZE_SIZE = 7.0
_KEPT_SIZE = 2.3
_SHADES = 12  # of ripeness, so that few pictures need to be kept
_IN_A_ROW = 5
_MOST_KEPT = 20  # that are drawn


@dataclass(frozen=True)
class _Game:
    ground: Callable[[Canvas], None]
    prize: Callable[[Canvas, Point, float, float], None]  # with its size and its ripeness


def paint_game(canvas: Canvas, scene: Scene) -> None:
    """In the space between the hands."""
    game = _GAMES[scene.game]
    game.ground(canvas)
    score = scene.score or Score()
    is_on_its_way = score.arrival is not None and score.arrival < 1
    kept = score.count - is_on_its_way
    for index in range(min(kept, _MOST_KEPT)):
        game.prize(canvas, _place_of(index), _KEPT_SIZE, 1.0)
    if score.arrival is None and scene.direction:
        ripeness = min(scene.evidence or 0.0, 1.0)
        game.prize(canvas, _PRIZE, _PRIZE_SIZE * (0.6 + 0.4 * ripeness), ripeness)
    elif score.arrival is not None and is_on_its_way:
        share = score.arrival**2
        x, y = _place_of(min(kept, _MOST_KEPT - 1))
        place = (_between(_PRIZE[0], x, share), _between(_PRIZE[1], y, share))
        game.prize(canvas, place, _between(_PRIZE_SIZE, _KEPT_SIZE, share), 1.0)
    if scene.score:
        canvas.text(str(kept), 0, 36, 7, TEXT)
        if score.best:
            canvas.text(phrase("Your best: {count}", count=score.best), 0, 43, 3.2, QUIET)


def paint_harvest(canvas: Canvas, scene: Scene, y: float) -> None:
    """The run's prizes in one row, above a message."""
    count = min(scene.score.count, _MOST_KEPT) if scene.score else 0
    for index in range(count):
        _GAMES[scene.game].prize(canvas, (8 * (index - (count - 1) / 2), y), 3.5, 1.0)


def _place_of(index: int) -> Point:
    row, column = divmod(index, _IN_A_ROW)
    return 4.9 * (column - (_IN_A_ROW - 1) / 2), 26.5 - 5.0 * row


def _between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


def _blend(first: Colour, second: Colour, share: float) -> Colour:
    share = round(_SHADES * share) / _SHADES
    red, green, blue = (round(_between(a, b, share)) for a, b in zip(first, second, strict=True))
    return red, green, blue


def _tree_and_crate(canvas: Canvas) -> None:
    for x, y, radius in ((-8, -19, 6), (8, -19, 6), (0, -23, 7.5), (-3, -17, 5), (4, -16.5, 4.5)):
        canvas.disc(x, y, radius, _CROWN)
    canvas.stroke([(-13.5, 19), (-13.5, 30), (13.5, 30), (13.5, 19)], 1.4, _WOOD)


def _apple(canvas: Canvas, place: Point, size: float, ripeness: float) -> None:
    x, y = place
    canvas.box(x, y - 0.9 * size, 0.14 * size, 0.6 * size, _WOOD, 0.1)
    canvas.disc(x + 0.3 * size, y - 0.98 * size, 0.2 * size, _LEAF)
    for side in (-1, 1):
        canvas.disc(x + 0.2 * side * size, y, 0.78 * size, _blend(_UNRIPE, _RIPE, ripeness))


def _sun_and_bed(canvas: Canvas) -> None:
    canvas.disc(0, -23, 3.2, _POLLEN)
    for ray in range(8):
        x, y = math.cos(ray * math.pi / 4), math.sin(ray * math.pi / 4)
        canvas.stroke([(4.6 * x, 4.6 * y - 23), (6.2 * x, 6.2 * y - 23)], 0.7, _POLLEN)
    canvas.box(0, 30.5, 28, 2, _WOOD)


def _flower(canvas: Canvas, place: Point, size: float, ripeness: float) -> None:
    x, y = place
    canvas.box(x, y + 0.8 * size, 0.14 * size, 1.5 * size, _LEAF, 0.1)
    reach = size * (0.15 + 0.47 * ripeness)
    for petal in range(6):
        turn = petal * math.pi / 3
        colour = _blend(ACCENT, _PETAL, ripeness)
        canvas.disc(x + reach * math.cos(turn), y + reach * math.sin(turn), 0.36 * size, colour)
    canvas.disc(x, y, 0.3 * size, _blend(_LEAF, _POLLEN, ripeness))


_GAMES = {"orchard": _Game(_tree_and_crate, _apple), "garden": _Game(_sun_and_bed, _flower)}
