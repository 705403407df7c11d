"""Refuses now what would otherwise fail only after the person's calibration."""

from collections.abc import Sequence

from hilbci.core.errors import HilbciError, SetUpError
from hilbci.decoding.own.recipe import OwnRecipe
from hilbci.decoding.stream.cleaning import eye_channels
from hilbci.decoding.task import Grid
from hilbci.devices.device import Device
from hilbci.engine.paradigm import Paradigm
from hilbci.evidence.rule import Rule
from hilbci.session.log.stillness import BURST_REMEDY
from hilbci.session.setup.configuration import Configuration

_ALLOWANCE_WITHOUT_A_PERSON = 3.0
_DWELL_MARGIN_SECONDS = 0.08  # two decisions


def time_allowance(device: Device) -> float:
    """The seconds that decoding may take for a second of signal. Files and simulations wait."""
    return 1.0 if device.live else _ALLOWANCE_WITHOUT_A_PERSON


def rehearse(config: Configuration, device: Device, columns: Sequence[int]) -> list[str]:
    """Returns warnings. A researcher's decoder is fitted to made-up windows, and timed."""
    info = device.info
    method = config.method
    classes = config.paradigm.classes
    if config.model:
        recipe = config.model.recipe
        task = config.model.task
    else:
        names = tuple(info.ch_names[column] for column in columns)
        method.check(classes, info.sfreq, names, eye_channels(info.all_names, names))
        _, recipe = method.recipe(classes)
        task = method.task(recipe, Grid.of(info.sfreq, config.paradigm.window), names, classes)
    if not isinstance(recipe, OwnRecipe):
        return []
    warnings = []
    if recipe.hindrance:
        warnings.append(
            f"The decoder {recipe.name} cannot be sent to a process of its own: "
            f"{recipe.hindrance:.200}. So if it stalls, it CAN DELAY EVERY STOP of the robot. Put "
            "its function into a file of its own, and name it as in mine:make."
        )
    seconds = recipe.rehearse(task)
    hop = task.grid.hop / info.sfreq
    problem = (
        f"The decoder {recipe.name} takes {1000 * seconds:.0f} ms for one window, and a new one "
        f"comes every {1000 * hop:.0f} ms."
    )
    if seconds > hop * time_allowance(device):
        raise HilbciError(f"{problem} Make it quicker, or score it with `hilbci evaluate`.")
    if seconds > hop:
        warnings.append(f"{problem} That is too slow for a real amplifier.")
    return warnings


def check_bursts(pause: float, paradigm: Paradigm, rule: Rule, calibrating: bool) -> list[str]:
    """`pause` is the time between two blocks, in seconds.

    Only the end of a long block is fresh enough to act on, and that is shorter than the dwell.
    With a calibration ahead this raises SetUpError; otherwise it returns a warning.
    """
    safety = paradigm.safety_in_force
    dwell_fits = safety.dwell + _DWELL_MARGIN_SECONDS <= safety.max_age
    if pause <= safety.max_age or dwell_fits:
        return []
    if not rule.needs_dwell or not paradigm.has_feedback:
        return []
    problem = (
        f"The signal comes in bursts, {pause:.1f} s apart, and a decision older than "
        f"{safety.max_age:g} s moves nothing. So the robot would never move. {BURST_REMEDY}"
    )
    if calibrating:
        raise SetUpError(problem)
    return [problem]
