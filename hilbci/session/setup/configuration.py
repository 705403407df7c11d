"""Resolves a request's files and `--set` values, and refuses bad ones before any device opens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hilbci.actuators.actuator import ActuatorSettings
from hilbci.config.overrides import check_keys
from hilbci.config.settings import validate
from hilbci.core.decision import DecoderChoice
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import REST, TARGET
from hilbci.core.flicker import check_showable
from hilbci.decoding.fit.training import trials_needed
from hilbci.decoding.method import Method, own_recipes
from hilbci.decoding.model.file import load_model, load_to_decode
from hilbci.decoding.model.model import Model
from hilbci.decoding.recipe import Recipe
from hilbci.devices.profiles import Profile
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import STAGES
from hilbci.evidence.choice import rule_for
from hilbci.evidence.rule import Rule
from hilbci.patients.limits import PatientLimits, limits_for
from hilbci.patients.resumption import Resumption, read_resumption
from hilbci.patients.subject import Subject
from hilbci.recording.cues import parse_event_map
from hilbci.session.request import Request
from hilbci.session.setup.device import device_overrides, tuned
from hilbci.session.setup.patient_settings import cap_warnings, with_cap
from hilbci.session.setup.starting_point import (
    StartingPoint,
    from_files,
    from_session,
    resumed_request,
)
from hilbci.session.setup.study import StudyVisit, study_visit, study_warnings


@dataclass(frozen=True)
class Configuration:
    """A request with its files read and its settings checked. Nothing is open yet."""

    paradigm_name: str
    paradigm: Paradigm
    profile: Profile
    actuators: Mapping[str, ActuatorSettings]
    model: Model | None
    method: Method
    rule: Rule
    request: Request  # with what the patient's file, or the resumed session, adds to it
    subject: Subject
    limits: PatientLimits
    resumption: Resumption | None
    study: StudyVisit | None
    warnings: Sequence[str]


def configure(request: Request) -> Configuration:
    """Raises HilbciError for anything that is wrong and can be known without the device."""
    if request.resumes:
        resumption = read_resumption(request.resumes)
        request = resumed_request(request, resumption)
        subject = Subject.of_session(
            request.subject, request.subject_folder, request.out, request.subject_is_confirmed
        )
        start = from_session(request, subject, resumption)
        return _configured(request, start, subject, resumption, resumption.warnings())
    subject = Subject.of(request.subject, request.subject_folder, request.subject_is_confirmed)
    request = with_cap(request, subject.patient)
    start = from_files(request, subject)
    warnings = []
    if start.profile.driver.live:
        warnings += cap_warnings(request.device, request.overrides, subject.patient)
    return _configured(request, start, subject, None, warnings)


def _configured(
    request: Request,
    start: StartingPoint,
    subject: Subject,
    resumption: Resumption | None,
    warnings: Sequence[str],
) -> Configuration:
    paradigm = start.paradigm
    profile = start.profile
    overrides = device_overrides(request, profile)
    check_keys(overrides, {"": paradigm, "device": profile.settings, **start.actuators})
    is_assembled = profile.driver_name == "recorded_person"
    if is_assembled and request.events:
        overrides["device.events"] = ",".join(map("=".join, request.events.items()))
    profile = tuned(profile, overrides, request.speed)
    plays_a_file = profile.driver_name == "playback"

    model = load_to_decode(request.model, request.decoder) if request.model else None
    if request.events and plays_a_file and not paradigm.has_stimuli:
        paradigm = _with_recorded_cues(paradigm, set(request.events.values()), model)
    if is_assembled:
        paradigm = _for_recorded_person(paradigm, profile)
    method = method_for(paradigm, request.prior, request.decoder)
    study = None
    if not (plays_a_file or is_assembled):
        study = study_visit(request, subject, start.paradigm_name, paradigm, resumption)
    rule = study.rule if study and study.rule else rule_for(paradigm)
    _, recipe = method.recipe(paradigm.classes)
    _check_decoder(model.recipe if model else recipe, paradigm)
    if model:
        _check_model(model, paradigm, rule, request)
    elif not (paradigm.calibration.trials == 0 and may_skip_calibration(paradigm)):
        check_calibration(paradigm, trials_needed(recipe))
    if not plays_a_file:
        _check_flicker(paradigm)

    limits = limits_for(
        subject, start.actuators, overrides, resumption.limits if resumption else {}
    )
    overrides = answer_words(paradigm) | overrides
    actuators = {
        name: limits.settings_for(name, settings, overrides)
        for name, settings in start.actuators.items()
    }
    return Configuration(
        paradigm_name=start.paradigm_name,
        paradigm=paradigm,
        profile=profile,
        actuators=actuators,
        model=model,
        method=method,
        rule=rule,
        request=request,
        subject=subject,
        limits=limits,
        resumption=resumption,
        study=study,
        warnings=[*limits.warnings, *warnings, *study_warnings(subject)],
    )


def answer_words(paradigm: Paradigm) -> dict[str, object]:
    """The settings with which the on-screen answer takes its words from the paradigm."""
    return {"yes_no.yes": paradigm.word("yes"), "yes_no.no": paradigm.word("no")}


def method_for(
    paradigm: Paradigm, prior: Path | None, named: DecoderChoice | None = None
) -> Method:
    """How this paradigm is decoded. `prior` is the file of other people's model.

    `named` is the decoder that the user has named, whose code may therefore run.
    """
    decoder = paradigm.decoder
    return Method(
        decoder=decoder.name,
        length=paradigm.window,
        band=decoder.band,
        clean=decoder.clean,
        frequencies=paradigm.frequencies,
        prior=_load_if_given(prior),
        named=own_recipes(named),
        movements=paradigm.movements,
        hemisphere=paradigm.hemisphere,
    )


def _load_if_given(path: Path | None) -> Model | None:
    return None if path is None else load_model(path)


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
        if not set(order) <= {*values["cues"], *(() if paradigm.frequencies else paradigm.answers)}:
            values[stage]["order"] = ()
    return validate(Paradigm, values, "With only the cues that --events names")


def _for_recorded_person(paradigm: Paradigm, profile: Profile) -> Paradigm:
    named = set(parse_event_map(profile.settings.model_dump()["events"]).values())
    if paradigm.has_stimuli or not named:
        return paradigm
    return _with_recorded_cues(paradigm, named, None)


def may_skip_calibration(paradigm: Paradigm) -> bool:
    """A scan's risk holds with any decoder, and its known questions show whether that works."""
    return paradigm.scans and bool(paradigm.trials_per_known_question("feedback"))


