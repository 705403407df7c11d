"""Applies a patient's file to what the operator has asked for."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from hilbci.actuators.rehab import JOINTS
from hilbci.core.errors import HilbciError
from hilbci.core.scene import Side
from hilbci.engine.paradigm import Paradigm
from hilbci.patients.file import PLACE, Patient
from hilbci.patients.records import cap_name
from hilbci.patients.resumption import Resumption
from hilbci.patients.subject import Subject
from hilbci.recording.folder import description_beside, used_models
from hilbci.session.request import RecordingRequest, Request
from hilbci.session.setup.study import next_visit_number, study_of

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


def todays_paradigm(subject: Subject) -> str:
    """That of the patient's study, or else of their prescription, or nothing."""
    if register := study_of(subject):
        return register.study.paradigm
    return subject.patient.prescription.paradigm


def todays_visit(subject: Subject) -> str:
    """The same in words, for the operator."""
    register = study_of(subject)
    if register and subject.own_folder:
        study = register.study
        number = next_visit_number(subject.own_folder)
        return f"Next is visit {number} of {study.visits} in the study {study.name}."
    words = subject.patient.prescription.in_words
    return f"Prescribed: {words}" if words else ""


def prescribed(name: str, subject: Subject) -> dict[str, object]:
    """The settings that the patient's study, or else their prescription, gives this paradigm."""
    prescription = subject.patient.prescription
    settings: dict[str, object] = {
        key: value for key, value in prescription.set.items() if key == PLACE
    }
    register = study_of(subject)
    if register and name == register.paradigm_name:
        return register.study.set | settings
    return dict(prescription.set) if name == Path(prescription.paradigm).stem else settings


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
