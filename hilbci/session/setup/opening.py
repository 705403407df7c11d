"""What the operator is told of the patient and the visit, before anything is armed."""

from collections.abc import Sequence

from hilbci.config.languages import LANGUAGE_NOTE, language_name
from hilbci.engine.agenda import Trial
from hilbci.patients.file import LimitChange
from hilbci.patients.records import note_first_use, widenings
from hilbci.patients.subject import Subject
from hilbci.recording import entries
from hilbci.recording.people import same_person
from hilbci.session.log.session_log import SessionLog
from hilbci.session.quality.headset import has_battery
from hilbci.session.setup.configuration import Configuration
from hilbci.session.setup.rig import Rig
from hilbci.session.setup.study import StudyVisit


def tell_of_patient(config: Configuration, rig: Rig, log: SessionLog) -> None:
    paradigm = rig.paradigm
    if rig.resumption:
        log.tell(f"This resumes {rig.resumption.last.folder.name}{_from_where(rig)}.")
    if config.study:
        _tell_of_study(config.study, log)
    if paradigm.side != "both":
        log.tell(f"The {paradigm.side} side is trained.")
    if rig.earlier_visit and not rig.skips_calibration:
        log.tell(
            f"Calibration starts from the visit of {rig.earlier_visit.started:%Y-%m-%d}. Only "
            "today's trials can release the robot."
        )
    if paradigm.display.language != "en":
        log.tell(LANGUAGE_NOTE.format(language_name(paradigm.display.language)))
    if rig.has_typed_questions:
        log.tell("Since questions are typed, a letter is a key only alone, with Enter after it.")
    if config.profile.name.startswith("gnautilus") and not has_battery(rig.device.info):
        log.tell(
            "To be warned of a low battery or a weak link, enable Battery Level and Link Quality "
            "in the g.Nautilus's LSL connector."
        )
    if rig.resumption and not same_person(config.subject.name, config.request.subject):
        log.warn(
            f"This visit was recorded for {config.request.subject}, and lies in the folder of "
            f"{config.subject.name}, whose limits hold too. Check that they are one person."
        )


def tell_of_changes(
    subject: Subject, changes: Sequence[LimitChange], log: SessionLog, session: str
) -> None:
    """`changes` are those to the limits that this `session`, by its folder's name, uses first."""
    for sentence in widenings(changes):
        log.note(entries.LimitWidened(text=sentence))
        log.warn(f"{sentence} That holds at later visits too.")
    if subject.own_folder:
        note_first_use(subject.own_folder, changes, session)


def _from_where(rig: Rig) -> str:
    for item in rig.agenda:
        if isinstance(item, Trial) and not item.is_extra:
            return f", from {item.stage} trial {item.number}"
    return ""


def _tell_of_study(visit: StudyVisit, log: SessionLog) -> None:
    if visit.number:
        log.tell(f"This is visit {visit.number} of {visit.study.visits} in {visit.study.name}.")
    for departure in visit.departures:
        log.warn(f"A departure from the protocol: {departure}")
