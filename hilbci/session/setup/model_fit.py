"""Is a stored model the right one for this person, these movements and this signal?"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.core.scene import movement_name
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.origin import Origin
from hilbci.devices.device import Device
from hilbci.devices.simulation.playback import PlaybackDevice
from hilbci.devices.simulation.recorded_person import RecordedPerson
from hilbci.engine.paradigm import Paradigm
from hilbci.patients.resumption import SAME_SITTING, Resumption, read_visit
from hilbci.recording.folder import EXCLUSIONS, description_beside, session_beside, used_models
from hilbci.recording.people import ANONYMOUS, known, same_person, subject_of
from hilbci.recording.recording import RecordingFile
from hilbci.session.request import Request
from hilbci.session.setup.configuration import Configuration


@dataclass(frozen=True)
class ModelFit:
    """What is known to be amiss, as sentences for the operator."""

    mismatches: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # worth a warning, though nothing is known to be wrong
    other_person: bool = False
    held_out: bool = True  # false where the model has learnt from the recording that is played
    another_day: bool = False  # the model is known to be from another sitting


def person_in(request: Request, device: Device) -> str:
    """The pseudonym of whoever gives the signal, or nothing where it is not known."""
    if not known(request.subject) and isinstance(device, PlaybackDevice):
        return subject_of(device.file)
    return known(request.subject)


def judge_fit(request: Request, config: Configuration, device: Device) -> ModelFit:
    """Compare the model, or the prior, with what is known of this session."""
    model = config.model
    learnt_from_it = has_learnt_from(model or config.method.prior, device)
    mismatches = []
    if learnt_from_it:
        mismatches.append(
            f"The {'model' if model else 'prior'} was trained on this very recording, so no "
            "score here shows that the person has control."
        )
    if model is None or request.model is None:
        return ModelFit(tuple(mismatches), held_out=not learnt_from_it, another_day=bool(model))
    origin = _origin_of(model, request.model)
    subject = person_in(request, device)
    strangers = list(_other_people(model, origin, subject, device.info.simulated))
    mismatches += [*strangers, *_other_movements(origin, config.paradigm)]
    doubts = tuple(_doubts(model, origin, subject, request.model))
    if not config.resumption and _is_older_than_review(request.model):
        doubts += (
            "The model was trained before trials of its session were dropped, so its proof of "
            "control still counts them. Press Train again in the console, and use that model.",
        )
    return ModelFit(
        tuple(mismatches), doubts, bool(strangers), not learnt_from_it, _is_old(request.model)
    )


def _is_old(model: Path) -> bool:
    with suppress(LookupError, TypeError, ValueError):
        started = datetime.fromisoformat((description_beside(model) or {})["started"])
        return datetime.now().astimezone() - started.astimezone() > SAME_SITTING
    return False


def has_learnt_from(model: Model | None, device: Device) -> bool:
    """Whether the device plays a recording that trained the model."""
    return model is not None and any(map(model.was_trained_on, played_files(device)))


def played_files(device: Device) -> Sequence[RecordingFile]:
    if isinstance(device, PlaybackDevice):
        return [device.file]
    return device.files if isinstance(device, RecordedPerson) else []


def _is_older_than_review(model: Path) -> bool:
    session = session_beside(model)
    if session is None or not (session / EXCLUSIONS).exists():
        return False
    if not (model.is_dir() or model in used_models(session)):
        return False
    with suppress(HilbciError):
        return Resumption(session.name, read_visit(session), []).must_train_again
    return False


def _origin_of(model: Model, path: Path) -> Origin:
    """A model of format 1 knows nothing of it, but the session that calibrated it does."""
    if model.format != 1:
        return model.origin
    description = description_beside(path)
    if description is None:
        return model.origin
    try:
        cues = description["settings"]["paradigm"]["cues"]
        return Origin(
            subjects=tuple(filter(known, [description["subject"]])),
            movements={k: movement_name(cue["side"], cue["movement"]) for k, cue in cues.items()},
        )
    except (LookupError, TypeError, ValueError, AttributeError):
        return model.origin


def _other_people(model: Model, origin: Origin, subject: str, simulated: bool) -> Iterator[str]:
    if model.simulated and not simulated:
        yield "The model was trained on the simulated person, and fits nobody real."
    both_are_named = subject and origin.subjects
    if both_are_named and not any(same_person(subject, name) for name in origin.subjects):
        yield (
            f"The model is from {', '.join(origin.subjects)}, and this session is for {subject}. "
            "Its accuracy holds only for whoever calibrated it. Check --subject and --model."
        )


def _other_movements(origin: Origin, paradigm: Paradigm) -> Iterator[str]:
    for label, asked in paradigm.movements.items():
        if (learnt := origin.movements.get(label, asked)) != asked:
            yield (
                f"The model has learnt the {learnt.replace('_', ' ')}, and this session asks for "
                f"the {asked.replace('_', ' ')}. Leave out --model to calibrate for it."
            )
            return


def _doubts(model: Model, origin: Origin, subject: str, path: Path) -> Iterator[str]:
    if model.people > 1:
        yield (
            f"The model was trained on {model.people} people. Its accuracy is theirs, and does "
            "not show that this person has control; --prior with a short calibration would."
        )
    elif origin.subjects and not subject:
        yield (
            f"The model is from {origin.subjects[0]}, and this session names nobody. Its accuracy "
            "holds only for whoever calibrated it. Check --subject and --model."
        )
    elif subject and not origin.subjects and description_beside(path):
        yield (
            f"The model is from a session of {ANONYMOUS}, and this one is for {subject}. Its "
            "accuracy holds only for whoever calibrated it. Check --subject and --model."
        )
    elif subject and not origin.subjects:
        yield (
            f"The model does not say whose it is. Check that it is {subject}'s; "
            "`hilbci train --subject` makes one that does."
        )
    if model.format == 1 and model.people == 1:
        yield (
            "The model has no record of its electrodes, so they are compared only with the start "
            "of this session. `hilbci train` on its recording makes one that has."
        )
