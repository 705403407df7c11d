"""What a study makes of a session: its protocol, its departures from that, and its arm."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hilbci.config.catalog import builtin_files, find_file
from hilbci.config.overrides import dotted, flattened, overridden
from hilbci.config.settings import check_format, read_toml, validate
from hilbci.core.errors import HilbciError
from hilbci.engine.paradigm import Paradigm, load_paradigm
from hilbci.evidence.sham import Schedule
from hilbci.evidence.study import StudyRule
from hilbci.patients.resumption import Resumption
from hilbci.patients.study import (
    REGISTER,
    STUDY_FORMAT,
    Register,
    Study,
    begin_study,
    read_register,
)
from hilbci.patients.subject import Subject
from hilbci.patients.visits import ListedSession, sessions_in, visits_in
from hilbci.recording import entries
from hilbci.recording.stored import read_session
from hilbci.session.request import Request

# These belong to the patient or the room, or follow from other settings.
_FREE = ("side", "description", "calibration.least_trials", "display.")
_FIXED_DISPLAY = ("display.scene", "display.sound")
_MEDIA = (".picture", ".sound")  # a session has their full paths
_MOST_MATCHED_SESSIONS = 6


@dataclass(frozen=True)
class StudyVisit:
    """`number` is 0, and `rule` None, for a session with another paradigm than the study's."""

    study: Study
    number: int
    departures: Sequence[str]
    rule: StudyRule | None = None

    @property
    def record(self) -> dict[str, object]:
        """What the session keeps of it. That is the same in every arm."""
        return {"name": self.study.name, "visit": self.number, "departures": self.departures}


def start_study(file: Path, out: Path) -> Register:
    """Check a study's file, and fix its protocol in the folder `out`. Raises HilbciError."""
    values = read_toml(file)
    check_format(values, STUDY_FORMAT, file)
    study = validate(Study, values, file)
    name = study.paradigm
    if name not in builtin_files("paradigms"):
        name = str(find_file("paradigms", str(file.parent / name)).resolve())
    study = study.model_copy(update={"paradigm": name, "set": _dotted(study.set)})
    try:
        paradigm = overridden(load_paradigm(find_file("paradigms", name)), study.set, "")
    except HilbciError as error:
        raise HilbciError(f"{file}: {str(error).replace('--set', '[set]')}") from None
    _check_blindable(paradigm)
    return begin_study(out, study, _fixed_settings(paradigm))


def study_of(subject: Subject) -> Register | None:
    """The study in which this patient takes part now, if there is one. Raises HilbciError."""
    folder = subject.own_folder
    register = read_register(folder.parent) if folder else None
    enrolment = register and register.enrolment_of(subject.name)
    return register if enrolment and enrolment.takes_part else None


def next_visit_number(subject_folder: Path) -> int:
    return 1 + sum(parts[0].start.is_blind for parts in visits_in(subject_folder))


def study_warnings(subject: Subject) -> list[str]:
    """Of a patient whose study has been left behind."""
    folder = subject.own_folder
    if folder is None or (folder.parent / REGISTER).exists():
        return []
    return [
        f"{subject.name}'s last session was in the study {last.start.study['name']}, but "
        f"{folder.parent} has no {REGISTER}. This session is therefore no visit of that study."
        for last in sessions_in(folder)[-1:]
        if last.start.study
    ]


def study_visit(
    request: Request, subject: Subject, name: str, paradigm: Paradigm, resumed: Resumption | None
) -> StudyVisit | None:
    """For a session with a living or a simulated person. Raises HilbciError."""
    register = study_of(subject)
    folder = subject.own_folder
    if not (register and folder) or (resumed and not resumed.last.start.study):
        return None
    study = register.study
    if name != register.paradigm_name:
        return StudyVisit(study, 0, [f"The paradigm is {name}, and not {register.paradigm_name}."])
    _check_blindable(paradigm)
    if request.publish:
        raise HilbciError("Published decisions would show the study's arm. Leave out --publish.")
    number = next_visit_number(folder)
    departures = _departures(register, paradigm)
    if resumed:
        number = resumed.last.start.study["visit"]
        departures = list(dict.fromkeys([*resumed.last.start.study["departures"], *departures]))
    else:
        options = {
            "--model": request.model,
            "--prior": request.prior,
            "--channels": request.channels,
        }
        departures += [f"{option} is given." for option, value in options.items() if value]
        if number > study.visits:
            departures.append(f"This is visit {number}, and {study.visits} were planned.")
    # It is made in every arm, or the time that this takes would tell them apart.
    given = _given_to_others(register, folder.parent, number, request.device)
    schedule = Schedule(given, study.expected_share, request.seed)
    enrolment = register.enrolment_of(subject.name)
    is_sham = enrolment is not None and register.is_sham(enrolment)
    return StudyVisit(study, number, departures, StudyRule(paradigm, schedule if is_sham else None))


def _check_blindable(paradigm: Paradigm) -> None:
    if not (paradigm.judges_trials and paradigm.mode == "cued"):
        raise HilbciError(
            "A study needs cued trials of imagery with a safety.false_movement_rate, as rehab_hand "
            "has. Use such a paradigm, and leave those settings as they are."
        )


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML makes a table of a key with a dot, unless that is in quotes."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        key = dotted(prefix, name)
        flat |= _dotted(value, key) if isinstance(value, dict) else {key: value}
    return flat


def _fixed_settings(paradigm: Paradigm) -> dict[str, Any]:
    settings = json.loads(json.dumps(flattened(paradigm, "")))
    return {
        key: Path(value).name if key.endswith(_MEDIA) and isinstance(value, str) else value
        for key, value in settings.items()
        if key in _FIXED_DISPLAY or not key.startswith(_FREE)
    }


def _departures(register: Register, paradigm: Paradigm) -> list[str]:
    """A setting that a later release has added is none."""
    now = _fixed_settings(paradigm)
    return [
        f"{key} is {_in_words(now.get(key))}, and not {_in_words(fixed)}."
        for key, fixed in register.protocol.items()
        if now.get(key) != fixed
    ]


def _in_words(value: object) -> str:
    return "empty" if value in (None, "", []) else json.dumps(value, ensure_ascii=False)


def _given_to_others(
    register: Register, out: Path, number: int, device: str
) -> list[entries.FeedbackGiven]:
    """What people with their own feedback were shown, in the visits nearest to this one."""
    sessions: list[ListedSession] = []
    for enrolment in register.enrolments:
        if not register.is_sham(enrolment):
            sessions += sessions_in(out / enrolment.subject)
    # A rehearsal with the simulated person must not set a patient's schedule.
    sessions = [
        each
        for each in sessions
        if each.start.is_blind and (each.start.profile == device or not each.start.simulated)
    ]
    sessions.sort(key=lambda each: (abs(each.start.study["visit"] - number), -each.order))
    given = []
    for session in sessions[:_MOST_MATCHED_SESSIONS]:
        with suppress(HilbciError):
            given += read_session(session.folder).entries(entries.FeedbackGiven)
    return given
