"""All that a subject's folder says of their course, for the reports and the tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hilbci.analysis.report.figures import Figures
from hilbci.analysis.report.kept_figures import figures_of_visits
from hilbci.core.errors import HilbciError
from hilbci.patients.file import PATIENT, Patient, blank_patient
from hilbci.patients.notes import Note, notes_of
from hilbci.patients.records import load_patient
from hilbci.patients.study import Enrolment, Register, read_register
from hilbci.patients.visits import is_cohort_folder, subject_folders, visits_in
from hilbci.recording.people import known


@dataclass(frozen=True)
class Course:
    """`others` had a recording for their signal, and are no visits."""

    subject: str
    patient: Patient
    visits: Sequence[Figures]
    others: Sequence[Figures]
    notes: Sequence[tuple[int | None, Note]]  # each with its visit's number, from 1
    register: Register | None  # of the study in which they are enrolled
    problems: Sequence[str]

    @property
    def enrolment(self) -> Enrolment | None:
        return self.register.enrolment_of(self.subject) if self.register else None

    @property
    def arm(self) -> str:
        """Nothing, until they have been unblinded."""
        return self.register.known_arm(self.subject) if self.register else ""

    @property
    def attended(self) -> int:
        """Their study's visits, or without a study all."""
        return sum(bool(visit.study_visit or not self.register) for visit in self.visits)

    def adverse_events(self, visit: int | None = None) -> int:
        """In one visit, or in all."""
        numbers = [number for number, note in self.notes if note.kind == "adverse_event"]
        return numbers.count(visit) if visit else len(numbers)


def read_course(folder: Path) -> Course:
    """What cannot be read is left out, and named among the problems."""
    problems: list[str] = []
    name = folder.resolve().name
    listed = visits_in(folder, problems)
    every = figures_of_visits(folder, listed, problems)
    visits = [each for each in every if not each.origin]
    sessions = [session for parts in listed for session in parts]
    if len(names := {str(each.start.subject) for each in sessions}) > 1:
        problems.append(
            f"The sessions bear different pseudonyms: {', '.join(sorted(names))}. Check that "
            "they are one person's."
        )
    numbers = {each: number for number, visit in enumerate(visits, 1) for each in visit.sessions}
    notes = [
        (numbers.get(session.folder.name), note)
        for session in sessions
        if session.start.is_visit
        for note in notes_of(session.folder, session.start, problems)
    ]
    patient = blank_patient(name)
    register = None
    try:
        if (folder / PATIENT).exists():
            patient = load_patient(folder, name)
    except HilbciError as error:
        problems.append(str(error))
    try:
        register = read_register(folder.resolve().parent)
    except HilbciError as error:
        problems.append(str(error))
    if register and not register.enrolment_of(name):
        register = None
    others = [each for each in every if each.origin]
    return Course(name, patient, visits, others, notes, register, problems)


def read_courses(path: Path) -> list[Course]:
    """Of one subject's folder, or of all in it. Anonymous sessions are nobody's course."""
    if not is_cohort_folder(path):
        return [read_course(path)]
    return [read_course(folder) for folder in subject_folders(path) if known(folder.name)]
