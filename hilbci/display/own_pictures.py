"""A clinic's own pictures, in place of a cue's or a phase's drawing."""

import warnings
from functools import lru_cache
from pathlib import Path

import pygame

from hilbci.core.errors import HilbciError
from hilbci.core.scene import Scene
from hilbci.display.canvas import ACCENT, ALERT, MIDDLE, PANEL, UNIT_VECTORS, Canvas
from hilbci.display.feedback import evidence_bar

_ROOM = (110.0, 60.0)
_LONGEST_SIDE = 1600  # pixels that are kept
_MOST_PIXELS = 110_000_000
_REMEDY = "Save it as a PNG or JPEG file."


def paint_picture(canvas: Canvas, scene: Scene) -> None:
    """The picture as large as fits. A cue keeps its frame, its arrow and its evidence bar."""
    width, height = load_picture(scene.own_picture).get_size()
    scale = min(_ROOM[0] / width, _ROOM[1] / height)
    size = (canvas.pixels(scale * width), canvas.pixels(scale * height))
    if scene.cue:
        border = ALERT if scene.just_watch else ACCENT
        canvas.box(0, MIDDLE, scale * width + 1.6, scale * height + 1.6, border, 0.8)
        canvas.box(0, MIDDLE, scale * width, scale * height, PANEL, 0.1)
    canvas.put(_scaled(scene.own_picture, size), 0, MIDDLE)
    if scene.direction:
        canvas.arrow(scene.direction, 68 * (UNIT_VECTORS[scene.direction][0] or 1), MIDDLE, 15)
    evidence_bar(canvas, scene, 0, MIDDLE + 34)


@lru_cache(maxsize=64)
def load_picture(file: str) -> pygame.Surface:
    """Read a picture, upright as a camera meant it. Raises HilbciError."""
    from PIL import Image, ImageOps

    if not Path(file).is_file():
        raise HilbciError(f"There is no file {file}. Check the path.")
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(file) as image:
            if image.width * image.height > _MOST_PIXELS:
                raise HilbciError(f"{file} is too large a picture. Make it smaller.")
            image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            upright = ImageOps.exif_transpose(image)
            if upright.mode.startswith("I;16"):
                upright = upright.convert("I").point(lambda value: value / 257)
            colours = upright.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise HilbciError(f"{file} is no picture that hilbci can show. {_REMEDY}") from None
    return pygame.image.frombytes(colours.tobytes(), colours.size, "RGBA")


def prepare(canvas: Canvas, file: str) -> None:
    """Scale a picture now, so that it delays no cue."""
    paint_picture(canvas, Scene("blank", own_picture=file))


@lru_cache(maxsize=64)
def _scaled(file: str, size: tuple[int, int]) -> pygame.Surface:
    return pygame.transform.smoothscale(load_picture(file), size)
