"""Applies a patient's file to what the operator has asked for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.rehab import JOINTS
from hilbci.config.overrides import apply_overrides
from hilbci.core.errors import HilbciError
from hilbci.engine.paradigm import Paradigm
from hilbci.patients.file import (
    PATIENT,
    LimitChange,
    Patient,
    blank_patient,
    write_patient,
)
from hilbci.patients.kinds import Limits, limits_of, narrowest, setting_key
from hilbci.patients.records import cap_name, load_patient, widenings, with_limits
from hilbci.recording.folder import description_beside, used_models
from hilbci.recording.people import known, same_person
from hilbci.session.request import RecordingRequest

AnyRequest = TypeVar("AnyRequest", bound=RecordingRequest)


@dataclass(frozen=True)
class Subject:
    """Who a command is for. `folder` is None where nothing is kept for them."""

    patient: Patient
    folder: Path | None

    @classmethod
    def of(cls, name: str, folder: Path) -> "Subject":
        """A session that was moved out of its subject's folder has no patient's file."""
        if not (known(name) and same_person(folder.name, name)):
            return cls(blank_patient(name), None)
        return cls(load_patient(folder, name), folder)

    def keep_limits(
        self, given: Limits, in_force: Limits, session: str
    ) -> tuple[list[str], list[str]]:
        """Store the `given` limits, and note that `session` uses those that are `in_force`.

        Returns a sentence for each limit that has been widened since a session last used it, and
        a warning if the file cannot be written.
        """
        if self.folder is None:
            return [], []
        widened = []
        try:
            is_first = not (self.folder / PATIENT).exists()
            stored = self.patient
            if not is_first:
                # Another command may have changed the file since it was read.
                stored = load_patient(self.folder, self.patient.subject)
            patient = with_limits(stored, given)
            used = {key for key, _ in in_force.items() & patient.limits.items()}
            new = [each for each in patient.changes if not each.session and each.limit in used]
            widened = widenings(new)
            if new or patient.limits != stored.limits or (patient.limits and is_first):
                write_patient(self.folder, _marked(patient, new, session))
        except HilbciError as error:
            return widened, [f"The limits hold now, but are not kept for later visits. {error}"]
        return widened, []


def _marked(patient: Patient, used: Collection[LimitChange], session: str) -> Patient:
    changes = []
    for change in patient.changes:
        if change in used:
            changes.append(change.model_copy(update={"session": session}))
        else:
            changes.append(change)
    return patient.model_copy(update={"changes": tuple(changes)})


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
    name: str, paradigm: Paradigm, patient: Patient, model: Path | None
) -> dict[str, object]:
    """The paradigm's settings that follow from the patient, and from the model's session."""
    settings: dict[str, object] = {}
    if patient.language:
        settings["display.language"] = patient.language
    if patient.side and trains_a_side(paradigm):
        settings["side"] = patient.side
    if model:
        earlier_name, side = _side_beside(model)
        if side in ("left", "right") and (trains_a_side(paradigm) or earlier_name == name):
            settings["side"] = side
    return settings


def limited(
    defaults: Mapping[str, ActuatorSettings], overrides: Mapping[str, object], standing: Limits
) -> tuple[dict[str, ActuatorSettings], dict[str, float]]:
    """Each actuator's settings with the `standing` limits, and over those the `overrides`.

    Also returns the limits that the overrides give.
    """
    chosen = {}
    tables = []
    for name, settings in defaults.items():
        chosen[name] = _with_limits(name, settings, standing, overrides)
        values = limits_of(chosen[name])
        tables.append({key: values[key] for key in values if setting_key(name, key) in overrides})
    return chosen, narrowest(*tables)


def _with_limits(
    name: str, settings: ActuatorSettings, limits: Limits, overrides: Mapping[str, object]
) -> ActuatorSettings:
    own = limits.keys() & limits_of(settings).keys()
    beneath = {setting_key(name, key): limits[key] for key in own}
    return apply_overrides(settings, {**beneath, **overrides}, name)


def _side_beside(model: Path) -> tuple[object, object]:
    """The paradigm's name and the side of the session that a model belongs to, if there is one."""
    if not (model.is_dir() or model in used_models(model.parent)):
        return None, None
    description = description_beside(model)
    try:
        return description["paradigm"], description["settings"]["paradigm"]["side"]
    except (LookupError, TypeError):
        return None, None
