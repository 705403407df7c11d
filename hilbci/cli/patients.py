"""The command that shows and changes a patient's file."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hilbci.cli import asking, options
from hilbci.cli.output import report, table
from hilbci.core.errors import HilbciError

if TYPE_CHECKING:
    from hilbci.patients.file import Patient


def patient(
    subject: Annotated[str, Argument(metavar="ID", help="The person's pseudonym.")],
    side: Annotated[
        str | None, Option(metavar="left|right|both", help="The affected side.")
    ] = None,
    language: Annotated[
        str | None, Option(metavar="en|de|es|ko|th", help="The language of their screen.")
    ] = None,
    cap: Annotated[
        str | None, Option(metavar="NAME|FILE", help="The device profile of their cap.")
    ] = None,
    channels: Annotated[
        str | None, Option(metavar="Cz,FP2,...", help="That cap's electrodes, in order.")
    ] = None,
    paradigm: Annotated[
        str | None, Option(metavar="NAME|FILE", help='The one to prescribe, or "" for none.')
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="As left_hand.max_angle=30 or feedback.trials=60. Repeatable.",
        ),
    ] = None,
    score: Annotated[
        list[str] | None,
        Option(metavar="SCALE=VALUE", help="As in ARAT=12. No value removes it. Repeatable."),
    ] = None,
    day: Annotated[
        str | None, Option("--date", metavar="YYYY-MM-DD", help="Of the scores; else today.")
    ] = None,
    out: options.Out = Path("recordings"),
    as_json: options.Json = False,
) -> None:
    """Show or change a patient's side, limits, language, cap, prescription and clinical scores."""
    from hilbci.config.overrides import parse_overrides
    from hilbci.patients import records
    from hilbci.patients.file import PATIENT, PRESCRIBED
    from hilbci.patients.subject import Subject

    subject, is_confirmed = asking.which_subject(subject, out.expanduser())
    folder = out.expanduser() / subject
    given = {"side": side, "language": language, "cap": cap, "channels": channels}
    details: dict[str, object] = {key: value for key, value in given.items() if value is not None}
    if side == "both":
        details["side"] = None
    if day and not score:
        raise HilbciError("--date is the day of a score. Add one, as in --score ARAT=12.")
    limits = parse_overrides(settings or [])
    prescribed = {key: limits.pop(key) for key in PRESCRIBED if key in limits}

    def change(patient: "Patient") -> "Patient":
        patient = records.with_details(patient, details)
        patient = records.with_limits(patient, _limits(limits, patient))
        if prescribed or paradigm is not None:
            patient = records.with_prescription(patient, paradigm, prescribed)
        for text in score or []:
            patient = records.with_score(patient, _day(day), *_scale_and_value(text))
        return patient

    if details or settings or score or paradigm is not None:
        after, warnings = records.change_patient(folder, subject, change, must_exist=True)
    else:
        after = records.load_named_patient(folder, subject)
        warnings = records.widened_since(after, records.with_edits_by_hand(after, folder))
    warnings += [doubt.warning for doubt in Subject.of(subject, folder, is_confirmed).doubts()]
    file = None
    heading = f"{subject} has no patient's file in {folder} yet."
    if (folder / PATIENT).exists():
        file = str(folder / PATIENT)
        heading = f"{subject}, in {file}"
    result = {"file": file, **after.model_dump(mode="json", exclude={"format"})}
    report(as_json, {**result, "warnings": warnings}, [heading, *table(_rows(after))], warnings)


def _limits(given: dict[str, object], patient: "Patient") -> dict[str, float]:
    """A limit that is given for two robots has the narrower of its values."""
    from hilbci.patients.kinds import completed, limit_key, narrowest

    pairs = [(limit_key(key) or key, value) for key, value in given.items()]
    tables = [
        {key: completed({**patient.limits, **dict(pairs), key: value})[key]} for key, value in pairs
    ]
    return narrowest(*tables)


def _day(text: str | None) -> date:
    if text is None:
        return date.today()
    # Any other order of day and month could be misread.
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return date.fromisoformat(text)
    raise HilbciError(f"--date {text}: write it as year-month-day, as in 2026-03-31.")


def _scale_and_value(text: str) -> tuple[str, str | None]:
    scale, equals, value = text.rpartition("=")
    if not equals:
        raise HilbciError(f"--score {text}: write it as SCALE=VALUE, as in --score ARAT=12.")
    return scale.strip(), value.strip() or None


def _rows(patient: "Patient") -> list[tuple[str, str]]:
    from hilbci.config.languages import language_name
    from hilbci.patients.kinds import stored_in_words

    limits = stored_in_words(patient.limits) or ["the robot's defaults"]
    rows = [
        ("Side", patient.side or "both"),
        ("Language", language_name(patient.language or "en")),
        ("Cap", patient.cap or "not set"),
    ]
    if patient.channels:
        rows.append(("Channels", ", ".join(patient.channels)))
    rows += [("Limits", words) for words in limits]
    if words := patient.prescription.in_words:
        rows.append(("Prescribed", words))
    rows += [("Score", f"{each.date}  {each.scale} {each.grade}") for each in patient.scores]
    return rows
