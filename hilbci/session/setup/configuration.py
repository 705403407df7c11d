"""Resolves a request's files and `--set` values, and refuses bad ones before any device opens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.actuators.connect import actuator_class
from hilbci.config.catalog import find_file
from hilbci.config.overrides import apply_overrides, check_keys
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import REST
from hilbci.core.flicker import check_showable
from hilbci.decoding.method import Method
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import load_model
from hilbci.decoding.training import trials_needed
from hilbci.devices.profiles import Profile, load_profile
from hilbci.engine.paradigm import Paradigm, load_paradigm
from hilbci.engine.sections import STAGES
from hilbci.recording.cues import parse_event_map
from hilbci.recording.folder import check_subject
from hilbci.session.control.base import Control
from hilbci.session.control.choice import control_class
from hilbci.session.request import Request
from hilbci.session.setup.device import device_overrides, tuned
from hilbci.session.setup.option_sounds import with_sound_files

_WORDS = ("yes_no.yes", "yes_no.no")


@dataclass(frozen=True)
class Configuration:
    """A request with its files read and its settings checked. Nothing is open yet."""

    paradigm_name: str
    paradigm: Paradigm
    profile: Profile
    actuators: Mapping[str, ActuatorSettings]
    model: Model | None
    method: Method
    control: type[Control]


def resolve_paradigm(request: Request) -> tuple[Path, Paradigm]:
    """The paradigm's file, and its settings with the request's overrides."""
    path = find_file("paradigms", request.paradigm)
    overrides = {}
    for key, value in request.overrides.items():
        # A paradigm that asks questions has its own words, which the on-screen answer follows.
        if key in _WORDS:
            overrides[key.replace("yes_no.", "answer.")] = value
        else:
            overrides[key] = value
    if "calibration.trials" in overrides:
        overrides.setdefault("calibration.least_trials", 0)
    paradigm = apply_overrides(load_paradigm(path), overrides)
    return path, with_sound_files(paradigm, path.parent, overrides)


def configure(request: Request) -> Configuration:
    """Raises HilbciError for anything that is wrong and can be known without the device."""
    check_subject(request.subject)
    path, paradigm = resolve_paradigm(request)
    profile = load_profile(request.device)
    overrides = device_overrides(request, profile)
    names = actuators_in_use(paradigm, request.actuators)
    defaults = {name: _actuator_defaults(name, request) for name in names}
    check_keys(overrides, {"": paradigm, "device": profile.settings, **defaults})
    is_assembled = profile.driver_name == "recorded_person"
    if is_assembled and request.events:
        overrides["device.events"] = ",".join(map("=".join, request.events.items()))
    profile = tuned(profile, overrides, request.speed)
    plays_a_file = profile.driver_name == "playback"

    model = _load_if_given(request.model)
    if request.events and plays_a_file:
        paradigm = _with_recorded_cues(paradigm, set(request.events.values()), model)
    if is_assembled:
        paradigm = _for_recorded_person(paradigm, profile)
    method = method_for(paradigm, request.prior)
    control = control_class(paradigm)
    _, recipe = method.recipe(paradigm.classes)
    if model:
        _check_model(model, paradigm, control, request)
    else:
        check_calibration(paradigm, trials_needed(recipe))
    if not plays_a_file:
        _check_flicker(paradigm)

    words = answer_words(paradigm)
    actuators = {
        name: apply_overrides(value, words | overrides, name) for name, value in defaults.items()
    }
    return Configuration(path.stem, paradigm, profile, actuators, model, method, control)


def answer_words(paradigm: Paradigm) -> dict[str, object]:
    """The settings with which the on-screen answer takes its words from the paradigm."""
    return {"yes_no.yes": paradigm.word("yes"), "yes_no.no": paradigm.word("no")}


def method_for(paradigm: Paradigm, prior: Path | None) -> Method:
    """How this paradigm is decoded. `prior` is the file of other people's model."""
    decoder = paradigm.decoder
    others = _load_if_given(prior)
    return Method(
        decoder.name, paradigm.window, decoder.band, decoder.clean, paradigm.frequencies, others
    )


