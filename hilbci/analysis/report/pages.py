"""Writes a report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hilbci._version import __version__
from hilbci.analysis.report.brain import brain_sections
from hilbci.analysis.report.clinical import limit_sections, score_sections, summarise_patient
from hilbci.analysis.report.decoding import decoding_sections
from hilbci.analysis.report.erd import measure_rhythms
from hilbci.analysis.report.kept_figures import figures_of_visits
from hilbci.analysis.report.parts import plotting
from hilbci.analysis.report.progress import summarise_progress, task_sections, visit_sections
from hilbci.analysis.report.record import record_sections
from hilbci.analysis.report.summary import summarise
from hilbci.analysis.report.visit import Visit
from hilbci.core.errors import HilbciError, cannot
from hilbci.patients.file import PATIENT, Patient, blank_patient
from hilbci.patients.records import load_patient
from hilbci.patients.resumption import read_visit
from hilbci.patients.visits import visits_in
from hilbci.recording.folder import RECORDING, REPORT, description_beside, write_whole
from hilbci.recording.stored import read_session
from hilbci.recording.xdf_streams import explained

_OWN_MARK = b'<meta name="generator" content="hilbci'
_SIMULATED = "This includes a simulated person, whose scores say nothing of anyone real."


def write_report(path: Path, out: Path | None = None) -> tuple[Path, list[str]]:
    """Write the HTML report of one session, or of all the sessions in a subject's folder.

    Returns the file, and the sentences that it opens with. Raises HilbciError if there is no
    readable session, if the target exists and is no report, or if writing fails. It changes
    Matplotlib's global style while it runs, so write one report at a time.
    """
    one_session = not path.is_dir() or (path / RECORDING).exists()
    folder = path.parent if not path.is_dir() else path
    target = out or folder / REPORT
    _check_replaceable(target)
    with plotting():
        page = _session_page(path) if one_session else _subject_page(path)
    pages = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    try:
        write_whole(target, pages.get_template("page.html").render(version=__version__, **page))
    except OSError as error:
        raise cannot("write", target, error) from None
    return target, [f"{topic}: {text}" for topic, text in page["summary"].items()]


def try_report(folder: Path, tell: Callable[[str], None]) -> str | None:
    """Write a session's report and return its path, or `tell` why not and return None.

    This catches every error and Ctrl+C, since the session's outcome must still reach the operator.
    """
    try:
        page = write_report(folder)[0]
        _renew_earlier_reports(folder)
        return str(page)
    except (Exception, KeyboardInterrupt) as error:
        tell(
            f'No report was written ({error}). The recording is kept; try: hilbci report "{folder}"'
        )
        return None


def _renew_earlier_reports(folder: Path) -> None:
    """A check that has failed now puts the answers before the interruption in doubt too."""
    description = description_beside(folder) or {}
    if "part" in description and description["outcome"]["known_questions"]:
        for part in read_visit(folder)[:-1]:
            if (part.folder / REPORT).exists():
                write_report(part.folder)


def _check_replaceable(target: Path) -> None:
    try:
        with target.open("rb") as file:
            head = file.read(600)
    except OSError:
        return
    if head and _OWN_MARK not in head:
        raise HilbciError(
            f"{target} exists and is no report, so it is kept. Name another with --out."
        )


def _session_page(path: Path) -> dict[str, Any]:
    visit = Visit(read_session(path))
    start = visit.stored.start
    with explained(Path(visit.stored.file.source)):
        rhythms = measure_rhythms(visit) if visit.is_imagery else None
        return {
            "title": f"{start.subject}: {start.paradigm}",
            "subtitle": f"{start.started[:16].replace('T', ' ')}, {visit.status}",
            "banners": _banners(visit),
            "note": start.note,
            "summary": summarise(visit),
            "sections": [
                *decoding_sections(visit),
                *brain_sections(visit, rhythms),
                *record_sections(visit),
            ],
        }


def _banners(visit: Visit) -> list[str]:
    banners = []
    if visit.stored.start.simulated:
        banners.append(_SIMULATED)
    if (part := visit.stored.start.part) > 1:
        banners.append(
            f"This is session {part} of the visit {visit.stored.start.visit}, and counts only "
            "its own trials. The subject's report has the whole visit."
        )
    if visit.assembled:
        text = "This was no visit. Its signal was assembled from stretches of a recording."
        if visit.reuse:
            text += f" {visit.reuse.sentence}"
        banners.append(text)
    return banners


def _subject_page(folder: Path) -> dict[str, Any]:
    problems: list[str] = []
    listed = visits_in(folder, problems)
    visits = figures_of_visits(folder, listed, problems)
    if not visits:
        empty = f"{folder} holds no session. Name a session's folder, or a subject's."
        raise HilbciError(" ".join([empty, *problems[:1]]))
    subjects = {str(each.start.subject) for sessions in listed for each in sessions}
    if len(subjects) > 1:
        problems.append(
            f"The sessions bear different pseudonyms: {', '.join(sorted(subjects))}. Check that "
            "they are one person's."
        )
    patient = _patient(folder, problems)
    summary = summarise_progress(visits) | summarise_patient(patient)
    if problems:
        summary["Problems"] = " ".join(problems)
    banners = []
    if any(visit.simulated for visit in visits):
        banners.append(_SIMULATED)
    if any(visit.assembled for visit in visits):
        banners.append("Sessions marked as assembled were no visits, and show no progress.")
    return {
        "title": f"{folder.resolve().name}: progress",
        "subtitle": "Every visit in this folder",
        "banners": banners,
        "note": "",
        "summary": summary,
        "sections": [
            *task_sections(visits),
            *score_sections(patient),
            *visit_sections(visits),
            *limit_sections(patient),
        ],
    }


def _patient(folder: Path, problems: list[str]) -> Patient:
    name = folder.resolve().name
    try:
        if (folder / PATIENT).exists():
            return load_patient(folder, name)
    except HilbciError as error:
        problems.append(str(error))
    return blank_patient(name)
