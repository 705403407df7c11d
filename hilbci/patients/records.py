"""Reading and changing what is known of a patient."""

from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path

from hilbci.config.catalog import builtin_files, device_plugins, find_file
from hilbci.config.languages import check_language
from hilbci.config.overrides import apply_overrides
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError
from hilbci.devices.profiles import load_profile
from hilbci.patients.earlier_limits import limits_in_latest_sessions
from hilbci.patients.file import (
    PATIENT,
    ClinicalScore,
    LimitChange,
    Patient,
    blank_patient,
    read_patient,
)
from hilbci.patients.kinds import (
    KINDS,
    change_in_words,
    check_names,
    completed,
    is_wider,
    narrowest,
    only_for,
    part_of,
)
from hilbci.recording.folder import check_subject
from hilbci.recording.people import known, same_person

# The Fugl-Meyer's parts have lower tops, such as 66 for the arm.
_TOP_SCORES = {"ARAT": 57, "Fugl-Meyer": 226}
USUAL_SCALES = tuple(_TOP_SCORES)


def load_patient(folder: Path, subject: str) -> Patient:
    """The patient whose folder this is. With no file yet, their sessions give the limits.

    Nothing is known of an anonymous subject. Raises HilbciError if the file cannot be trusted.
    """
    check_subject(subject)
    blank = blank_patient(subject)
    if not known(subject):
        return blank
    patient = read_patient(folder)
    if patient is None:
        return blank.model_copy(update={"limits": limits_in_latest_sessions(folder, subject)})
    if not same_person(patient.subject, subject):
        raise HilbciError(
            f"{folder / PATIENT} is for {patient.subject}, and not for {subject}. Move it back to "
            "its own folder, or correct its subject if the pseudonym has changed."
        )
    try:
        completed(patient.limits)
        check_names(change.limit for change in patient.changes)
        if patient.language:
            patient = patient.model_copy(update={"language": check_language(patient.language)})
    except HilbciError as error:
        problem = str(error).removeprefix("--set: ")
        raise HilbciError(f"{folder / PATIENT}: {problem}") from None
    return patient


def load_named_patient(folder: Path, subject: str) -> Patient:
    """The same, for someone who is about to change the file."""
    patient = load_patient(folder, subject)
    if not known(subject):
        raise HilbciError(f"Nothing is kept for '{subject}'. Use a pseudonym, such as P01.")
    return patient


def look_alikes(folder: Path, subject: str) -> list[str]:
    """A warning for each other folder whose pseudonym is another spelling of this one."""
    warnings = []
    for other in sorted(folder.parent.glob("*/")):
        is_alike = other.name != subject and same_person(other.name, subject)
        # Where names ignore case, both spellings reach one folder.
        if known(subject) and is_alike and not (folder.exists() and other.samefile(folder)):
            warnings.append(
                f"There is also a folder for {other.name}, whose limits do not apply to {subject}. "
                f"If that is the same person, stop, and use {other.name}."
            )
    return warnings


def with_limits(patient: Patient, given: Mapping[str, object]) -> Patient:
    """The patient with these limits, and a record of each change. Raises HilbciError."""
    before = completed(patient.limits)
    after = completed({**patient.limits, **given})
    changes = [
        LimitChange(date=date.today(), limit=key, before=before[key], after=after[key])
        for key in KINDS
        if after[key] != before[key]
    ]
    # A joint is stored whole, so that no later default can widen it.
    limits = only_for({part_of(key) for key in (*patient.limits, *given)}, after)
    return patient.model_copy(update={"limits": limits, "changes": (*patient.changes, *changes)})


def widenings(changes: Collection[LimitChange]) -> list[str]:
    """A sentence for each limit that is now wider than it was before one of these changes."""
    sentences = []
    for key in dict.fromkeys(change.limit for change in changes):
        own = [change for change in changes if change.limit == key]
        before = narrowest(*({key: change.before} for change in own))[key]
        if is_wider(key, own[-1].after, before):
            words = change_in_words(key, before, own[-1].after)
            sentences.append(f"{words[0].upper()}{words[1:]}.")
    return sentences


def with_details(patient: Patient, details: Mapping[str, object]) -> Patient:
    """The patient with another side, language, cap or channel names. Raises HilbciError."""
    values = {**patient.model_dump(), **details}
    if values["cap"]:
        values["cap"] = cap_name(str(values["cap"]))
    if values["cap"] != patient.cap and "channels" not in details:
        values["channels"] = ()  # they were those of the other cap
    if values["language"]:
        values["language"] = check_language(str(values["language"]))
    changed = validate(Patient, values, "The patient's file")
    if "cap" in details or "channels" in details:
        _check_cap(changed)
    return changed


def cap_name(device: str) -> str:
    """A built-in profile's name, or else a path that holds from any working folder."""
    if device in (*builtin_files("devices"), *device_plugins()):
        return device
    return str(find_file("devices", device).resolve())


def with_score(patient: Patient, day: date, scale: str, value: object) -> Patient:
    """The patient with this score in place of that day's on the scale. None only removes it."""
    spellings = (*(score.scale for score in patient.scores), *USUAL_SCALES)
    scale = next((name for name in spellings if _plain(name) == _plain(scale)), scale)
    scores = [score for score in patient.scores if (score.date, score.scale) != (day, scale)]
    if value is None and len(scores) == len(patient.scores):
        raise HilbciError(f"There is no {scale} score of {day} to remove. Check the date.")
    if value is not None:
        score = validate(ClinicalScore, {"date": day, "scale": scale, "value": value}, "The score")
        _check_score(score)
        scores.append(score)
    scores.sort(key=lambda score: score.date)
    return patient.model_copy(update={"scores": tuple(scores)})


def _check_score(score: ClinicalScore) -> None:
    if score.date > date.today():
        raise HilbciError(f"{score.date} has not come yet. Give the day of the assessment.")
    top = _TOP_SCORES.get(score.scale)
    if top and not 0 <= score.value <= top:
        raise HilbciError(f"{score.scale} goes from 0 to {top}, not to {score.value:g}. Check it.")


def _check_cap(patient: Patient) -> None:
    if not patient.cap:
        if patient.channels:
            raise HilbciError("Channel names belong to a cap. Name it too, as in --cap gnautilus.")
        return
    profile = load_profile(patient.cap)
    if profile.driver_name == "playback":
        raise HilbciError(f"{patient.cap} is no device profile. See `hilbci list`.")
    if not patient.channels:
        return
    if "channels" not in type(profile.settings).model_fields:
        raise HilbciError(f"{profile.name} has no use for channel names. Leave them out.")
    apply_overrides(profile.settings, {"device.channels": patient.channels}, "device")


def _plain(scale: str) -> str:
    """Fugl-Meyer and "fugl meyer" are one scale."""
    return "".join(scale.casefold().replace("-", " ").split())