def actuators_in_use(paradigm: Paradigm, chosen: Sequence[str]) -> list[str]:
    """The `chosen` ones replace the paradigm's own, except one that shows an answer on screen."""
    kept = list(paradigm.actuators)
    if chosen:
        kept = [name for name in kept if actuator_class(name).on_screen]
    return list(dict.fromkeys([*chosen, *kept]))


def _load_if_given(path: Path | None) -> Model | None:
    if path is None:
        return None
    return load_model(path)


def _with_recorded_cues(paradigm: Paradigm, named: set[str], model: Model | None) -> Paradigm:
    """A recording may have fewer classes than the paradigm."""
    for label in named - {*paradigm.cues, REST}:
        raise HilbciError(
            f"--events: the paradigm has no cue '{label}'. {suggest(label, [*paradigm.cues, REST])}"
        )
    kept = set(named)
    if model:
        kept.update(model.classes)
    values = paradigm.model_dump()
    values["cues"] = {name: cue for name, cue in values["cues"].items() if name in kept}
    for stage in STAGES:
        order = values[stage]["order"]
        if not set(order) <= {*values["cues"], *values["options"]}:
            values[stage]["order"] = ()
    return validate(Paradigm, values, "With only the cues that --events names")


def _for_recorded_person(paradigm: Paradigm, profile: Profile) -> Paradigm:
    """Their rests never saw our picture, so watching would only use up what calibration needs."""
    named = set(parse_event_map(profile.settings.model_dump()["events"]).values())
    if named:
        paradigm = _with_recorded_cues(paradigm, named, None)
    watch = paradigm.watch.model_copy(update={"calibration": 0})
    return paradigm.model_copy(update={"watch": watch})


def _actuator_defaults(name: str, request: Request) -> ActuatorSettings:
    actuator = actuator_class(name)
    if actuator.real and not request.actuators:
        raise HilbciError(f"'{name}' is real hardware. To let it move, name it with --actuator.")
    if actuator.real and request.speed != 1:
        raise HilbciError(f"'{name}' is real hardware and runs in real time. Leave out --speed.")
    return actuator.schema()


def check_calibration(paradigm: Paradigm, per_class: int) -> None:
    """Refuse a calibration that has too few trials to train on."""
    stage = paradigm.calibration
    order = stage.order or list(paradigm.active_cues)
    if missing := paradigm.active_cues.keys() - set(order):
        raise HilbciError(f"calibration.order never gives {', '.join(sorted(missing))}. Add it.")
    rarest = min(order.count(cue) for cue in order)
    needed = per_class * len(order) // rarest
    if stage.trials < needed:
        raise HilbciError(
            f"calibration.trials is {stage.trials}, and training needs at least "
            f"{needed}. Raise it, or skip calibration with --model."
        )


def _check_flicker(paradigm: Paradigm) -> None:
    if paradigm.frequencies and all(phase.show != "targets" for phase in paradigm.phases.values()):
        raise HilbciError(
            'The cues have frequencies, but only a phase with show = "targets" flickers. Add one, '
            "or start from the ssvep paradigm."
        )
    if refresh := paradigm.display.refresh:
        check_showable(paradigm.frequencies, refresh)


def _check_model(
    model: Model, paradigm: Paradigm, control: type[Control], request: Request
) -> None:
    if missing := [label for label in paradigm.classes if label not in model.classes]:
        raise HilbciError(
            f"The model knows {', '.join(model.classes)}, but this session also needs "
            f"{', '.join(missing)}. Use another model or `side`, or leave out --model to calibrate."
        )
    for label, hz in model.frequencies.items():
        if label in paradigm.active_cues and hz != paradigm.frequencies.get(label):
            raise HilbciError(
                f"The model expects {label} at {hz:g} Hz. Set cues.{label}.frequency to that, or "
                "calibrate anew."
            )
    control.check_model(model)
    if problem := paradigm.too_short_for(model.window / model.sfreq, "feedback", "cue"):
        raise HilbciError(f"With this model, {problem}.")
    if request.prior:
        raise HilbciError("--prior shapes a calibration, and --model skips it. Leave one out.")
    if request.channels:
        raise HilbciError("A model brings its own channels. Leave out --channels or --model.")
    if not paradigm.has_feedback:
        raise HilbciError("With --model and feedback.trials=0 there is nothing to run. Raise it.")
