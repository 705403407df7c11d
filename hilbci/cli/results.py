"""The commands that turn sessions into something to read or to share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import options, output
from hilbci.core.errors import HilbciError


def report(
    path: Annotated[Path, Argument(metavar="SESSION|SUBJECT_FOLDER")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default report.html there.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a session's report, or a subject's progress over visits."""
    from hilbci.analysis.report.pages import write_report

    page, summary = write_report(path, out)
    output.report(as_json, {"report": str(page), "summary": summary}, [*summary, f"Report: {page}"])


def report_after(folder: Path) -> str | None:
    """Write the report of a session that has just ended. Returns its path, or None if it failed."""
    from hilbci.analysis.report.pages import try_report

    output.note("The recording is saved. Writing the report.")
    return try_report(folder, output.note)


def export(
    session: Annotated[Path, Argument(metavar="SESSION|SUBJECT_FOLDER")],
    bids: Annotated[Path | None, Option(metavar="DIR", help="Add it to this BIDS dataset.")] = None,
    edf: Annotated[Path | None, Option(metavar="FILE", help="Write EDF+.")] = None,
    fif: Annotated[Path | None, Option(metavar="FILE", help="Write FIF.")] = None,
    subject: Annotated[str, Option(metavar="LABEL", help="The subject's label in BIDS.")] = "",
    as_json: options.Json = False,
) -> None:
    """Write a session as BIDS-EEG, EDF+ or FIF, or all of a subject's as BIDS-EEG."""
    from hilbci.analysis.export.bids import write_subject
    from hilbci.patients.visits import is_subject_folder

    if not (bids or edf or fif):
        raise HilbciError("Say what to write: --bids DIR, --edf FILE or --fif FILE.")
    if not is_subject_folder(session):
        files, warnings = _export_session(session, bids, edf, fif, subject)
    elif edf or fif or not bids:
        raise HilbciError(
            f"{session} holds a subject's sessions, and EDF and FIF hold only one. Name one "
            "session's folder, or use --bids alone."
        )
    else:
        files, warnings = write_subject(session, bids, subject)
    result = {"files": [str(file) for file in files], "warnings": warnings}
    output.report(as_json, result, [f"Wrote {file}" for file in files], warnings)


def _export_session(
    session: Path, bids: Path | None, edf: Path | None, fif: Path | None, subject: str
) -> tuple[list[Path], list[str]]:
    from hilbci.analysis.export.bids import bids_path, check_free, write_bids
    from hilbci.analysis.export.files import check_new, write_edf, write_fif
    from hilbci.analysis.export.raw import to_raw
    from hilbci.recording.stored import read_session

    for file, endings in ((edf, (".edf",)), (fif, (".fif", ".fif.gz"))):
        if file:
            check_new(file, *endings)
    stored = read_session(session)
    place = None
    if bids:
        place = bids_path(stored.start, bids, subject)
        check_free(place)
    raw = to_raw(stored.file)
    warnings = list(stored.file.warnings)
    if edf:
        warnings += write_edf(raw, edf)
    if fif:
        write_fif(raw, fif)
    files = [file for file in (edf, fif) if file]
    if place:
        files += write_bids(raw, place, stored.file)
    return files, warnings
