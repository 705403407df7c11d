"""The commands that listen to a device without a paradigm."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hilbci.cli import asking, options
from hilbci.cli.output import report
from hilbci.cli.results import report_after
from hilbci.core.errors import HilbciError
from hilbci.session.request import RecordingRequest, SignalRequest

_UNATTENDED_CHECK_SECONDS = 5.0


def record(
    device: options.Device,
    seconds: Annotated[float | None, Option(metavar="N", help="How long; else until Esc.")] = None,
    subject: options.Subject = "anonymous",
    note: options.Note = "",
    out: options.Out = Path("recordings"),
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    speed: options.Speed = "1",
    seed: options.Seed = None,
    settings: options.Set = None,
    no_report: options.NoReport = False,
    as_json: options.Json = False,
) -> None:
    """Record without a paradigm."""
    from hilbci.cli.terminal import Terminal
    from hilbci.config.overrides import parse_overrides
    from hilbci.tools import record as session

    duration = _duration(seconds, math.inf)
    take = RecordingRequest(
        device=device,
        seed=options.seed_or_new(seed),
        speed=asking.parse_speed(speed),
        overrides=parse_overrides(settings or []),
        hints=asking.hints(sfreq, unit, stream),
        subject=subject,
        note=note,
        out=out.expanduser(),
    )
    folder, outcome = asking.with_choices(
        lambda asked: session.record(asked, duration, Terminal("Esc ends the recording.")), take
    )
    lines = [outcome.reason] if outcome.reason else []
    lines.append(
        f"Recorded {outcome.samples} samples, and lost {outcome.lost_samples}. Saved in {folder}"
    )
    report(
        as_json,
        {
            "session": str(folder),
            **asdict(outcome),
            "report": None if no_report else report_after(folder),
        },
        lines,
    )
    raise typer.Exit(0 if outcome.status == "completed" else 3)


def check(
    device: options.Device,
    seconds: Annotated[
        float | None, Option(metavar="N", help="How long; in a terminal until Esc, else 5.")
    ] = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    speed: options.Speed = "1",
    seed: options.Seed = None,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Show each electrode's quality, the true rate and the gaps."""
    from hilbci.cli.keyboard import has_keyboard
    from hilbci.cli.quality_view import QualityView, quality_lines
    from hilbci.config.overrides import parse_overrides
    from hilbci.tools import check as session

    attended = has_keyboard() and not as_json
    duration = _duration(seconds, math.inf if attended else _UNATTENDED_CHECK_SECONDS)
    source = SignalRequest(
        device=device,
        seed=options.seed_or_new(seed),
        speed=asking.parse_speed(speed),
        overrides=parse_overrides(settings or []),
        hints=asking.hints(sfreq, unit, stream),
    )

    def run(asked: SignalRequest) -> session.Checked:
        with QualityView() as view:
            return session.check(asked, duration, view.show)

    found = asking.with_choices(run, source)
    report(as_json, asdict(found), quality_lines(found), found.warnings)


def _duration(seconds: float | None, default: float) -> float:
    if seconds is not None and not 0 < seconds < 1e7:
        raise HilbciError(f"--seconds {seconds:g}: give a number of seconds above 0.")
    return seconds or default
