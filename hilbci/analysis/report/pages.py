"""Writes a report."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from hilbci._version import __version__
from hilbci.analysis.report.brain import brain_sections
from hilbci.analysis.report.clinical import limit_sections, score_sections, summarise_patient
from hilbci.analysis.report.cohort import (
    blind_banner,
    cohort_sections,
    course_sections,
    summarise_cohort,
    summarise_course,
)
from hilbci.analysis.report.course import read_course, read_courses
from hilbci.analysis.report.decoding import decoding_sections
from hilbci.analysis.report.erd import measure_rhythms
from hilbci.analysis.report.muscles import efforts_in, muscle_sections, muscles_in_words
from hilbci.analysis.report.parts import plotting
from hilbci.analysis.report.progress import (
    other_sections,
    summarise_progress,
    task_sections,
    visit_sections,
)
from hilbci.analysis.report.record import record_sections
from hilbci.analysis.report.summary import summarise
from hilbci.analysis.report.visit import Visit
from hilbci.core.errors import HilbciError, cannot
from hilbci.patients.notes import notes_of
from hilbci.patients.resumption import read_visit
from hilbci.patients.study import read_register
from hilbci.patients.visits import is_cohort_folder
from hilbci.recording.folder import RECORDING, REPORT, description_beside, write_whole
from hilbci.recording.stored import read_session
from hilbci.recording.xdf_streams import explained

_OWN_MARK = b'<meta name="generator" content="hilbci'
_SIMULATED = "This includes a simulated person, whose scores say nothing of anyone real."


def write_report(path: Path, out: Path | None = None) -> tuple[Path, list[str]]:
    """Write the HTML report of one session, of a subject's folder, or of the folder of subjects.

    Returns the file, and the sentences that it opens with. Raises HilbciError if there is no
    readable session, if the target exists and is no report, or if writing fails. It changes
    Matplotlib's global style while it runs, so write one report at a time.
    """
    one_session = not path.is_dir() or (path / RECORDING).exists()
    folder = path.parent if not path.is_dir() else path
    target = out or folder / REPORT
    _check_replaceable(target)
    with plotting():
        if one_session:
            page = _session_page(path)
        else:
            page = _cohort_page(path) if is_cohort_folder(path) else _subject_page(path)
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
        problems: list[str] = []
        notes = [note.in_words for note in notes_of(visit.stored.folder, start, problems)]
        efforts = efforts_in(visit)
        summary = summarise(visit, muscles_in_words(visit, efforts))
        if start.study:
            departures = [f"A departure: {text}" for text in start.study["departures"]]
            summary["Study"] = " ".join([f"{start.study['name']}.", *departures])
        return {
            "title": f"{start.subject}: {start.paradigm}",
            "subtitle": f"{start.started[:16].replace('T', ' ')}, {visit.status}",
            "banners": _banners(visit),
            "notes": "\n".join([*notes, *problems]),
            "summary": summary,
            "sections": [
                *decoding_sections(visit),
                *brain_sections(visit, rhythms),
                *muscle_sections(efforts),
                *record_sections(visit),
            ],
        }


def _banners(visit: Visit) -> list[str]:
    banners = []
    if visit.stored.start.simulated:
        banners.append(_SIMULATED)
    if visit.stored.start.is_blind:
        register = None
        with suppress(HilbciError):
            register = read_register(visit.stored.folder.resolve().parent.parent)
        banners.append(blind_banner(register, visit.stored.start.subject))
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
    course = read_course(folder)
    visits = course.visits
    if not (visits or course.others):
        empty = f"{folder} holds no session. Name a session's folder, or a subject's."
        raise HilbciError(" ".join([empty, *course.problems[:1]]))
    summary = summarise_progress(visits) | summarise_course(course)
    summary |= summarise_patient(course.patient)
    if course.problems:
        summary["Problems"] = " ".join(course.problems)
    banners = []
    if any(visit.simulated for visit in visits):
        banners.append(_SIMULATED)
    if any(visit.study_visit for visit in visits):
        banners.append(blind_banner(course.register, course.subject))
    if course.others:
        banners.append(
            "Sessions marked as assembled or played were no visits, and show no progress."
        )
    return {
        "title": f"{course.subject}: progress",
        "subtitle": "Every visit in this folder",
        "banners": banners,
        "summary": summary,
        "sections": [
            *task_sections(visits),
            *score_sections(course.patient),
            *course_sections([course]),
            *visit_sections(visits),
            *limit_sections(course.patient),
            *other_sections(course.others),
        ],
    }


def _cohort_page(folder: Path) -> dict[str, Any]:
    courses = read_courses(folder)
    is_simulated = any(visit.simulated for course in courses for visit in course.visits)
    return {
        "title": f"{folder.resolve().name}: all subjects",
        "subtitle": "Each subject's own report has their visits",
        "banners": [_SIMULATED] if is_simulated else [],
        "summary": summarise_cohort(courses),
        "sections": list(cohort_sections(courses)),
    }
