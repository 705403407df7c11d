"""Runs one session from request to outcome."""

import math
import platform
from contextlib import ExitStack, closing
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from hilbci.actuators.connect import connected
from hilbci.core.clock import VirtualClock, WallClock
from hilbci.core.errors import cannot
from hilbci.devices.device import Device
from hilbci.engine.agenda import Interlude, Trial
from hilbci.recording import recorder
from hilbci.recording.folder import DESCRIPTION, RECORDING, create_folder, write_json
from hilbci.session.configuration import Configuration, configure
from hilbci.session.journal import Journal
from hilbci.session.loop import Session
from hilbci.session.outcome import Outcome
from hilbci.session.ports import Operator, Screen
from hilbci.session.request import Request
from hilbci.session.rig import Rig, build_rig

_PACKAGES = ("hilbci", "numpy", "scipy", "scikit-learn", "pylsl", "pygame-ce", "transitions")


def run_session(request: Request, operator: Operator) -> tuple[Path, Outcome]:
    """Everything that can be refused is refused before a folder is made."""
    config = configure(request)
    if not request.headless:
        from hilbci.display.window import Window, check_screen

        check_screen(config.paradigm.display)
    with ExitStack() as stack:
        device: Device = config.profile.driver(config.profile.settings, request.seed)
        stack.enter_context(closing(device))
        clock = WallClock() if device.live else VirtualClock(request.speed)
        actuators = {
            name: stack.enter_context(connected(name, settings, clock))
            for name, settings in config.actuators.items()
        }
        rig = build_rig(request, config, device, actuators, clock)
        window = (
            None if request.headless else stack.enter_context(closing(Window(rig.paradigm.display)))
        )
        # The matrices are tiny, and idle BLAS threads would spin on the display's core.
        stack.enter_context(threadpool_limits(1))
        stack.enter_context(operator.attending())
        return _record(request, config, rig, operator, window, window.warnings if window else [])


def _record(
    request: Request,
    config: Configuration,
    rig: Rig,
    operator: Operator,
    screen: Screen | None,
    screen_warnings: list[str],
) -> tuple[Path, Outcome]:
    started, info = datetime.now().astimezone(), rig.device.info
    description = _describe(request, config, rig, started)
    try:
        folder = create_folder(request.out, request.subject, config.paradigm_name, started)
        write_json(folder / DESCRIPTION, {**description, "outcome": None})
        journal = Journal(
            recorder.Recorder(folder / RECORDING, info, started), info, rig.clock, operator
        )
    except OSError as error:
        raise cannot("write to", request.out, error) from None
    journal.log("start", **description)
    journal.tell(f"Signal: {info.source}, {len(info.ch_names)} channels at {info.sfreq:g} Hz.")
    journal.tell(f"{_length(rig)} Recording to {folder}")
    for warning in (*rig.warnings, *screen_warnings):
        journal.warn(warning)
    outcome = Session(rig, folder, journal, operator, screen).run()
    try:
        write_json(folder / DESCRIPTION, {**description, "outcome": asdict(outcome)})
    except OSError as error:
        operator.tell(str(cannot("write", folder / DESCRIPTION, error)), warning=True)
    return folder, outcome


def _length(rig: Rig) -> str:
    trials = [item for item in rig.agenda if isinstance(item, Trial)]
    waits = [item.duration for item in rig.agenda if isinstance(item, Interlude)]
    seconds = sum(sum(trial.durations) for trial in trials) + sum(filter(math.isfinite, waits))
    if trials[-1].starts_at is not None:
        seconds = trials[-1].starts_at + sum(trials[-1].durations)
    return f"{len(trials)} trials, about {max(1, round(seconds / 60))} min."


def _describe(
    request: Request, config: Configuration, rig: Rig, started: datetime
) -> dict[str, object]:
    info, profile = rig.device.info, config.profile
    return {
        "format": recorder.FORMAT,
        "subject": request.subject,
        "paradigm": config.paradigm_name,
        "started": started.isoformat(timespec="seconds"),
        "seed": request.seed,
        "source": info.source,
        "simulated": info.simulated,
        "cues": list(config.paradigm.active_cues),
        "decoded_channels": [info.all_names[column] for column in rig.columns],
        "settings": {
            "paradigm": config.paradigm.model_dump(),
            "device": {"driver": profile.driver_name, **profile.settings.model_dump()},
            "actuators": {name: value.model_dump() for name, value in config.actuators.items()},
            "events": dict(request.events),
            "model": str(request.model) if request.model else None,
            "prior": str(request.prior) if request.prior else None,
        },
        "versions": {"python": platform.python_version(), **{n: version(n) for n in _PACKAGES}},
    }
