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
from hilbci.recording.folder import subject_of
from hilbci.session.channel_choice import choose_channels
from hilbci.session.configuration import Configuration
from hilbci.session.following import follow_recording
from hilbci.session.request import Request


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
        warnings += _model_warnings(config.model, config.paradigm, device.info)
        warnings += _owner_warnings(request)
    else:
        _rehearse(config, device.info, columns)
    _check_actuators(actuators, config.paradigm)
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
    )


def _model_warnings(model: Model, paradigm: Paradigm, info: SignalInfo) -> Iterator[str]:
    if model.simulated and not info.simulated:
        yield "The model was trained on the simulated person, and fits nobody real."
    if model.people > 1:
        yield (
            f"The model was trained on {model.people} people. Its accuracy is theirs, and does "
            "not show that this person has control; --prior with a short calibration would."
        )
    if (
        (seconds := model.window / model.sfreq) > paradigm.window
        and paradigm.actuators
        and paradigm.control == "cued"
    ):
        yield (
            f"The model looks back {seconds:.1f} s, so the robot is slow to start and to stop. "
            f"For a quicker one, train with --length {paradigm.window:g}."
        )


def _owner_warnings(request: Request) -> Iterator[str]:
    owner = subject_of(request.model) if request.model else None
    if owner and owner.casefold() != request.subject.casefold():
        yield (
            f"The model is from a session of {owner}, and this one is for {request.subject}. Its "
            "accuracy holds only for the person who calibrated it. Check --subject and --model."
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
