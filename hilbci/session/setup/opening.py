"""What the operator is told of the patient and the visit, before anything is armed."""

from hilbci.actuators.patient_limits import parts_of
from hilbci.config.languages import LANGUAGE_NOTE, language_name
from hilbci.engine.agenda import Trial
from hilbci.patients.limits import keep_limits
from hilbci.session.log.session_log import SessionLog
from hilbci.session.quality.headset import has_battery
from hilbci.session.setup.configuration import Configuration
from hilbci.session.setup.rig import Rig


def tell_of_patient(config: Configuration, rig: Rig, log: SessionLog, session: str) -> None:
    """This also stores the limits that were given. `session` is the name of its folder."""
    paradigm = rig.paradigm
    if rig.resumption:
        log.tell(f"This resumes {rig.resumption.last.folder.name}{_from_where(rig)}.")
    if paradigm.side != "both":
        log.tell(f"The {paradigm.side} side is trained.")
    if rig.earlier_visit:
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
    parts = {part for actuator in rig.actuators.values() for part in parts_of(actuator)}
    widened, warnings = keep_limits(config.subject, config.limits, parts, session)
    for sentence in widened:
        log.note("limit_widened", text=sentence)
        log.warn(f"{sentence} That holds at later visits too.")
    for warning in warnings:
        log.warn(warning)


def _from_where(rig: Rig) -> str:
    for item in rig.agenda:
        if isinstance(item, Trial) and not item.is_extra:
            return f", from {item.stage} trial {item.number}"
    return ""
