"""The page of all subjects, and what a subject's own pages say of their study and their notes."""

from collections.abc import Iterator, Sequence

from hilbci.analysis.report.course import Course
from hilbci.analysis.report.parts import Section, Table, encoded, grid, line
from hilbci.analysis.report.progress import summarise_stimulation
from hilbci.patients.notes import NOTE_KINDS
from hilbci.patients.study import Register
from hilbci.session.counts import in_words

_HEADS = ("Subject", "Visits", "Attempts that moved", "Minutes", "Adverse events")
_MOST_NAMED = 12  # lines in the plot's legend


def blind_banner(register: Register | None, subject: str) -> str:
    """For a page with a study's figures. It is the same in every arm, until the unblinding."""
    arm = register.known_arm(subject) if register else ""
    if not (register and arm):
        return "This is a blind study. Movements and scores may follow a sham schedule."
    if register.study.arms[arm] == "sham":
        return f"Unblinded: the arm is {arm}. Movements and scores followed a sham schedule."
    return f"Unblinded: the arm is {arm}. Movements and scores followed the person's own signal."


def summarise_course(course: Course) -> dict[str, str]:
    """The opening sentences on a subject's study and adverse events, where they have any."""
    summary = {}
    if course.register and course.enrolment:
        study = course.register.study
        summary["Study"] = (
            f"Enrolled in {study.name} on {course.enrolment.date}, and has had {course.attended} "
            f"of {study.visits} visits. {_standing(course)}."
        )
    if count := course.adverse_events():
        summary["Caution"] = f"{count} adverse event(s) have been noted, and are listed below."
    return summary


def course_sections(courses: Sequence[Course]) -> Iterator[Section]:
    """The tables of notes and of departures. With several subjects, plain notes are left out."""
    is_cohort = len(courses) > 1
    first = 0 if is_cohort else 1
    notes = [
        (
            course.subject,
            number or "",
            f"{note.time:%Y-%m-%d %H:%M}",
            NOTE_KINDS[note.kind],
            note.text,
        )
        for course in courses
        for number, note in course.notes
        if not is_cohort or note.kind != "note"
    ]
    if notes:
        heads = ("Subject", "Visit", "Written", "Kind", "Text")
        yield Section("Notes", tables=[Table(heads[first:], [row[first:] for row in notes])])
    departures = [
        (course.subject, number, text)
        for course in courses
        for number, visit in enumerate(course.visits, start=1)
        for text in visit.departures
    ]
    if departures:
        table = Table(
            ("Subject", "Visit", "Departure")[first:], [row[first:] for row in departures]
        )
        yield Section("Departures from the protocol", tables=[table])


def summarise_cohort(courses: Sequence[Course]) -> dict[str, str]:
    visits = [visit for course in courses for visit in course.visits]
    minutes = sum(visit.dose.therapy_minutes for visit in visits)
    summary = {
        "Subjects": f"{len(courses)}, with {len(visits)} visit(s) and {minutes:.0f} minutes of "
        "therapy.",
        "Adverse events": f"{sum(course.adverse_events() for course in courses)} noted.",
        **summarise_stimulation(visits),
    }
    enrolled = [course for course in courses if course.register]
    if enrolled and (register := enrolled[0].register):
        enrolments = register.enrolments
        summary["Study"] = (
            f"{register.study.name} has enrolled {len(enrolments)}. Of them, "
            f"{sum(bool(each.withdrawn) for each in enrolments)} withdrew and "
            f"{sum(bool(each.unblinded) for each in enrolments)} are unblinded. They attended "
            f"{sum(min(course.attended, register.study.visits) for course in enrolled)} of "
            f"{register.study.visits * len(enrolments)} planned visits, with "
            f"{sum(len(visit.departures) for visit in visits)} departure(s) from the protocol."
        )
    problems = [f"{course.subject}: {text}" for course in courses for text in course.problems]
    if problems:
        summary["Problems"] = " ".join(problems)
    return summary


def cohort_sections(courses: Sequence[Course]) -> Iterator[Section]:
    has_study = any(course.register for course in courses)
    heads = (*_HEADS, "Strata", "Standing") if has_study else _HEADS
    yield Section("Subjects", tables=[Table(heads, [_row(each)[: len(heads)] for each in courses])])
    if any(visit.dose.attempts for course in courses for visit in course.visits):
        text = "The share of each visit's attempts that moved the robot. It is no clinical outcome."
        yield Section("Movement by visit", text, _plot(courses))
    yield from course_sections(courses)


def _row(course: Course) -> list[object]:
    doses = [visit.dose for visit in course.visits]
    attempts = sum(dose.attempts for dose in doses)
    strata = course.enrolment.strata if course.enrolment else {}
    planned = f" of {course.register.study.visits}" if course.register else ""
    return [
        course.subject,
        f"{course.attended}{planned}",
        in_words(sum(dose.attempts_moved for dose in doses), attempts) if attempts else "",
        f"{sum(dose.therapy_minutes for dose in doses):.0f}",
        course.adverse_events(),
        ", ".join(strata.values()),
        _standing(course),
    ]


def _standing(course: Course) -> str:
    enrolment = course.enrolment
    if enrolment is None:
        return "Not enrolled"
    sentences = []
    if left := enrolment.withdrawn:
        sentences.append(f"Withdrew on {left.date} ({left.reason})")
    if shown := enrolment.unblinded:
        sentences.append(f"In the arm {course.arm}, unblinded on {shown.date} ({shown.reason})")
    return ". ".join(sentences) or "Blind"


def _plot(courses: Sequence[Course]) -> str:
    figure, ((axes,),) = grid(1, 1, 3.2)
    for index, course in enumerate(courses):
        doses = dict(enumerate((visit.dose for visit in course.visits), start=1))
        shares = {n: 100 * d.attempts_moved / d.attempts for n, d in doses.items() if d.attempts}
        style = line(index) | {"marker": "os"[index // 6 % 2], "markersize": 4}
        axes.plot(list(shares), list(shares.values()), label=course.subject, **style)
    axes.set(xlabel="Visit", ylabel="Share (%)", ylim=(-5, 105))
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    if len(courses) <= _MOST_NAMED:
        figure.legend(loc="outside right center")
    return encoded(figure)
