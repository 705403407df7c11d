"""The commands that run a session."""

import math
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from hilbci.cli import options
from hilbci.cli.output import note, report, table
from hilbci.core.errors import ChoiceError, HilbciError
from hilbci.session.request import Request

if TYPE_CHECKING:
    from hilbci.session.outcome import Outcome

_DEMO_SEED = 1
_DEMO_SETTINGS = (
    "device.skill=1",
    "calibration.trials=10",
    "calibration.intro_duration=3",
    "feedback.trials=5",
    "feedback.intro_duration=3",
    "phases.rest.duration=2.5",
    "phases.relax.duration=0.5",
    "phases.relax.jitter=0.2",
    "signal.check_duration=2",
)


def demo(
    out: options.Out = Path("recordings"),
    headless: options.Headless = False,
    fullscreen: options.Fullscreen = False,
    monitor: options.Monitor = None,
    speed: options.Speed = "1",
    seed: options.Seed = _DEMO_SEED,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Try a two-minute session with a simulated person."""
    if not headless:
        from hilbci.display.window import has_screen

        if headless := not has_screen():
            note("There is no screen, so the demo runs headless. --speed max skips the wait.")
    paradigm(
        "rehab_hand",
        "simulated",
        subject="demo",
        out=out,
        headless=headless,
        fullscreen=fullscreen,
        monitor=monitor,
        speed=speed,
        seed=seed,
        settings=[*_DEMO_SETTINGS, *(settings or [])],
        as_json=as_json,
    )


def paradigm(
    name: Annotated[str, Argument(metavar="NAME|FILE", help="A paradigm; see `hilbci list`.")],
    device: Annotated[
        str, Option(metavar="NAME|FILE", help="A profile's name or file, or a recording to play.")
    ],
    subject: Annotated[str, Option(metavar="ID", help="The person's pseudonym.")] = "anonymous",
    model: Annotated[
        Path | None,
        Option(metavar="FILE|SESSION", help="Use this model, and skip calibration."),
    ] = None,
    prior: options.Prior = None,
    actuator: Annotated[
        list[str] | None, Option(metavar="NAME", help="What to move. Repeatable.")
    ] = None,
    arm: Annotated[bool, Option("--arm", help="Arm real actuators from the start.")] = False,
    channels: options.Channels = "",
    events: options.Events = "",
    out: options.Out = Path("recordings"),
    headless: options.Headless = False,
    fullscreen: options.Fullscreen = False,
    monitor: options.Monitor = None,
    speed: options.Speed = "1",
    seed: options.Seed = None,
    settings: options.Set = None,
    as_json: options.Json = False,
) -> None:
    """Run a session: calibration, then feedback.

    Esc is the emergency stop. Space pauses and resumes. N skips a trial or a wait.
    A arms real actuators.
    """
    from hilbci.core.overrides import parse_overrides
    from hilbci.recording.cues import parse_event_map

    overrides = parse_overrides(settings or [])
    if fullscreen:
        overrides["display.fullscreen"] = True
    if monitor is not None:
        overrides["display.monitor"] = monitor
    request = Request(
        name,
        device,
        options.seed_or_new(seed),
        subject,
        out.expanduser(),
        model,
        prior,
        actuator or (),
        options.names(channels),
        parse_event_map(events),
        headless,
        _parse_speed(speed),
        overrides,
        arm,
    )
    folder, outcome = _run(request)
    report(as_json, {"session": str(folder), **asdict(outcome)}, _summary(folder, outcome))
    raise typer.Exit(0 if outcome.status == "completed" else 3)


def _parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= 0.1:
        raise HilbciError(f"--speed {text}: give a number from 0.1 up, or max.")
    return speed


def _run(request: Request) -> "tuple[Path, Outcome]":
    from hilbci.cli.terminal import Terminal
    from hilbci.session.run import run_session

    terminal = Terminal()
    try:
        return run_session(request, terminal)
    except ChoiceError as choice:
        if not terminal.present:
            raise
        overrides = {**request.overrides, choice.key: _ask(choice)}
    return run_session(replace(request, overrides=overrides), terminal)


def _ask(choice: ChoiceError) -> str:
    numbered = {str(number): value for number, value in enumerate(choice.options, start=1)}
    rows = table((number, choice.options[value]) for number, value in numbered.items())
    note("\n".join([choice.question, *rows, "Type the number of the right one:"]))
    if (answer := sys.stdin.readline().strip()) not in numbered:
        raise choice
    return numbered[answer]


def _summary(folder: Path, outcome: "Outcome") -> list[str]:
    endings = {"completed": "completed.", "stopped": "stopped.", "fault": "ended by a fault."}
    void = f", and {outcome.void_trials} void" if outcome.void_trials else ""
    rows = [("Trials", f"{outcome.trials}, of which {outcome.feedback_trials} with feedback{void}")]
    if result := outcome.calibration:
        verdict = "above chance" if result.above_chance else "no better than chance"
        limit = f"guessing can reach {result.chance_limit:.0%}"
        rows.append(("Calibration", f"{result.accuracy:.0%} correct, {verdict} ({limit})"))
    if outcome.accuracy is not None:
        text = f"{outcome.accuracy:.0%} correct"
        if outcome.chance_limit is not None:
            text += f" (guessing can reach {outcome.chance_limit:.0%})"
        rows.append(
            ("Feedback", text + (f", {outcome.undecided} undecided" if outcome.undecided else ""))
        )
    if outcome.rest_accuracy is not None:
        rows.append(("Rest", f"{outcome.rest_accuracy:.0%} of rest periods recognised as rest"))
    robot = f"moved in {outcome.trials_moved} of {outcome.feedback_trials} feedback trials"
    rows.append(("Robot", robot if outcome.commands else "did not move"))
    rows.append(("Saved in", str(folder)))
    lines = [f"Session {endings[outcome.status]}", *table(rows)]
    if outcome.status == "fault":
        lines.insert(1, str(outcome.reason))
    if outcome.status != "completed" and outcome.calibration:
        lines.append(f'To go on without calibrating again, add: --model "{folder}"')
    return lines
