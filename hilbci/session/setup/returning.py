"""Starts a returning patient's calibration from their earlier visits."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hilbci.config.overrides import apply_overrides
from hilbci.core.errors import HilbciError
from hilbci.core.signal import SignalInfo
from hilbci.decoding.fit.starting import built_in_model
from hilbci.decoding.method import Method
from hilbci.decoding.model.file import load_model
from hilbci.decoding.model.model import Model
from hilbci.devices.device import Assembler, Device
from hilbci.engine.paradigm import Paradigm
from hilbci.patients.visits import ListedSession, sessions_in
from hilbci.recording.folder import used_models
from hilbci.recording.people import same_person
from hilbci.session.setup.configuration import Configuration, may_skip_calibration
from hilbci.session.setup.model_fit import has_learnt_from

_LEAST_TRIALS = 10


@dataclass(frozen=True)
class EarlierVisit:
    """A session and its last model, which holds the visits before it through its own prior."""

    session: ListedSession
    model: Model


def last_good_visit(
    folder: Path, subject: str, paradigm: Paradigm, suits: Callable[[EarlierVisit], bool]
) -> EarlierVisit | None:
    """The latest in which this person showed control of these movements, and which `suits`."""
    for visit in _latest_first(folder):
        if _is_sound(visit.model, subject, paradigm) and suits(visit):
            return visit
    return None


def _latest_first(folder: Path) -> Iterator[EarlierVisit]:
    for session in reversed(sessions_in(folder)):
        if not used_models(session.folder):
            continue
        try:
            yield EarlierVisit(session, load_model(session.folder))
        except HilbciError:
            continue


def _is_sound(model: Model, subject: str, paradigm: Paradigm) -> bool:
    people = model.origin.subjects
    is_theirs = len(people) == 1 and same_person(people[0], subject)
    showed_control = model.proof is not None and model.proof.shown
    is_brain = not any(confound.decodable for confound in model.confounds)
    learnt = model.origin.movements
    has_movements = all(learnt.get(cue) == movement for cue, movement in paradigm.movements.items())
    return is_theirs and showed_control and is_brain and has_movements


def find_earlier_visit(
    config: Configuration, device: Device, columns: Sequence[int]
) -> EarlierVisit | None:
    """The visit to start from. None if there is none, or this session has no use for one."""
    paradigm = config.paradigm
    folder = config.subject.own_folder
    is_wanted = paradigm.decoder.earlier_visits and (paradigm.judges_trials or paradigm.scans)
    if folder is None or config.model or config.method.prior or not is_wanted:
        return None
    info = device.info
    names = tuple(info.ch_names[column] for column in columns)
    own_visit = config.resumption and config.resumption.visit

    def suits(earlier: EarlierVisit) -> bool:
        model = earlier.model
        # The same seed gives the simulated person the same signal.
        is_rerun = info.simulated and earlier.session.start.seed == config.request.seed
        is_other_signal = not (is_rerun or has_learnt_from(model, device))
        is_alike = earlier.session.start.assembled == isinstance(device, Assembler)
        if earlier.session.visit == own_visit or model.simulated != info.simulated or not is_alike:
            return False
        try:
            _method(config, earlier).check(paradigm.classes, info.sfreq, names, ())
        except HilbciError:
            return False
        return is_other_signal

    return last_good_visit(folder, config.request.subject, paradigm, suits)


def starting_from(earlier: EarlierVisit, config: Configuration) -> Configuration:
    """With that visit as the prior, and with the first look at the calibration sooner."""
    paradigm = config.paradigm
    # A resumed calibration keeps to its plan.
    is_chosen = "calibration.least_trials" in config.request.overrides or config.resumption
    if paradigm.calibration.least_trials > _LEAST_TRIALS and not is_chosen:
        paradigm = apply_overrides(paradigm, {"calibration.least_trials": _LEAST_TRIALS})
    method = replace(config.method, prior=earlier.model, prior_is_own=True)
    return replace(config, paradigm=paradigm, method=method)


def without_calibration(
    config: Configuration, info: SignalInfo, columns: Sequence[int]
) -> Model | None:
    """The decoder that a scan tries first: the last visit's, or if asked for the built-in one."""
    paradigm = config.paradigm
    if config.model or config.resumption or not may_skip_calibration(paradigm):
        return None
    names = [info.ch_names[column] for column in columns]
    earlier = config.method.prior if config.method.prior_is_own else None
    is_asked_for = paradigm.calibration.trials == 0
    if "calibration.trials" in config.request.overrides and not is_asked_for:
        return None
    if earlier and earlier.rests and list(earlier.electrodes) == names:
        with suppress(HilbciError):
            earlier.columns_in(info.source, info.all_names, info.sfreq)
            is_alike = earlier.decoder == config.method.recipe(paradigm.classes)[0]
            if is_alike and not paradigm.too_short_for(earlier.window / info.sfreq, "feedback"):
                return earlier
    if not is_asked_for:
        return None
    if model := built_in_model(config.method, paradigm.classes, info.sfreq, names):
        return model
    raise HilbciError(
        "The built-in decoder needs a hand's cue, and an electrode at C3 or C4. Raise "
        "calibration.trials."
    )


def _method(config: Configuration, earlier: EarlierVisit) -> Method:
    """Cleaning is left out: it has no bearing on the prior, and is checked later."""
    return replace(config.method, prior=earlier.model, clean=())
