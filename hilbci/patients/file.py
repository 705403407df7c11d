"""`patient.json`: what belongs to a patient and outlives their sessions.

It has no field for a name, a birth date or free notes, and refuses any key that it does not know.
"""

import datetime
import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, field_validator

from hilbci.actuators.patient_limits import STIMULATOR
from hilbci.config.languages import check_language
from hilbci.config.settings import Names, Settings, read_json
from hilbci.core.errors import HilbciError, cannot, suggest
from hilbci.core.scene import Side
from hilbci.patients.kinds import check_names, completed, part_of
from hilbci.patients.scales import score_in_words
from hilbci.recording.folder import write_json

PATIENT = "patient.json"

PLACE = "display.place"  # it holds for every paradigm
PRESCRIBED = (
    "feedback.trials",
    "safety.false_movement_rate",
    "safety.easiest_rate",
    "display.scene",
    PLACE,
)

_FORMAT = 2


def _check_scale(name: str) -> str:
    if not (name.strip() and name.isprintable()):
        raise ValueError("needs a name on one line, such as ARAT")
    return name.strip()


class ClinicalScore(Settings):
    """The result of one assessment, on a scale such as Fugl-Meyer or ARAT."""

    date: datetime.date
    scale: Annotated[str, Field(max_length=40), AfterValidator(_check_scale)]
    value: float

    @property
    def grade(self) -> str:
        return score_in_words(self.scale, self.value)


class LimitChange(Settings):
    """A limit was set anew. `session` is the first one that used the new value, if any has."""

    date: datetime.date
    limit: str
    before: float
    after: float
    session: str = ""


class Prescription(Settings):
    """The paradigm of the patient's visits, and some of the settings that are in PRESCRIBED."""

    paradigm: str = ""
    set: dict[str, int | float | str] = Field(default_factory=dict)

    @field_validator("set")
    @classmethod
    def _check_keys(cls, settings: dict[str, object]) -> dict[str, object]:
        for key in settings.keys() - PRESCRIBED:
            raise ValueError(f"cannot have '{key}'. {suggest(key, PRESCRIBED)}")
        return settings

    @property
    def in_words(self) -> str:
        settings = [f"{key}={value}" for key, value in self.set.items()]
        return ", ".join(filter(None, [self.paradigm, *settings]))


class Patient(Settings):
    """The file's contents. What is not known is left empty.

    `cap` is a device profile's name or path, and `channels` are its electrodes' names in order.
    `limits` has keys such as left_hand.max_angle, and `changes` is their history.
    """

    format: Literal[1, 2]
    subject: str
    side: Side | None = None
    language: str = ""
    cap: str = ""
    channels: Names = ()
    limits: dict[str, Annotated[float, Field(strict=True)]] = Field(default_factory=dict)
    changes: tuple[LimitChange, ...] = ()
    scores: tuple[ClinicalScore, ...] = ()
    prescription: Prescription = Prescription()


def blank_patient(subject: str) -> Patient:
    return Patient(format=1, subject=subject)


def read_patient(path: Path) -> Patient | None:
    """The patient in this file, or None if there is no such file. Raises HilbciError."""
    if not os.path.lexists(path):
        return None
    remedy = "Mend it, or remove it and enter the patient again with `hilbci patient`."
    patient = read_json(Patient, path, _FORMAT, remedy)
    try:
        completed(patient.limits)
        check_names(change.limit for change in patient.changes)
        if patient.language:
            patient = patient.model_copy(update={"language": check_language(patient.language)})
    except HilbciError as error:
        raise HilbciError(f"{path}: {str(error).removeprefix('--set: ')}") from None
    return patient


def write_patient(folder: Path, patient: Patient) -> None:
    """Replace the file in one step, for `records.change_patient` alone. Raises HilbciError."""
    content = patient.model_dump(mode="json") | {"format": _FORMAT}
    keys = [*patient.limits, *(change.limit for change in patient.changes)]
    if patient.prescription == Prescription() and STIMULATOR not in map(part_of, keys):
        # Another computer with an earlier release can then still read the limits.
        content["format"] = 1
        del content["prescription"]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        write_json(folder / PATIENT, content)
    except OSError as error:
        raise cannot("write", folder / PATIENT, error) from None
