"""Draws a scene."""

import math
from collections.abc import Callable

from hilbci.core.channels import TAPPED
from hilbci.core.impedance import SNAPSHOT, grade, in_figures
from hilbci.core.phrase import joined, phrase
from hilbci.core.scene import Scene
from hilbci.display import feedback, games, options, own_pictures, steering, stimuli
from hilbci.display.canvas import ACCENT, ALERT, BACKGROUND, MIDDLE, PANEL, QUIET, TEXT, Canvas

_LINE_SIZES = (4.0, 3.2, 2.5)
_LONGEST_SAID = 50  # letters
_MESSAGE_BOTTOM = 36.0
_MOST_MESSAGE_HEIGHT = 68.0


def paint(canvas: Canvas, scene: Scene) -> None:
    """Draw the whole scene over what the canvas held. Flicker is added by the window."""
    canvas.clear()
    if scene.answer:
        canvas.box(0, MIDDLE, 150, 62, ACCENT, 4)
        canvas.word(scene.answer, 0, MIDDLE, 40, 138, BACKGROUND)
        canvas.text("The answer is", 0, -35, 6.5, ACCENT)
    elif scene.own_picture:
        own_pictures.paint_picture(canvas, scene)
    else:
        _PICTURES[scene.picture](canvas, scene)
    if scene.picture not in ("message", "channels") and not scene.answer:
        _heading(canvas, scene)
    _conversation(canvas, scene)
    canvas.text(scene.caption, -84, 45, 2.5, QUIET, anchor="midleft")
    canvas.text(scene.keys, 84, 45, 2.5, QUIET, anchor="midright")
    canvas.word(scene.limits, 0, 41.3, 2.6, 168, ALERT)
    canvas.bar(0, 48.2, 168, 0.5, scene.progress, ACCENT)


def _conversation(canvas: Canvas, scene: Scene) -> None:
    """The carer's question at the very top, and under the heading what has been said."""
    if scene.picture == "targets":
        # The lights take the middle of the top, so both stand at the left of it.
        for top, text in ((-33, scene.question), (-25, scene.said)):
            canvas.text(_ending(text, 60), -84, top, 3.2, ACCENT, anchor="midleft", wrap=62)
        return
    canvas.word(scene.question, 0, -45.5, 4.6, 164, ACCENT)
    if not scene.answer:
        y = -42 if scene.picture == "message" else -30.5
        canvas.word(_ending(scene.said, _LONGEST_SAID), 0, y, 5, 164, ACCENT)


def _ending(text: str, length: int) -> str:
    return text if len(text) <= length else f"...{text[-length:]}"


def _heading(canvas: Canvas, scene: Scene) -> None:
    colour = QUIET
    if scene.cue or scene.flicker or scene.picture in ("ball", "options", "stimuli"):
        colour = TEXT
    if scene.just_watch:
        colour = ALERT
    if scene.picture == "targets":
        # The upper target takes the heading's usual place.
        canvas.text(scene.heading, 0, -45.5, 3.6, colour, wrap=156)
    else:
        canvas.text(scene.heading, 0, -38, 5, colour, wrap=156)


def _message(canvas: Canvas, scene: Scene) -> None:
    colour = ALERT if scene.alert else TEXT
    lines = list(filter(None, scene.lines))
    for size in _LINE_SIZES:
        height = sum(2 + canvas.text_height(line, size, QUIET, 140) for line in lines)
        if height <= _MOST_MESSAGE_HEIGHT:
            break
    # A long message begins higher up, so that it stays clear of the lines at the bottom.
    y = min(-5.0, _MESSAGE_BOTTOM - height)
    canvas.text(scene.heading, 0, y - 10, 8, colour)
    if scene.game != "plain":
        games.paint_harvest(canvas, scene, y - 24)
    for line in lines:
        y += 2 + canvas.text(line, 0, y, size, QUIET, anchor="midtop", wrap=140)
    if scene.countdown is not None:
        canvas.bar(0, y + 6, 40, 0.9, scene.countdown, ACCENT)


def _channels(canvas: Canvas, scene: Scene) -> None:
    canvas.text(scene.heading, 0, -41, 6.5, TEXT)
    canvas.text(joined(" ", *scene.lines), 0, -33, 3.6, QUIET)
    # Rows of eight make a channel easy to find by its number, for as long as they fit.
    columns = max(min(len(scene.channels), 8), 1)
    if len(scene.channels) > 32:
        columns = math.ceil((2.6 * len(scene.channels)) ** 0.5)
    width = min(20, 164 / columns)
    rows = math.ceil(len(scene.channels) / columns)
    for index, (label, state) in enumerate(scene.channels.items()):
        row, column = divmod(index, columns)
        x = (column - (columns - 1) / 2) * width
        y = 3 + (row - (rows - 1) / 2) * width * 0.7
        impedance = ""
        if label in scene.impedances:
            impedance = f"{in_figures(scene.impedances[label])} kΩ"
        is_bad = bool(impedance) and grade(scene.impedances[label]) == "bad"
        _channel_tile(canvas, label, state, x, y, width, impedance, is_bad)
    if scene.impedances:
        canvas.text(SNAPSHOT, 0, -28, 2.8, QUIET)
    tapped = [label for label, state in scene.channels.items() if state == TAPPED]
    if tapped:
        hint = "That was channel {name}. If you tapped another, stop and correct the names."
        canvas.text(phrase(hint, name=tapped[0]), 0, 36, 3.6, TEXT)
    else:
        hint = "Therapist: tap an electrode firmly, and its name should light up."
        canvas.text(hint, 0, 36, 3.6, QUIET)


def _channel_tile(
    canvas: Canvas,
    label: str,
    state: str,
    x: float,
    y: float,
    width: float,
    note: str,
    is_bad: bool,
) -> None:
    """The `note` is a third line, which stands out if it `is_bad`."""
    fill = {"": PANEL, TAPPED: TEXT}.get(state, ALERT)
    canvas.box(x, y, width * 0.92, width * 0.62, fill, 1.5)
    size = width * min(0.2, 1.45 / len(label))
    label_y = y - width * (0.18 if note else 0.11)
    state_y = y + width * (0.03 if note else 0.14)
    if state:
        canvas.text(label, x, label_y, size, BACKGROUND)
        canvas.word(state, x, state_y, width * 0.14, width * 0.86, BACKGROUND)
        note_colour = BACKGROUND
    else:
        canvas.text(label, x, label_y, size, TEXT)
        canvas.text("ok", x, state_y, width * 0.14, ACCENT)
        note_colour = ALERT if is_bad else QUIET
    canvas.text(note, x, y + width * 0.2, width * 0.13, note_colour)


_PICTURES: dict[str, Callable[[Canvas, Scene], None]] = {
    "blank": lambda canvas, scene: None,
    "fixation": lambda canvas, scene: canvas.cross(0, MIDDLE, 11),
    "message": _message,
    "channels": _channels,
    "arrow": feedback.arrow,
    "hands": feedback.hands,
    "smiley": feedback.smiley,
    "ball": feedback.ball,
    "eyes": feedback.eyes,
    "options": options.options,
    "stimuli": stimuli.stimuli,
    "arm": steering.arm,
    "targets": steering.targets,
}
