"""The commands that run a study."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from hilbci.cli import asking, options
from hilbci.cli.output import report, table
from hilbci.core.errors import HilbciError

Reason = Annotated[str, Option(metavar="TEXT", help="Why. It is kept with the study.")]
Pseudonym = Annotated[str, Argument(metavar="ID", help="The person's pseudonym.")]

app = typer.Typer(
    help="Run a randomised study with a sham arm.", no_args_is_help=True, rich_markup_mode=None
)


@app.command()
def start(
    file: Annotated[Path, Argument(metavar="FILE", help="The study's file.")],
    out: options.Out = Path("recordings"),
    as_json: options.Json = False,
) -> None:
    """Fix a study's protocol, in a folder of subjects of its own."""
    from hilbci.patients.study import REGISTER
    from hilbci.session.setup.study import start_study

    study = start_study(file.expanduser(), out.expanduser()).study
    register = out.expanduser() / REGISTER
    lines = [f"{study.name} has begun. Back up {register}, since it holds the arms."]
    report(as_json, {"study": study.name, "register": str(register)}, lines)


@app.command()
def enrol(
    subject: Pseudonym,
    stratum: Annotated[
        list[str] | None, Option(metavar="NAME=LEVEL", help="As in severity=severe. Repeatable.")
    ] = None,
    out: options.Out = Path("recordings"),
    as_json: options.Json = False,
) -> None:
    """Draw a patient's arm, without showing it."""
    from hilbci.patients import records, study

    out = out.expanduser()
    subject, _ = asking.which_subject(subject, out)
    records.load_named_patient(out / subject, subject)
    pairs = [text.partition("=") for text in stratum or []]
    register = study.enrol(out, subject, {name.strip(): level.strip() for name, _, level in pairs})
    records.change_patient(out / subject, subject, lambda patient: patient, must_exist=True)
    name = register.study.name
    lines = [f"{subject} is enrolled in {name}, for {register.study.visits} visits."]
    report(as_json, {"study": name, "subject": subject}, lines)


@app.command()
def withdraw(
    subject: Pseudonym,
    reason: Reason,
    out: options.Out = Path("recordings"),
    as_json: options.Json = False,
) -> None:
    """Record that a patient has left the study. Their arm stays hidden."""
    from hilbci.patients.study import end_part

    if not subject:
        raise HilbciError("Name the patient who has left.")
    name = end_part(out.expanduser(), subject, "withdrawn", reason).study.name
    report(as_json, {"study": name, "subject": subject}, [f"{subject} has left {name}."])


@app.command()
def unblind(
    reason: Reason,
    subject: Pseudonym = "",
    everyone: Annotated[bool, Option("--all", help="Every patient, at the study's end.")] = False,
    out: options.Out = Path("recordings"),
    as_json: options.Json = False,
) -> None:
    """Show a patient's arm, and record that. It ends their part in the study."""
    from hilbci.patients.study import end_part

    if everyone == bool(subject):
        raise HilbciError("Name one patient, or say --all. An unblinding cannot be undone.")
    register = end_part(out.expanduser(), subject or None, "unblinded", reason)
    names = [subject] if subject else [each.subject for each in register.enrolments]
    arms = {name: register.known_arm(name) for name in names}
    report(as_json, {"study": register.study.name, "arms": arms}, table(arms.items()))