def _check_decoder(recipe: Recipe, paradigm: Paradigm) -> None:
    if paradigm.has_stimuli and not recipe.follows_stimuli:
        raise HilbciError("Stimuli need the decoder 'evoked'. Leave out --decoder and --model.")


def check_calibration(paradigm: Paradigm, per_class: int) -> None:
    """Refuse a calibration that has too few trials to train on."""
    stage = paradigm.calibration
    # Every stream has both of its classes.
    cues = [TARGET] if paradigm.has_stimuli else list(paradigm.active_cues)
    order = cues if paradigm.has_stimuli else stage.order or cues
    if missing := set(cues) - set(order):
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


def _check_model(model: Model, paradigm: Paradigm, rule: Rule, request: Request) -> None:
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
    if paradigm.hemisphere not in ("", model.focus.hemisphere):
        raise HilbciError(
            f"The model does not keep to the {paradigm.hemisphere} hemisphere, which "
            "decoder.hemisphere asks for. Leave out --model to calibrate for that."
        )
    rule.check_model(model)
    if problem := paradigm.too_short_for(model.window / model.sfreq, "feedback", "cue"):
        raise HilbciError(f"With this model, {problem}.")
    if request.prior:
        raise HilbciError("--prior shapes a calibration, and --model skips it. Leave one out.")
    if request.channels:
        raise HilbciError("A model brings its own channels. Leave out --channels or --model.")
    if not paradigm.has_feedback:
        raise HilbciError("With --model and feedback.trials=0 there is nothing to run. Raise it.")
