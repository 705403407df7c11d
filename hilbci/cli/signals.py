"""The commands that listen to a device without a paradigm."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from hilbci.cli import asking, options
from hilbci.cli.output import exit_with, report, strays_to_stderr
from hilbci.cli.results import report_after
from hilbci.core.errors import HilbciError
from hilbci.session.request import RecordingRequest

_UNATTENDED_CHECK_SECONDS = 5.0


def record(
    device: options.Device = "",
    seconds: Annotated[float | None, Option(metavar="N", help="How long; else until Esc.")] = None,
    subject: options.Subject = "anonymous",
    note: options.Note = "",
    out: options.Out = Path("recordings"),
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    eeg_channels: options.EegChannels = "",
    event_channel: options.EventChannel = "",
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
    request = RecordingRequest(
        device=device,
        seed=options.seed_or_new(seed),
        speed=asking.parse_speed(speed),
        overrides=parse_overrides(settings or []),
        hints=asking.hints(sfreq, unit, stream, eeg_channels, event_channel),
        subject=subject,
        note=note,
        out=out.expanduser(),
    )
    keys = "Esc ends the recording."
    with strays_to_stderr():
        folder, outcome = asking.with_choices(
            lambda asked: session.record(asked, duration, Terminal(keys)), request
        )
    lines = []
    if outcome.reason:
        lines.append(outcome.reason)
    lines.append(
        f"Recorded {outcome.samples} samples, and lost {outcome.lost_samples}. Saved in {folder}"
    )
    page = report_after(folder) if not no_report else None
    report(as_json, {"session": str(folder), **asdict(outcome), "report": page}, lines)
    exit_with(outcome.status)


def check(
    device: options.Device = "",
    subject: options.Subject = "anonymous",
    out: options.Out = Path("recordings"),
    seconds: Annotated[
        float | None, Option(metavar="N", help="How long; in a terminal until Esc, else 5.")
    ] = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = "",
    stream: options.Stream = "",
    eeg_channels: options.EegChannels = "",
    event_channel: options.EventChannel = "",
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

    default_seconds = math.inf if has_keyboard() and not as_json else _UNATTENDED_CHECK_SECONDS
    duration = _duration(seconds, default_seconds)
    source = RecordingRequest(
        subject=subject,
        out=out.expanduser(),
        device=device,
        seed=options.seed_or_new(seed),
        speed=asking.parse_speed(speed),
        overrides=parse_overrides(settings or []),
        hints=asking.hints(sfreq, unit, stream, eeg_channels, event_channel),
    )

    def run(asked: RecordingRequest) -> session.Checked:
        with strays_to_stderr(), QualityView() as view:
            return session.check(asked, duration, view.show)

    found = asking.with_choices(run, source)
    report(as_json, asdict(found), quality_lines(found), found.warnings)


def _duration(seconds: float | None, default: float) -> float:
    if seconds is not None and not 0 < seconds < 1e7:
        raise HilbciError(f"--seconds {seconds:g}: give a number of seconds above 0.")
    return seconds or default
