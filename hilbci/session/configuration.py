"""Resolves a request's files and `--set` values, and refuses bad ones before any device opens."""

from collections.abc import Mapping
from dataclasses import dataclass

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.connect import actuator_class
from hilbci.core.catalog import find_file
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.core.overrides import apply_overrides, check_keys
from hilbci.decoding.method import Method
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import load_model
from hilbci.decoding.training import MIN_TRIALS_PER_CLASS
from hilbci.devices.profiles import Profile, load_profile
from hilbci.engine.paradigm import Paradigm, load_paradigm
from hilbci.recording.folder import check_subject
from hilbci.session.request import Request
from hilbci.session.source import device_overrides, tuned


@dataclass(frozen=True)
class Configuration:
    paradigm_name: str
    paradigm: Paradigm
    profile: Profile
    actuators: Mapping[str, ActuatorSettings]
    model: Model | None
    method: Method


def configure(request: Request) -> Configuration:
    check_subject(request.subject)
    path = find_file("paradigms", request.paradigm)
    original, profile = load_paradigm(path), load_profile(request.device)
    overrides = device_overrides(request, profile)
    paradigm = apply_overrides(original, overrides)
    defaults = {
        name: _actuator_defaults(name, request) for name in request.actuators or paradigm.actuators
    }
    check_keys(overrides, {"": original, "device": profile.settings, **defaults})
    profile = tuned(profile, overrides, request.speed)
    model = load_model(request.model) if request.model else None
    if model:
        _check_model(model, paradigm, request)
    else:
        _check_calibration(paradigm)
    actuators = {name: apply_overrides(value, overrides, name) for name, value in defaults.items()}
    return Configuration(path.stem, paradigm, profile, actuators, model, _method(paradigm, request))


def _method(paradigm: Paradigm, request: Request) -> Method:
    decoder, cues = paradigm.decoder, paradigm.active_cues
    frequencies = {name: cue.frequency for name, cue in cues.items() if cue.frequency}
    if frequencies and len(set(frequencies.values())) < len(cues):
        raise HilbciError("Give every cue a frequency of its own, or none of them.")
    prior = load_model(request.prior) if request.prior else None
    method = Method(decoder.name, decoder.window, decoder.band, decoder.clean, frequencies, prior)
    method.recipe((REST, *cues))
    return method


def _actuator_defaults(name: str, request: Request) -> ActuatorSettings:
    actuator = actuator_class(name)
    if actuator.real and not request.actuators:
        raise HilbciError(f"'{name}' is real hardware. To let it move, name it with --actuator.")
    if actuator.real and request.speed != 1:
        raise HilbciError(f"'{name}' is real hardware and runs in real time. Leave out --speed.")
    return actuator.schema()


def _check_calibration(paradigm: Paradigm) -> None:
    needed = MIN_TRIALS_PER_CLASS * len(paradigm.active_cues)
    if paradigm.calibration.trials < needed:
        raise HilbciError(
            f"calibration.trials is {paradigm.calibration.trials}, and training needs at least "
            f"{needed}. Raise it, or skip calibration with --model."
        )


def _check_model(model: Model, paradigm: Paradigm, request: Request) -> None:
    if missing := [label for label in (REST, *paradigm.active_cues) if label not in model.classes]:
        raise HilbciError(
            f"The model knows {', '.join(model.classes)}, but this session also needs "
            f"{', '.join(missing)}. Use another model or `side`, or leave out --model to calibrate."
        )
    if problem := paradigm.too_short_for(model.window / model.sfreq, tasks=("cue",)):
        raise HilbciError(f"With this model, {problem}.")
    if request.prior:
        raise HilbciError("--prior shapes a calibration, and --model skips it. Leave one out.")
    if request.channels:
        raise HilbciError("A model brings its own channels. Leave out --channels or --model.")
    if not paradigm.feedback.trials:
        raise HilbciError("With --model and feedback.trials=0 there is nothing to run. Raise it.")
