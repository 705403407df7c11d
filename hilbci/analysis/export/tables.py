"""Subjects, visits, scores and notes as CSV files, with a legend."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from hilbci.analysis.export.files import check_new
from hilbci.analysis.report.course import Course
from hilbci.analysis.report.erd import BANDS
from hilbci.core.errors import cannot
from hilbci.recording.folder import write_whole
from hilbci.system.textfile import as_cell

Row = Mapping[str, object]

_SUBJECT = {"subject": "The pseudonym."}
_VISIT = {"visit": "The visit's number in the subject's course, from 1."}
_ARM = {"arm": "The study's arm. It is empty until the subject is unblinded."}
_ERD = {
    f"erd_{band}_{side}_{place}": f"ERD in percent from {low:g} to {high:g} Hz when the {side} arm "
    f"is imagined, at C3 or C4 on the {place} side. A weakening is negative."
    for band, (low, high) in BANDS.items()
    for side in ("left", "right")
    for place in ("opposite", "same")
}
SUBJECT_COLUMNS = {
    **_SUBJECT,
    "side": "The affected side.",
    "study": "The study in which they are enrolled.",
    "enrolled": "The date of that.",
    "visits_planned": "By the study's protocol.",
    "visits_attended": "In a study, those with its paradigm. Otherwise all.",
    "adverse_events": "How many have been noted.",
    "withdrawn": "The date on which they left the study.",
    "withdrawal_reason": "Why they left.",
    "unblinded": "The date on which their arm was shown.",
    "unblinding_reason": "Why it was shown.",
    **_ARM,
}
_COLUMNS = {
    "subjects.csv": SUBJECT_COLUMNS,
    "visits.csv": {
        **_SUBJECT,
        **_VISIT,
        "started": "The date and the local time.",
        "paradigm": "Its name.",
        "sessions": "The folders of the session and its resumptions.",
        "status": "How the last of them ended.",
        "simulated": "Whether the simulated person gave the signal.",
        "control": "Whether control was shown. In a sham arm it follows the schedule.",
        "calibration_trials": "Without the void ones and those for just watching.",
        "attempts": "The dose: feedback trials that asked for a movement, and were not void.",
        "attempts_moved": "Those in which the robot was sent a command.",
        "attempts_with_evidence": "Those in which the person's own signal was enough. It is given "
        "for a study's visits, once the subject is unblinded.",
        "rests": "Rests in feedback that were judged as attempts are.",
        "rests_would_move": "Those that would have moved the robot.",
        "therapy_minutes": "From the start of each feedback trial to the end of its attempt.",
        "recorded_minutes": "The whole recording, with calibration, breaks and pauses.",
        "false_movement_rate": "The difficulty, or each that the visit had.",
        "limits": "The patient's limits, or each set that the visit had.",
        **_ERD,
        "emg_trials": "Cued trials in which EMG was measured, with those of calibration.",
        "emg_trials_active": "Those in which a muscle was active before the robot moved.",
        "adverse_events": "How many have been noted for this visit.",
        "study_visit": "Its number among the study's visits.",
        "departures": "From the study's protocol.",
        **_ARM,
    },
    "scores.csv": {
        **_SUBJECT,
        "date": "The day of the assessment.",
        "scale": "Its name.",
        "value": "The score. On the Ashworth scale, 1.5 stands for 1+.",
    },
    "notes.csv": {
        **_SUBJECT,
        **_VISIT,
        "written": "The date and the local time.",
        "kind": "One of note, adverse_event and stop_reason.",
        "text": "As it was typed. An apostrophe is put before what looks like a formula.",
    },
}
_LEGEND = "legend.csv"


def write_tables(courses: Sequence[Course], folder: Path) -> list[Path]:
    """Returns the files. Raises HilbciError, and has written nothing, if one of them exists."""
    makers = (_subject_rows, _visit_rows, _score_rows, _note_rows)
    texts = {}
    legend: list[Row] = []
    for (name, known), rows_of in zip(_COLUMNS.items(), makers, strict=True):
        rows = [{"subject": each.subject, **row} for each in courses for row in rows_of(each)]
        columns = {**known, **(strata_columns(courses) if known is SUBJECT_COLUMNS else {})}
        texts[name] = table_text(list(columns), rows)
        legend += [{"file": name, "column": key, "meaning": text} for key, text in columns.items()]
    texts[_LEGEND] = table_text(["file", "column", "meaning"], legend)
    for name in texts:
        check_new(folder / name, ".csv")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in texts.items():
            write_whole(folder / name, text)
    except OSError as error:
        raise cannot("write to", folder, error) from None
    return [folder / name for name in texts]


def table_text(
    columns: Sequence[str], rows: Sequence[Row], delimiter: str = ",", empty: str = ""
) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(columns)
    for row in rows:
        values = [empty if row.get(name) in (None, "") else row[name] for name in columns]
        writer.writerow(as_cell(each) if isinstance(each, str) else each for each in values)
    return text.getvalue()


def strata_columns(courses: Sequence[Course]) -> dict[str, str]:
    names = [name for course in courses if course.register for name in course.register.study.strata]
    return {f"stratum_{name}": f"The level of {name} at enrolment." for name in names}


def subject_row(course: Course) -> Row:
    row: dict[str, object] = {
        "side": course.patient.side,
        "visits_attended": course.attended,
        "adverse_events": course.adverse_events(),
        "arm": course.arm,
    }
    if course.register and (enrolment := course.enrolment):
        study = course.register.study
        row |= {"study": study.name, "enrolled": enrolment.date, "visits_planned": study.visits}
        row |= {f"stratum_{name}": level for name, level in enrolment.strata.items()}
        if left := enrolment.withdrawn:
            row |= {"withdrawn": left.date, "withdrawal_reason": left.reason}
        if shown := enrolment.unblinded:
            row |= {"unblinded": shown.date, "unblinding_reason": shown.reason}
    return row


def _subject_rows(course: Course) -> Iterator[Row]:
    yield subject_row(course)


def _visit_rows(course: Course) -> Iterator[Row]:
    for number, visit in enumerate(course.visits, start=1):
        dose = asdict(visit.dose)
        if not (course.arm and visit.study_visit):
            del dose["attempts_with_evidence"]
        active, measured = visit.muscle_active
        yield {
            "visit": number,
            "started": visit.when,
            "paradigm": visit.paradigm,
            "sessions": " ".join(visit.sessions),
            "status": visit.status,
            "simulated": visit.simulated,
            "control": visit.control,
            **dose,
            "false_movement_rate": visit.protocol.get("false-movement rate"),
            "limits": ", then ".join(filter(None, (each.limits for each in visit.repetitions))),
            **{f"erd_{key}": value for key, value in visit.band_erd.items()},
            "emg_trials": measured or None,
            "emg_trials_active": active if measured else None,
            "adverse_events": course.adverse_events(number),
            "study_visit": visit.study_visit or None,
            "departures": " ".join(visit.departures),
            "arm": course.arm,
        }


def _score_rows(course: Course) -> Iterator[Row]:
    return (score.model_dump() for score in course.patient.scores)


def _note_rows(course: Course) -> Iterator[Row]:
    for number, note in course.notes:
        written = f"{note.time:%Y-%m-%d %H:%M}"
        yield {"visit": number, "written": written, "kind": note.kind, "text": note.text}
