"""Runs one session from request to outcome."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from threadpoolctl import threadpool_limits

from hilbci.actuators.connect import connected
from hilbci.engine.agenda import Trial, total_seconds
from hilbci.session.interfaces import Operator
from hilbci.session.log.publisher import Publisher
from hilbci.session.log.session_folder import SessionFolder
from hilbci.session.loop import Session
from hilbci.session.outcome import Outcome
from hilbci.session.request import Request
from hilbci.session.setup.configuration import Configuration, configure
from hilbci.session.setup.device import opened
from hilbci.session.setup.patient_window import opened_window
from hilbci.session.setup.rig import Rig, build_rig

_SWITCH_SECONDS = 0.0002


def run_session(request: Request, operator: Operator) -> tuple[Path, Outcome]:
    """Everything that can be refused is refused before a folder is made."""
    config = configure(request)
    if not request.headless:
        from hilbci.display.equipment import check_screen

        check_screen(config.paradigm.display)
    with ExitStack() as stack:
        device, clock = stack.enter_context(opened(config.profile, request))
        actuators = {
            name: stack.enter_context(connected(name, settings, clock))
            for name, settings in config.actuators.items()
        }
        rig = build_rig(request, config, device, actuators, clock)
        classes = rig.model.classes if rig.model else rig.paradigm.classes
        publisher = (
            stack.enter_context(closing(Publisher(classes, clock))) if request.publish else None
        )
        stack.enter_context(_responsive())
        stack.enter_context(operator.attending())
        window = (
            None if request.headless else stack.enter_context(opened_window(request, rig, operator))
        )
        archive = SessionFolder(request, config.profile, device, _details(request, config, rig))
        log = archive.begin(clock, operator)
        log.publisher = publisher
        log.tell(f"{_length(rig)} Recording to {archive.folder}")
        for warning in (*rig.warnings, *(window.warnings if window else ())):
            log.warn(warning)
        if window and window.refresh:
            log.note(
                "flicker",
                refresh=window.refresh.hz,
                acknowledged="flag" if request.accept_flicker else "key",
            )
        elif rig.paradigm.frequencies and not rig.scripted:
            log.warn("With no window nothing flickers, so the targets must come from elsewhere.")
        session = Session(rig, archive.folder, log, operator, window)
        outcome = session.run()
        archive.end(asdict(outcome))
    if session.refusal:
        raise session.refusal
    return archive.folder, outcome


@contextmanager
def _responsive() -> Iterator[None]:
    """Keeps the interpreter's own pauses short."""
    interval = sys.getswitchinterval()
    # By default, a thread that computes keeps the others waiting 5 ms for each turn.
    sys.setswitchinterval(_SWITCH_SECONDS)
    # A full collection would go through everything that the libraries have made.
    gc.freeze()
    try:
        # The matrices are tiny, and idle BLAS threads would spin on the display's core.
        with threadpool_limits(1):
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)


def _length(rig: Rig) -> str:
    trials = sum(isinstance(item, Trial) for item in rig.agenda)
    return f"{trials} trials, about {max(1, round(total_seconds(rig.agenda) / 60))} min."


def _details(request: Request, config: Configuration, rig: Rig) -> dict[str, object]:
    return {
        "paradigm": config.paradigm_name,
        "cues": list(config.paradigm.active_cues),
        "decoded_channels": [rig.device.info.all_names[column] for column in rig.columns],
        "settings": {
            "paradigm": config.paradigm.model_dump(),
            "actuators": {name: value.model_dump() for name, value in config.actuators.items()},
            "events": dict(request.events),
            "model": str(request.model) if request.model else None,
            "prior": str(request.prior) if request.prior else None,
        },
    }
