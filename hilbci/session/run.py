"""Runs one session from request to outcome."""

import gc
import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from hilbci.actuators.connect import connected
from hilbci.actuators.patient_limits import parts_of
from hilbci.actuators.places import recall_places
from hilbci.decoding.own.apart import decoders_apart
from hilbci.engine.agenda import Interlude, count_trials, seconds_in_further_turns, total_seconds
from hilbci.patients.limits import keep_limits
from hilbci.patients.locks import only_session
from hilbci.recording import entries
from hilbci.session.interfaces import Operator
from hilbci.session.log.publisher import Publisher
from hilbci.session.log.session_folder import SessionFolder
from hilbci.session.log.session_log import SessionLog
from hilbci.session.loop import Session
from hilbci.session.outcome import Outcome
from hilbci.session.request import Request
from hilbci.session.setup.configuration import Configuration, configure
from hilbci.session.setup.device import has_own_names, opened
from hilbci.session.setup.opening import tell_of_changes, tell_of_patient
from hilbci.session.setup.patient_window import opened_window
from hilbci.session.setup.rig import Rig, build_rig
from hilbci.system.awake import kept_awake

if TYPE_CHECKING:
    from hilbci.display.window import Window

_SWITCH_SECONDS = 0.0002
_OBJECTS_PER_COLLECTION = 700
_OPENING_QUESTIONS = 2  # known ones, at least


@decoders_apart()
def run_session(request: Request, operator: Operator) -> tuple[Path, Outcome]:
    """Run a session in the calling thread, and return its folder and its outcome.

    Raises HilbciError for a request that cannot run, before a folder is made wherever that can be
    known by then. A fault during the session is not raised: the outcome tells of it.
    """
    config = configure(request)
    request = config.request
    if not request.headless:
        from hilbci.display.equipment import check_screen

        check_screen(config.paradigm.display)
    with ExitStack() as stack:
        _take_turn(config, stack)
        device, clock = stack.enter_context(opened(config.profile, request))
        actuators = {
            name: stack.enter_context(
                connected(name, settings, clock, resumes=bool(config.resumption))
            )
            for name, settings in config.actuators.items()
        }
        recall_places(actuators, request.subject_folder.parent)
        rig = build_rig(config, device, actuators, clock)
        publisher = None
        if request.publish:
            publisher = stack.enter_context(closing(Publisher(_classes(rig), clock)))
        stack.enter_context(_responsive(request.speed))
        stack.enter_context(operator.attending())
        if request.speed == 1:
            stack.enter_context(kept_awake(operator.tell))
        window = None
        if not request.headless:
            window = stack.enter_context(opened_window(request, rig, operator))

        parts = {part for actuator in actuators.values() for part in parts_of(actuator)}
        changes, problems = keep_limits(config.subject, config.limits, parts)
        folder = SessionFolder(request, config.profile, device, _details(config, rig))
        log = folder.begin(clock, operator)
        log.publisher = publisher
        log.hides_decisions = bool(rig.study)
        log.tell(f"{_length(rig)} Recording to {folder.path}")
        tell_of_patient(config, rig, log)
        tell_of_changes(config.subject, changes, log, folder.path.name)
        _warn_of_set_up(rig, window, problems, log)
        _note_flicker(request, rig, window, log)

        session = Session(rig, folder.path, log, operator, window)
        outcome = session.run()
        folder.end(asdict(outcome))
        session.say_goodbye()
    if session.refusal:
        raise session.refusal
    return folder.path, outcome


def _take_turn(config: Configuration, stack: ExitStack) -> None:
    """Refuse a second session for one patient, or a second resumption of one visit."""
    folder = config.subject.folder
    if config.resumption:
        stack.enter_context(only_session(folder or config.resumption.parts[0].folder))
        config.resumption.check_nothing_follows()
    elif folder and config.request.speed == math.inf:
        # Nobody sits in a simulation at full speed, and a study may run many of them at once.
        with only_session(folder):
            pass
    elif folder:
        stack.enter_context(only_session(folder))


