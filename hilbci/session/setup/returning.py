"""Starts a returning patient's calibration from their earlier visits."""

from collections.abc import Sequence
from dataclasses import replace

from hilbci.config.overrides import apply_overrides
from hilbci.core.errors import HilbciError
from hilbci.decoding.method import Method
from hilbci.devices.device import Device
from hilbci.patients.earlier_visit import EarlierVisit, last_good_visit
from hilbci.session.setup.configuration import Configuration
from hilbci.session.setup.model_fit import has_learnt_from

_LEAST_TRIALS = 10


def find_earlier_visit(
    config: Configuration, device: Device, columns: Sequence[int]
) -> EarlierVisit | None:
    """The visit to start from. None if there is none, or this session has no use for one."""
    paradigm = config.paradigm
    folder = config.subject.own_folder
    is_wanted = paradigm.decoder.earlier_visits and paradigm.judges_trials
    if folder is None or config.model or config.method.prior or not is_wanted:
        return None
    info = device.info
    names = tuple(info.ch_names[column] for column in columns)
    own_visit = config.resumption and config.resumption.visit

    def suits(earlier: EarlierVisit) -> bool:
        model = earlier.model
        # The same seed gives the simulated person the same signal.
        is_rerun = info.simulated and earlier.session.description["seed"] == config.request.seed
        is_other_signal = not (is_rerun or has_learnt_from(model, device))
        if earlier.session.visit == own_visit or model.simulated != info.simulated:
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


def _method(config: Configuration, earlier: EarlierVisit) -> Method:
    """Cleaning is left out: it has no bearing on the prior, and is checked later."""
    return replace(config.method, prior=earlier.model, clean=())
