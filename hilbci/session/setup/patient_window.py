"""Opens the patient's window. Flicker needs a sound screen and an acknowledged warning."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from hilbci.core.errors import HilbciError
from hilbci.core.flicker import WARNING
from hilbci.core.scene import Action, Scene
from hilbci.devices.simulation.playback import PlaybackDevice
from hilbci.engine.definition import CALL_OPTIONS
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import STAGES
from hilbci.session.interfaces import Operator
from hilbci.session.request import Request
from hilbci.session.setup.rig import Rig

if TYPE_CHECKING:
    from hilbci.display.window import Window

_WARNING = Scene(
    "message",
    WARNING[0],
    (WARNING[1], "Press Y if you have asked, and it is safe. Esc ends the session."),
    alert=True,
    keys="Y: go on    Esc: stop",
)
_PATIENCE_SECONDS = 120.0
_POLL_SECONDS = 0.02


@contextmanager
def opened_window(request: Request, rig: Rig, operator: Operator) -> "Iterator[Window]":
    """Raises HilbciError if the screen cannot show this paradigm, or flicker is not accepted."""
    from hilbci.display.window import Window

    paradigm = rig.paradigm
    phases = [paradigm.phases[name] for stage in STAGES for name in paradigm.sequence(stage)]
    shown = {phase.show for phase in phases}
    joints = set()
    if "hands" in shown:
        joints = {cue.movement for cue in paradigm.active_cues.values()}
    # A recording's person saw their flicker long ago.
    flickers = paradigm.flashes_or_flickers and not isinstance(rig.device, PlaybackDevice)
    options = {} if paradigm.speller.enabled else paradigm.answers
    option_files = {name: option.sound for name, option in options.items()}
    if paradigm.call.enabled:
        option_files |= {name: option_files.get(name, "") for name in CALL_OPTIONS}
    own_sounds = set(paradigm.sound_files.values())
    window = Window(paradigm.display, joints, flickers, option_files, own_sounds, request.free_top)
    with closing(window):
        window.check_lettering(texts_of(paradigm))
        window.prepare_pictures(paradigm.picture_files.values())
        if flickers:
            # A flash is marked when it comes, and so needs no steady rate.
            refresh = window.measure_refresh(paradigm.frequencies) if "targets" in shown else None
            if not request.accept_flicker:
                _acknowledge(window, operator)
            window.refresh = refresh
        window.typing.needs_enter = rig.has_typed_questions
        yield window


def texts_of(paradigm: Paradigm) -> list[str]:
    """What the paradigm's file puts on the patient's screen."""
    answer = paradigm.answer
    texts = [answer.yes, answer.no, answer.undecided]
    texts += [paradigm.watch.text, paradigm.watch.instructions]
    texts += map(paradigm.word, paradigm.answers)
    for part in (paradigm.calibration, paradigm.feedback, paradigm.self_paced):
        texts.append(part.instructions)
    for phase in paradigm.phases.values():
        texts.append(phase.text)
    for cue in paradigm.active_cues.values():
        texts += [cue.text, cue.label]
    return texts


def _acknowledge(window: "Window", operator: Operator) -> None:
    give_up = time.perf_counter() + _PATIENCE_SECONDS
    # A key that was pressed before the warning could be read does not count.
    actions: list[Action] = [
        action for action in window.poll() + operator.poll() if action == Action.STOP
    ]
    operator.tell(f"{_WARNING.heading}. {' '.join(_WARNING.lines)}", warning=True)
    while Action.STOP not in actions and time.perf_counter() < give_up:
        if Action.ACCEPT_FLICKER in actions:
            return
        window.show(_WARNING)
        time.sleep(_POLL_SECONDS)
        actions = window.poll() + operator.poll()
    raise HilbciError(
        "The warning about flashing lights was not acknowledged, so nothing has flickered. "
        "Press Y when it shows, or add --accept-flicker once you have asked the person."
    )
