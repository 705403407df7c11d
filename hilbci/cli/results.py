"""The commands that turn sessions into something to read or to share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hilbci.cli import options, output
from hilbci.core.errors import HilbciError


def report(
    path: Annotated[Path, Argument(metavar="SESSION|FOLDER")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default report.html there.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a session's report, a subject's progress over visits, or one page on all subjects."""
    from hilbci.analysis.report.pages import write_report

    page, summary = write_report(path, out)
    output.report(as_json, {"report": str(page), "summary": summary}, [*summary, f"Report: {page}"])


def report_after(folder: Path) -> str | None:
    """Write the report of a session that has just ended. Returns its path, or None if it failed."""
    from hilbci.analysis.report.pages import try_report

    output.note("The recording is saved. Writing the report.")
    return try_report(folder, output.note)


def note(
    session: Annotated[
        Path,
        Argument(metavar="SESSION", help="A session's folder, or a subject's for their latest."),
    ],
    text: Annotated[str, Argument(metavar="TEXT")],
    adverse: Annotated[bool, Option("--adverse", help="It is an adverse event.")] = False,
    stop: Annotated[bool, Option("--stop", help="It is the reason for stopping.")] = False,
    as_json: options.Json = False,
) -> None:
    """Add a note to a session, while it runs or after it."""
    from hilbci.patients.notes import NoteKind, add_note
    from hilbci.patients.visits import is_subject_folder, listed, sessions_in
    from hilbci.recording.folder import REPORT

    folder = session.expanduser()
    if is_subject_folder(folder):
        folder = next((each.folder for each in reversed(sessions_in(folder))), folder)
    folder = folder.parent if folder.is_file() else folder
    listed(folder)
    chosen: dict[NoteKind, bool] = {"adverse_event": adverse, "stop_reason": stop}
    kinds: list[NoteKind] = [kind for kind in chosen if chosen[kind]] or ["note"]
    for kind in kinds:
        add_note(folder, kind, text)
    if (folder / REPORT).exists():
        from hilbci.analysis.report.pages import try_report

        try_report(folder, output.note)
    output.report(as_json, {"session": str(folder)}, [f"The note is kept with {folder}."])


def export(
    session: Annotated[Path, Argument(metavar="SESSION|FOLDER")],
    csv: Annotated[
        Path | None, Option(metavar="DIR", help="Write tables of visits, scores and notes.")
    ] = None,
    bids: Annotated[Path | None, Option(metavar="DIR", help="Add it to this BIDS dataset.")] = None,
    edf: Annotated[Path | None, Option(metavar="FILE", help="Write EDF+.")] = None,
    fif: Annotated[Path | None, Option(metavar="FILE", help="Write FIF.")] = None,
    subject: Annotated[str, Option(metavar="LABEL", help="The subject's label in BIDS.")] = "",
    as_json: options.Json = False,
) -> None:
    """Write a session as BIDS-EEG, EDF+ or FIF, or one or all subjects as BIDS-EEG or tables."""
    from hilbci.patients.visits import is_cohort_folder, is_subject_folder

    if not (csv or bids or edf or fif):
        raise HilbciError("Say what to write: --csv DIR, --bids DIR, --edf FILE or --fif FILE.")
    if is_subject_folder(session) or is_cohort_folder(session):
        if edf or fif:
            raise HilbciError(
                f"{session} holds a subject's sessions, and EDF and FIF hold only one. Name one "
                "session's folder, or use --bids alone."
            )
        files, warnings = _export_folder(session, csv, bids, subject)
    elif csv:
        raise HilbciError(
            f"--csv takes a subject's folder, or that of all subjects, and {session} is neither."
        )
    else:
        files, warnings = _export_session(session, bids, edf, fif, subject)
    result = {"files": [str(file) for file in files], "warnings": warnings}
    output.report(as_json, result, [f"Wrote {file}" for file in files], warnings)


def _export_folder(
    folder: Path, csv: Path | None, bids: Path | None, subject: str
) -> tuple[list[Path], list[str]]:
    from hilbci.analysis.export.bids import write_cohort, write_subject
    from hilbci.analysis.export.tables import write_tables
    from hilbci.analysis.report.course import read_courses
    from hilbci.patients.notes import NOTES_GO_ALONG
    from hilbci.patients.visits import is_cohort_folder

    is_cohort = is_cohort_folder(folder)
    if is_cohort and subject:
        raise HilbciError("--subject would give all subjects one label. Leave it out.")
    files: list[Path] = []
    warnings: list[str] = []
    if csv:
        courses = read_courses(folder)
        files += write_tables(courses, csv)
        warnings += [f"{each.subject}: {text}" for each in courses for text in each.problems]
        if any(each.notes for each in courses):
            warnings.append(NOTES_GO_ALONG)
    if bids:
        more = write_cohort(folder, bids) if is_cohort else write_subject(folder, bids, subject)
        files += more[0]
        warnings += more[1]
    return files, list(dict.fromkeys(warnings))


def _export_session(
    session: Path, bids: Path | None, edf: Path | None, fif: Path | None, subject: str
) -> tuple[list[Path], list[str]]:
    from hilbci.analysis.export.bids import bids_path, check_free, write_bids
    from hilbci.analysis.export.bids_tables import fill_notes
    from hilbci.analysis.export.files import check_new, write_edf, write_fif
    from hilbci.analysis.export.raw import session_to_raw
    from hilbci.patients.notes import NOTES_GO_ALONG, notes_of
    from hilbci.recording.stored import read_session

    for file, endings in ((edf, (".edf",)), (fif, (".fif", ".fif.gz"))):
        if file:
            check_new(file, *endings)
    stored = read_session(session)
    place = None
    if bids:
        place = bids_path(stored.start, bids, subject)
        check_free(place)
    raw = session_to_raw(stored)
    warnings = list(stored.file.warnings)
    if edf:
        warnings += write_edf(raw, edf)
    if fif:
        write_fif(raw, fif)
    files = [file for file in (edf, fif) if file]
    if place:
        files += write_bids(raw, place, stored)
        notes = [note.in_words for note in notes_of(stored.folder, stored.start, warnings)]
        files += fill_notes(place.root, place.subject, {place.session: " | ".join(notes)})
        if notes:
            warnings.append(NOTES_GO_ALONG)
        if not stored.start.is_visit:
            warnings.append(f"This played a recording, which may not be {stored.start.subject}'s.")
    return files, warnings
