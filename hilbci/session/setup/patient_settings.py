"""Applies a patient's file to what the operator has asked for, and tells the operator of it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from hilbci.actuators.rehab import JOINTS
from hilbci.config.languages import LANGUAGE_NOTE, language_name
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Side
from hilbci.engine.agenda import Trial
from hilbci.engine.paradigm import Paradigm
from hilbci.patients.file import (
    LimitChange,
    Patient,
)
from hilbci.patients.records import cap_name, note_first_use, widenings
from hilbci.patients.resumption import Resumption
from hilbci.patients.subject import Subject
from hilbci.recording import entries
from hilbci.recording.folder import description_beside, used_models
from hilbci.recording.people import same_person
from hilbci.session.log.session_log import SessionLog
from hilbci.session.quality.headset import has_battery
from hilbci.session.request import RecordingRequest, Request
from hilbci.session.setup.configuration import Configuration
from hilbci.session.setup.rig import Rig

AnyRequest = TypeVar("AnyRequest", bound=RecordingRequest)


def with_cap(request: AnyRequest, patient: Patient) -> AnyRequest:
    """Without a device, the patient's cap is used. With that cap, so are their channel names."""
    device = request.device or patient.cap
    if not device:
        raise HilbciError(
            "Say where the signal comes from, as in --device gnautilus; see `hilbci list`."
        )
    overrides = dict(request.overrides)
    if patient.channels and cap_name(device) == patient.cap:
        overrides.setdefault("device.channels", patient.channels)
    return replace(request, device=device, overrides=overrides)


def cap_warnings(device: str, overrides: Collection[str], patient: Patient) -> list[str]:
    """For a live device: a warning if the patient's channel names are passed over."""
    if not patient.channels or "device.channels" in overrides:
        return []
    return [
        f"{patient.subject}'s channel names are for {patient.cap}, so {device} does not get them."
    ]


def trains_a_side(paradigm: Paradigm) -> bool:
    """Whether the cues move the patient's own joints, on either side."""
    sides = {cue.side for name, cue in paradigm.cues.items() if paradigm.intent(name) in JOINTS}
    return paradigm.control == "cued" and sides >= {"left", "right"}


def own_settings(
    name: str, paradigm: Paradigm, request: Request, patient: Patient, side: Side | None
) -> dict[str, object]:
    """The paradigm's settings that follow from the patient, and from the model's session.

    `side` is that of their limits. Raises HilbciError if the model is for the other one.
    """
    settings: dict[str, object] = {}
    if patient.language:
        settings["display.language"] = patient.language
    if side and trains_a_side(paradigm):
        settings["side"] = side
    earlier_name, trained = _side_beside(request.model) if request.model else (None, None)
    if trained not in ("left", "right") or not (trains_a_side(paradigm) or earlier_name == name):
        return settings
    if settings.setdefault("side", trained) != trained and "side" not in request.overrides:
        raise HilbciError(
            f"The model is from a session for the {trained} side, and {patient.subject}'s side is "
            f"{side}. Leave out --model, or say --set side={trained} if you mean it."
        )
    return settings


def check_resumed_side(
    resumption: Resumption, paradigm: Paradigm, request: Request, side: Side | None
) -> None:
    """Refuse a visit that moves the other side, unless it was begun so against this very file."""
    was_known = resumption.last.start.patient_side == side
    is_meant = was_known or "side" in request.overrides
    if side and trains_a_side(paradigm) and paradigm.side != side and not is_meant:
        trained = "both sides" if paradigm.side == "both" else f"the {paradigm.side} side"
        raise HilbciError(
            f"This visit trained {trained}, and the patient's side is now {side}. Start a new "
            f"session, or say --set side={paradigm.side} if you mean to go on with that."
        )


def _side_beside(model: Path) -> tuple[object, object]:
    """The paradigm's name and the side of the session that a model belongs to, if there is one."""
    if not (model.is_dir() or model in used_models(model.parent)):
        return None, None
    description = description_beside(model)
    try:
        return description["paradigm"], description["settings"]["paradigm"]["side"]
    except (LookupError, TypeError):
        return None, None


def tell_of_patient(config: Configuration, rig: Rig, log: SessionLog) -> None:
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
