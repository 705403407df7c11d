"""Fits a configuration to the device that answered."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from hilbci.actuators.actuator import Actuator
from hilbci.actuators.supervisor import intent_for
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import REST
from hilbci.core.signal import SignalInfo
from hilbci.decoding.cleaning import eye_channels
from hilbci.decoding.method import Method
from hilbci.decoding.model import Model
from hilbci.decoding.training import check_decodable
from hilbci.devices.device import Device
from hilbci.devices.playback import PlaybackDevice
from hilbci.engine.agenda import Item, plan
from hilbci.engine.paradigm import Paradigm
from hilbci.session.quality.stream_timing import check_bursts
from hilbci.session.request import Request
from hilbci.session.setup.channel_choice import choose_channels
from hilbci.session.setup.configuration import Configuration
from hilbci.session.setup.model_fit import ModelFit, judge_fit, person_in
from hilbci.session.setup.recorded_cues import follow_recording


@dataclass(frozen=True)
class Rig:
    paradigm: Paradigm
    agenda: Sequence[Item]
    device: Device
    columns: Sequence[int]  # the device's channels that are decoded
    model: Model | None
    method: Method
    actuators: Mapping[str, Actuator]
    clock: Clock
    speed: float
    arm: bool
    warnings: Sequence[str]
    seed: int
    subject: str  # the pseudonym, or nothing where none is known
    fit: ModelFit
    accept_model: bool

    @property
    def can_calibrate_again(self) -> bool:
        """A recording has only the trials that it has."""
        return not isinstance(self.device, PlaybackDevice)

    @property
    def scripted(self) -> bool:
        """Whether a simulation or a recording, and no living person, gives the answers."""
        return self.device.info.simulated or not self.device.live


def build_rig(
    request: Request,
    config: Configuration,
    device: Device,
    actuators: Mapping[str, Actuator],
    clock: Clock,
) -> Rig:
    warnings = list(device.info.warnings)
    columns = choose_channels(request, config, device, warnings)
    check_decodable(device.info.source, device.info.sfreq, len(columns))
    if isinstance(device, PlaybackDevice):
        agenda = follow_recording(request, config, device.file, warnings)
    elif request.events:
        raise HilbciError("--events names the cues in a recording. Leave it out with this device.")
    else:
        agenda = plan(config.paradigm, config.model is None, request.seed)
    if config.model:
        warnings += _window_warnings(config.model, config.paradigm)
    else:
        _rehearse(config, device.info, columns)
    _check_actuators(actuators, config.paradigm)
    fit = judge_fit(request, config, device)
    warnings += fit.doubts
    if actuators and not device.live:
        warnings += check_bursts(device.info.block_interval, config.paradigm, config.model is None)
    return Rig(
        config.paradigm,
        agenda,
        device,
        columns,
        config.model,
        config.method,
        actuators,
        clock,
        request.speed,
        request.arm,
        warnings,
        request.seed,
        person_in(request, device),
        fit,
        request.accept_model,
    )


def _window_warnings(model: Model, paradigm: Paradigm) -> Iterator[str]:
    if (
        (seconds := model.window / model.sfreq) > paradigm.window
        and paradigm.actuators
        and paradigm.control == "cued"
    ):
        yield (
            f"The model looks back {seconds:.1f} s, so the robot is slow to start and to stop. "
            f"For a quicker one, train with --length {paradigm.window:g}."
        )


def _rehearse(config: Configuration, info: SignalInfo, columns: Sequence[int]) -> None:
    """Refuse now what training would refuse only after the person's calibration."""
    names = tuple(info.ch_names[column] for column in columns)
    config.method.check(
        config.paradigm.classes, info.sfreq, names, eye_channels(info.all_names, names)
    )


def _check_actuators(actuators: Mapping[str, Actuator], paradigm: Paradigm) -> None:
    """Every actuator must have a cue, and every cue move something, unless it is a switch's off."""
    intents = {label: paradigm.intent(label) for label in paradigm.active_cues if label != REST}
    # An answer is never sent by the name of the hand that gave it.
    by_cue = paradigm.control != "answer"
    pairs = {
        (a, c)
        for a in actuators
        for c in intents
        if intent_for(actuators[a], intents[c], c * by_cue)
    }
    known = sorted({intent for actuator in actuators.values() for intent in actuator.intents or ()})
    for name, intent in intents.items() if actuators and paradigm.control != "switch" else ():
        if name not in {c for _, c in pairs}:
            raise HilbciError(
                f"cues.{name}.intent is '{intent}', which no actuator performs. "
                + suggest(intent, known)
            )
    for name in actuators.keys() - {a for a, _ in pairs}:
        performed = ", ".join(actuators[name].intents or ())
        raise HilbciError(f"No cue moves {name}. Set a cues.NAME.intent to one of: {performed}.")
