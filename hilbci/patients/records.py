"""Reading and changing what is known of a patient."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path

from hilbci.config.catalog import builtin_files, device_plugins, find_file
from hilbci.config.languages import check_language
from hilbci.config.overrides import apply_overrides, flattened
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError
from hilbci.devices.profiles import load_profile
from hilbci.engine.paradigm import load_paradigm
from hilbci.patients.earlier_limits import limits_in_latest_sessions, limits_last_used
from hilbci.patients.file import (
    PATIENT,
    PLACE,
    ClinicalScore,
    LimitChange,
    Patient,
    Prescription,
    blank_patient,
    read_patient,
    write_patient,
)
from hilbci.patients.kinds import (
    DEFAULTS,
    KINDS,
    Limits,
    change_in_words,
    completed,
    is_wider,
    narrowest,
    only_for,
    part_of,
)
from hilbci.patients.locks import only_writer
from hilbci.patients.scales import as_number, check_value, spelled_as_before
from hilbci.recording.folder import check_subject
from hilbci.recording.people import known, same_person


def load_patient(folder: Path, subject: str) -> Patient:
    """The patient whose folder this is. With no file yet, their sessions give the limits.

    Nothing is known of an anonymous subject. Raises HilbciError if the file cannot be trusted.
    """
    check_subject(subject)
    blank = blank_patient(subject)
    if not known(subject):
        return blank
    patient = read_patient(folder / PATIENT)
    if patient is None:
        return blank.model_copy(update={"limits": limits_in_latest_sessions(folder, subject)})
    if not same_person(patient.subject, subject):
        raise HilbciError(
            f"{folder / PATIENT} is for {patient.subject}, and not for {subject}. Move it back to "
            "its own folder, or correct its subject if the pseudonym has changed."
        )
    return patient


def load_named_patient(folder: Path, subject: str) -> Patient:
    """The same, for someone who is about to change the file."""
    patient = load_patient(folder, subject)
    if not known(subject):
        raise HilbciError(f"Nothing is kept for '{subject}'. Use a pseudonym, such as P01.")
    return patient


def change_patient(
    folder: Path, subject: str, change: Callable[[Patient], Patient], must_exist: bool = False
) -> tuple[Patient, list[str]]:
    """Read the file, change it and write it, with no other writer in between.

    Returns the patient, and a sentence for each limit that has become wider, by this change or by
    hand before it. A file that would say nothing is made only if it `must_exist`. Raises
    HilbciError, and then has written nothing.
    """
    with only_writer(folder):
        stored = load_named_patient(folder, subject)
        patient = change(with_edits_by_hand(stored, folder))
        is_first = not (folder / PATIENT).exists()
        if patient != stored or (is_first and (must_exist or patient.limits)):
            write_patient(folder, patient)
    return patient, widened_since(stored, patient)


def note_first_use(folder: Path, used: Collection[LimitChange], session: str) -> None:
    """If this cannot be written, the next session only speaks of a widening once more."""
    with suppress(HilbciError), only_writer(folder):
        if used and (patient := read_patient(folder / PATIENT)):
            changes = [
                change.model_copy(update={"session": session}) if change in used else change
                for change in patient.changes
            ]
            write_patient(folder, patient.model_copy(update={"changes": tuple(changes)}))


def with_edits_by_hand(patient: Patient, folder: Path) -> Patient:
    """The patient with a record of each limit that is no longer as hilbci last knew it."""
    recorded = {change.limit: change.after for change in patient.changes}
    before = DEFAULTS | limits_last_used(folder, patient.subject) | recorded
    return _with_changes(patient, before, completed(patient.limits))


def with_limits(patient: Patient, given: Mapping[str, object]) -> Patient:
    """The patient with these limits, and a record of each change. Raises HilbciError."""
    after = completed({**patient.limits, **given})
    changed = _with_changes(patient, completed(patient.limits), after)
    # A joint is stored whole, so that no later default can widen it.
    limits = only_for({part_of(key) for key in (*patient.limits, *given)}, after)
    return changed.model_copy(update={"limits": limits})


def _with_changes(patient: Patient, before: Limits, after: Limits) -> Patient:
    changes = [
        LimitChange(date=date.today(), limit=key, before=before[key], after=after[key])
        for key in KINDS
        if after[key] != before[key]
    ]
    return patient.model_copy(update={"changes": (*patient.changes, *changes)})


def widened_since(before: Patient, after: Patient) -> list[str]:
    """What one change of the file allows that was not allowed before it, in sentences."""
    sentences = widenings(after.changes[len(before.changes) :])
    if before.side and after.side != before.side:
        sentences.append(f"The side is changed from {before.side} to {after.side or 'both'}.")
    return sentences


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


def with_prescription(
    patient: Patient, paradigm: str | None, settings: Mapping[str, object]
) -> Patient:
    """With these changes to the prescription. What is empty is removed. Raises HilbciError."""
    before = patient.prescription
    name = before.paradigm if paradigm is None else paradigm
    if name and name not in builtin_files("paradigms"):
        name = str(find_file("paradigms", name).resolve())
    kept = {key: value for key, value in before.set.items() if name or key == PLACE}
    given = {key: value for key, value in {**kept, **settings}.items() if value not in ("", None)}
    if not name and given.keys() - {PLACE}:
        raise HilbciError("A dose or a difficulty is for one paradigm. Name it, with --paradigm.")
    own = load_paradigm(find_file("paradigms", name or "rehab_hand"))
    checked = flattened(apply_overrides(own, given), "")
    values = {"paradigm": name, "set": {key: checked[key] for key in given}}
    prescription = validate(Prescription, values, "The prescription")
    return patient.model_copy(update={"prescription": prescription})


def cap_name(device: str) -> str:
    """A built-in profile's name, or else a path that holds from any working folder."""
    if device in (*builtin_files("devices"), *device_plugins()):
        return device
    return str(find_file("devices", device).resolve())


def with_score(patient: Patient, day: date, scale: str, value: object) -> Patient:
    """The patient with this score in place of that day's on the scale. None only removes it."""
    scale = spelled_as_before(scale, (score.scale for score in patient.scores))
    value = as_number(scale, value)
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
    check_value(score.scale, score.value)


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
