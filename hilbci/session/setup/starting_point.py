"""The settings that `--set` is laid over: from files, or from a session that is resumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.connect import actuator_class
from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError
from hilbci.decoding.method import name_of
from hilbci.devices.channel_list import NamingSettings
from hilbci.devices.drivers import driver_class
from hilbci.devices.profiles import Profile, load_profile
from hilbci.engine.paradigm import Paradigm, load_paradigm
from hilbci.patients.resumption import Resumption
from hilbci.patients.subject import Subject
from hilbci.session.request import Request
from hilbci.session.setup.media_files import with_media_files
from hilbci.session.setup.patient_settings import check_resumed_side, own_settings, prescribed
from hilbci.session.setup.speller import with_letters

_WORDS = ("yes_no.yes", "yes_no.no")


@dataclass(frozen=True)
class StartingPoint:
    """Only the paradigm has the request's overrides in it already."""

    paradigm_name: str
    paradigm: Paradigm
    profile: Profile
    actuators: Mapping[str, ActuatorSettings]


def resolve_paradigm(request: Request, subject: Subject) -> tuple[Path, Paradigm]:
    """The paradigm's file, and its settings for this patient, with the request's overrides."""
    path = find_file("paradigms", request.paradigm)
    paradigm = load_paradigm(path)
    beneath = prescribed(path.stem, subject)
    beneath |= own_settings(path.stem, paradigm, request, subject.patient, subject.side)
    return path, _overridden(paradigm, beneath, request, path.parent)


def from_files(request: Request, subject: Subject) -> StartingPoint:
    path, paradigm = resolve_paradigm(request, subject)
    profile = load_profile(request.device)
    names = actuators_in_use(paradigm, request.actuators)
    actuators = {name: _schema(name, request)() for name in names}
    return StartingPoint(path.stem, paradigm, profile, actuators)


def resumed_request(request: Request, resumption: Resumption) -> Request:
    """The request, with whom and what the visit was for. Nothing is armed because it once was."""
    start = resumption.last.start
    settings = resumption.settings
    prior = None
    channels: Sequence[str] = ()
    if resumption.model is None:
        channels = start.decoded_channels
        if settings.get("prior"):
            prior = Path(settings["prior"])
    return replace(
        request,
        resumes=resumption.last.folder,
        subject=start.subject,
        paradigm=start.paradigm,
        device=start.profile or settings["device"]["driver"],
        # A simulated person must not repeat the noise that the model has learnt.
        seed=start.seed + 1,
        model=resumption.model,
        prior=prior,
        channels=channels,
        actuators=tuple(settings["actuators"]),
        accept_model=request.accept_model or resumption.model_was_accepted,
    )


def from_session(request: Request, subject: Subject, resumption: Resumption) -> StartingPoint:
    """`request` is from `resumed_request`."""
    source = resumption.last.folder
    settings = resumption.settings
    beneath: dict[str, object] = {}
    if rate := resumption.false_movement_rate:
        beneath["safety.false_movement_rate"] = rate
    stored = validate(Paradigm, settings["paradigm"], source)
    paradigm = _overridden(stored, beneath, request, source)
    actuators = {
        name: validate(_schema(name, request), values, source, name)
        for name, values in settings["actuators"].items()
    }
    check_resumed_side(resumption, paradigm, request, subject.side)
    profile = _stored_profile(request.device, resumption)
    return StartingPoint(request.paradigm, paradigm, profile, actuators)


def actuators_in_use(paradigm: Paradigm, chosen: Sequence[str]) -> list[str]:
    """The `chosen` ones replace the paradigm's own, except one that shows an answer on screen."""
    kept = list(paradigm.actuators)
    if chosen:
        kept = [name for name in kept if actuator_class(name).on_screen]
    return list(dict.fromkeys([*chosen, *kept]))


def _overridden(
    paradigm: Paradigm, beneath: Mapping[str, object], request: Request, folder: Path
) -> Paradigm:
    overrides = dict(beneath)
    for key, value in request.overrides.items():
        # A paradigm that asks questions has its own words, which the on-screen answer follows.
        if key in _WORDS:
            overrides[key.replace("yes_no.", "answer.")] = value
        else:
            overrides[key] = value
    if request.decoder:
        overrides["decoder.name"] = name_of(request.decoder)
    if "calibration.trials" in overrides:
        overrides.setdefault("calibration.least_trials", 0)
    paradigm = with_letters(apply_overrides(paradigm, overrides), folder, overrides)
    return with_media_files(paradigm, folder, overrides)


def _stored_profile(name: str, resumption: Resumption) -> Profile:
    values = dict(resumption.settings["device"])
    driver = values.pop("driver")
    settings = validate(driver_class(driver).schema, values, resumption.last.folder)
    if resumption.last.start.own_channel_names and isinstance(settings, NamingSettings):
        settings = settings.with_channels_from_command_line()
    return Profile(name, "", driver, settings)


def _schema(name: str, request: Request) -> type[ActuatorSettings]:
    actuator = actuator_class(name)
    if actuator.real and not request.actuators:
        raise HilbciError(f"'{name}' is real hardware. To let it move, name it with --actuator.")
    if actuator.real and request.speed != 1:
        raise HilbciError(f"'{name}' is real hardware and runs in real time. Leave out --speed.")
    return actuator.schema
