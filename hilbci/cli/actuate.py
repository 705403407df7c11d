"""The command that moves an actuator by hand."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import asking, options
from hilbci.cli.output import exit_with, report, strays_to_stderr


def actuate(
    name: Annotated[str, Argument(metavar="NAME", help="An actuator; see `hilbci list`.")],
    intents: Annotated[
        list[str],
        Argument(metavar="INTENT...", help="Done in order. `reset` first clears a fault."),
    ],
    seconds: Annotated[
        float, Option(metavar="N", min=0.1, max=60, help="How long a joint swings.")
    ] = 1.0,
    subject: options.Subject = "anonymous",
    out: options.Out = Path("recordings"),
    headless: options.Headless = False,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="As in dobot.port=COM5. Repeatable."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Move an actuator by hand, to try a set-up.

    Typing this command arms the actuator. Esc or Ctrl-C stops it. With a patient in the robot, give
    --subject, so that their limits hold. For an arm, teach_cup keeps the place where it stands, and
    pick_cup and put_cup use it.
    """
    from hilbci.cli.terminal import Terminal
    from hilbci.config.overrides import parse_overrides
    from hilbci.patients.subject import Subject
    from hilbci.tools.actuate import move_by_hand

    overrides = parse_overrides(settings or [])
    subject, is_confirmed = asking.which_subject(subject, out.expanduser())
    whose = Subject.of(subject, out.expanduser() / subject, is_confirmed)
    terminal = Terminal("Esc stops.")
    with strays_to_stderr():
        result = move_by_hand(
            name, intents, overrides, seconds, headless, terminal, whose, out.expanduser()
        )
    place = ", ".join(f"{axis} {at:.1f}" for axis, at in result.positions.items())
    lines = [f"{result.commands} command(s) sent, {result.refused} refused.", result.reason, place]
    report(as_json, vars(result), filter(None, lines))
    exit_with(result.status)