def _classes(rig: Rig) -> Sequence[str]:
    return rig.model.classes if rig.model else rig.paradigm.classes


def _warn_of_set_up(
    rig: Rig, window: "Window | None", problems: Sequence[str], log: SessionLog
) -> None:
    warnings = [*problems, *rig.warnings]
    if window:
        warnings += window.warnings
    elif (rig.paradigm.scans or rig.paradigm.has_stimuli) and not rig.scripted:
        what = "options" if rig.paradigm.selects else "stimuli"
        warnings.append(f"With no window, the person neither sees nor hears the {what}.")
    if rig.paradigm.call.enabled:
        warnings.append("A call can be missed. This is no nurse call and no alarm.")
    for warning in warnings:
        log.warn(warning)


def _note_flicker(request: Request, rig: Rig, window: "Window | None", log: SessionLog) -> None:
    if window and (window.refresh or rig.paradigm.has_stimuli) and rig.paradigm.flashes_or_flickers:
        acknowledged = "flag" if request.accept_flicker else "key"
        hz = window.refresh.hz if window.refresh else 0.0
        log.note(entries.FlickerBegun(refresh=hz, acknowledged=acknowledged))
    elif rig.paradigm.frequencies and not rig.scripted:
        log.warn("With no window nothing flickers, so the targets must come from elsewhere.")


@contextmanager
def _responsive(speed: float) -> Iterator[None]:
    """Keeps the interpreter's own pauses short."""
    interval = sys.getswitchinterval()
    # By default, a thread that computes keeps the others waiting 5 ms for each turn.
    sys.setswitchinterval(_SWITCH_SECONDS)
    # A full collection would go through everything that the libraries have made.
    gc.freeze()
    thresholds = gc.get_threshold()
    if speed != math.inf:
        gc.set_threshold(_OBJECTS_PER_COLLECTION)  # many short pauses, and no long one
    try:
        # The matrices are tiny, and idle BLAS threads would spin on the display's core.
        with threadpool_limits(1):
            yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()
        sys.setswitchinterval(interval)


def _length(rig: Rig) -> str:
    trials = count_trials(rig.agenda)
    further = seconds_in_further_turns(rig.paradigm, rig.agenda) if rig.can_calibrate_again else 0.0
    if rig.asks_known_questions and not rig.resumption:
        further += _OPENING_QUESTIONS * rig.paradigm.most_turns * rig.paradigm.turn_seconds
    minutes = max(1, round((total_seconds(rig.agenda) + further) / 60))
    if rig.paradigm.control == "flashes":
        return f"{trials} trials. Each question's flashes end as soon as its answer is sure."
    if further:
        return f"{trials} trials, about {minutes} min if every question needs all its rounds."
    if any(isinstance(item, Interlude) and item.early for item in rig.agenda):
        return f"At most {trials} trials, about {minutes} min; less if calibration can end early."
    return f"{trials} trials, about {minutes} min."


def _details(config: Configuration, rig: Rig) -> dict[str, object]:
    request = config.request
    details: dict[str, object] = {
        "paradigm": config.paradigm_name,
        "patient_side": config.subject.side,
        "assembled": rig.assembled,
        "judges_trials": rig.paradigm.judges_trials,
        "cues": list(rig.paradigm.active_cues),
        "decoded_channels": [rig.device.info.all_names[column] for column in rig.columns],
        "own_channel_names": has_own_names(config.profile),
        "settings": {
            "paradigm": rig.paradigm.model_dump(),
            "actuators": {name: value.model_dump() for name, value in config.actuators.items()},
            "events": dict(request.events),
            "model": _full_path(request.model),
            "prior": _full_path(request.prior),
        },
    }
    if rig.resumption:
        details["visit"] = rig.resumption.visit
        details["part"] = len(rig.resumption.parts) + 1
    if config.study:
        details["study"] = config.study.record
    if rig.earlier_visit:
        details["earlier_visit"] = rig.earlier_visit.folder.name
    return details


def _full_path(path: Path | None) -> str | None:
    """A resumption may be started from another working folder."""
    return None if path is None else str(path.absolute())
