"""Fits a configuration to the device that answered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hilbci.actuators.actuator import Actuator
from hilbci.actuators.patient_limits import TRIGGER
from hilbci.actuators.supervisor import intent_for
from hilbci.actuators.tasks import TaskArm
from hilbci.config.overrides import apply_overrides
from hilbci.core.clock import Clock
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.events import REST, Epoch
from hilbci.core.signal import SignalInfo
from hilbci.decoding.fit.training import check_decodable
from hilbci.decoding.method import Method
from hilbci.decoding.model.model import Model
from hilbci.decoding.sensorimotor.makers import makers_in
from hilbci.devices.device import Assembler, Device, Reuse
from hilbci.devices.simulation.playback import PlaybackDevice
from hilbci.devices.simulation.recorded_person import RecordedPerson
from hilbci.engine.agenda import Item, plan
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.remainder import remainder
from hilbci.evidence.rule import Rule
from hilbci.evidence.study import StudyRule
from hilbci.patients.limits import PatientLimits
from hilbci.patients.resumption import Resumption
from hilbci.patients.subject import Subject
from hilbci.patients.visits import ListedSession
from hilbci.recording.folder import session_beside
from hilbci.session.request import Request
from hilbci.session.setup.channel_choice import choose_channels
from hilbci.session.setup.configuration import Configuration
from hilbci.session.setup.model_fit import ModelFit, judge_fit, person_in, played_files
from hilbci.session.setup.recorded_cues import follow_recording
from hilbci.session.setup.rehearsal import check_bursts, rehearse
from hilbci.session.setup.returning import find_earlier_visit, starting_from, without_calibration

_QUICK_ENOUGH_SECONDS = 1.5
# The calibration that follows where calibration.trials was 0, and the decoder then fails.
_CALIBRATION_IN_NEED = {"calibration.trials": 30, "calibration.least_trials": 10}


@dataclass(frozen=True)
class Rig:
    """Everything that a session runs with: connected, checked, and fixed from then on."""

    paradigm_name: str
    paradigm: Paradigm
    rule: Rule
    agenda: Sequence[Item]
    device: Device
    columns: Sequence[int]  # of the device's channels that the decoder reads
    model: Model | None  # a stored one, which skips the calibration
    method: Method
    actuators: Mapping[str, Actuator]
    clock: Clock
    speed: float
    arm: bool
    warnings: Sequence[str]
    seed: int
    subject: str  # the pseudonym, or nothing where none is known
    patient: Subject
    limits: PatientLimits  # at the start; the supervisor has those of the present
    fit: ModelFit
    model_session: Path | None  # in which this person used the stored model before
    accept_model: bool
    resumption: Resumption | None
    earlier_visit: ListedSession | None  # whose model is the prior
    skips_calibration: bool  # `model` was not asked for, and is only tried
    study: bool  # it is a visit of a study, in either arm

    @property
    def parts(self) -> set[str]:
        """All that this session can ask for, among which are the joints that it can move."""
        choices = self.paradigm.choices
        return {TRIGGER, *choices, *map(self.paradigm.intent, choices)}

    @property
    def has_typed_questions(self) -> bool:
        """Whether an operator, if there is one, asks questions, and so may type at any time."""
        paradigm = self.paradigm
        waits = any(paradigm.phases[name].wait for name in paradigm.sequence("feedback"))
        return waits and paradigm.asks_questions and self.speed == 1 and self.can_calibrate_again

    @property
    def asks_known_questions(self) -> bool:
        """A recording has only the questions that it has."""
        return self.can_calibrate_again and bool(
            self.paradigm.trials_per_known_question("feedback")
        )

    @property
    def calibrates(self) -> bool:
        """Whether the session begins with a calibration."""
        return self.model is None

    @property
    def can_calibrate_again(self) -> bool:
        """A recording has only the trials that it has."""
        return not isinstance(self.device, PlaybackDevice)

    @property
    def decoded_electrodes(self) -> list[str]:
        """Without any EOG channel, which a model may read too."""
        names = self.device.info.ch_names
        return [names[column] for column in self.columns if column < len(names)]

    @property
    def hardware(self) -> str:
        """The real actuators' names, for a message. Empty where all are simulated."""
        return ", ".join(name for name, actuator in self.actuators.items() if actuator.real)

    @property
    def needs_watchdog(self) -> bool:
        """In a simulation, time stands still while the loop does."""
        return self.device.live or bool(self.hardware)

    @property
    def scripted(self) -> bool:
        """Whether a simulation or a recording, and no living person, gives the answers."""
        return self.device.info.simulated or not self.device.live

    @property
    def assembled(self) -> bool:
        """Whether the signal is put together from stretches of a recording."""
        return isinstance(self.device, Assembler)

    def is_repeat(self, epoch: Epoch) -> bool:
        """Whether the device has given this epoch's signal before."""
        middle = (epoch.start + epoch.stop) // 2
        return isinstance(self.device, Assembler) and self.device.is_repeat(middle)

    def reuse(self) -> Reuse | None:
        return self.device.reuse() if isinstance(self.device, Assembler) else None


def build_rig(
    config: Configuration, device: Device, actuators: Mapping[str, Actuator], clock: Clock
) -> Rig:
    """Raises HilbciError for whatever can be known to fail before there is any signal."""
    request = config.request
    warnings = [*config.warnings, *device.info.warnings]
    if config.resumption:
        warnings += _compare_signals(config.resumption, device.info)
    columns = choose_channels(request, config, device, warnings)
    check_decodable(device.info.source, device.info.sfreq, len(columns))
    left_out = makers_in(played_files(device))
    config = replace(config, method=replace(config.method, left_out=left_out))
    if earlier := find_earlier_visit(config, device, columns):
        config = starting_from(earlier, config)
    if tried := without_calibration(config, device.info, columns):
        changes = {} if config.paradigm.calibration.trials else _CALIBRATION_IN_NEED
        config = replace(config, model=tried, paradigm=apply_overrides(config.paradigm, changes))
    agenda = _agenda(request, config, device, warnings)
    if config.model:
        warnings += _window_warnings(config.model, config)
        warnings += _threshold_warnings(config.model, config.paradigm)
    warnings += rehearse(config, device, columns)
    _check_actuators(actuators, config)
    fit = judge_fit(request, config, device)
    warnings += fit.doubts
    if actuators and not device.live:
        pause = device.info.block_interval
        warnings += check_bursts(pause, config.paradigm, config.rule, config.model is None)
    return Rig(
        paradigm_name=config.paradigm_name,
        paradigm=config.paradigm,
        rule=config.rule,
        agenda=agenda,
        device=device,
        columns=columns,
        model=config.model,
        method=config.method,
        actuators=actuators,
        clock=clock,
        speed=request.speed,
        arm=request.arm,
        warnings=warnings,
        seed=request.seed,
        subject=person_in(request, device),
        patient=config.subject,
        limits=config.limits,
        fit=fit,
        model_session=_model_session(request, device, fit),
        accept_model=request.accept_model,
        resumption=config.resumption,
        earlier_visit=earlier.session if earlier else None,
        skips_calibration=tried is not None,
        study=isinstance(config.rule, StudyRule),
    )


def _model_session(request: Request, device: Device, fit: ModelFit) -> Path | None:
    """What a session found in a person says nothing of another, or of a recording."""
    session = session_beside(request.model) if request.model else None
    if session is None or isinstance(device, PlaybackDevice):
        return None
    # A patient who has got a new pseudonym is still the same person.
    is_in_their_folder = session.resolve().parent == request.subject_folder.resolve()
    return session if is_in_their_folder or not fit.other_person else None


def _compare_signals(resumption: Resumption, info: SignalInfo) -> list[str]:
    """Refuse a signal that cannot be joined to the earlier one, and warn of another source."""
    file = resumption.last.file
    if (info.sfreq, info.ch_names) != (file.sfreq, file.ch_names):
        raise HilbciError(
            f"The visit had {', '.join(file.ch_names)} at {file.sfreq:g} Hz, and {info.source} now "
            f"has {', '.join(info.ch_names)} at {info.sfreq:g} Hz. Set the amplifier as it was, or "
            "start a new session."
        )
    before = resumption.last.start.source
    if info.source == before:
        return []
    return [f"The signal came from {before}, and now from {info.source}. Check whose it is."]


def _agenda(
    request: Request, config: Configuration, device: Device, warnings: list[str]
) -> list[Item]:
    if config.resumption:
        return _what_is_left(config.resumption, config.paradigm)
    if isinstance(device, PlaybackDevice):
        return follow_recording(request, config, device.file, warnings)
    if isinstance(device, RecordedPerson):
        device.check_classes(config.paradigm.classes)
    elif request.events:
        raise HilbciError("--events names the cues in a recording. Leave it out with this device.")
    return plan(config.paradigm, config.model is None, request.seed)


def _what_is_left(resumption: Resumption, paradigm: Paradigm) -> list[Item]:
    agenda = remainder(paradigm, resumption.progress)
    if not agenda:
        raise HilbciError(
            f"{resumption.last.folder} has no trials left. For more, raise their total, as in "
            f"--set feedback.trials={paradigm.feedback.trials + paradigm.runs.trials}."
        )
    return agenda


def _window_warnings(model: Model, config: Configuration) -> list[str]:
    paradigm = config.paradigm
    seconds = model.window / model.sfreq
    drives_a_robot = bool(paradigm.actuators) and config.rule.follows_each_decision
    if seconds <= max(paradigm.window, _QUICK_ENOUGH_SECONDS) or not drives_a_robot:
        return []
    return [
        f"The model looks back {seconds:.1f} s, so the robot is slow to start and to stop. "
        f"For a quicker one, train with --length {paradigm.window:g}."
    ]


def _threshold_warnings(model: Model, paradigm: Paradigm) -> list[str]:
    if model.rests or not paradigm.judges_trials:
        return []
    return [
        "The model does not know this person's rests, so safety.false_movement_rate does not "
        "hold, and each window is judged by itself. A new calibration, or `hilbci train` on one "
        "person's recordings, makes a model that does."
    ]


def _check_actuators(actuators: Mapping[str, Actuator], config: Configuration) -> None:
    """Every cue must move something, and every actuator must have a cue."""
    cues = [label for label in config.paradigm.choices if label != REST]
    for name, actuator in actuators.items():
        if isinstance(actuator, TaskArm):
            for cue in cues:
                actuator.check_taught(name, config.paradigm.intent(cue))
    if actuators and config.rule.every_cue_acts:
        for cue in cues:
            if not any(_performs(actuator, cue, config) for actuator in actuators.values()):
                raise _unperformed(cue, actuators, config.paradigm)
    for name, actuator in actuators.items():
        if not any(_performs(actuator, cue, config) for cue in cues):
            performed = ", ".join(actuator.intents or ())
            key = f"{_section(config.paradigm)}.NAME.intent"
            raise HilbciError(f"No cue moves {name}. Set a {key} to one of: {performed}.")


def _section(paradigm: Paradigm) -> str:
    return "options" if paradigm.options else "cues"


def _performs(actuator: Actuator, cue: str, config: Configuration) -> bool:
    second_name = cue if config.rule.may_send_cue_name else ""
    return bool(intent_for(actuator, config.paradigm.intent(cue), second_name))


def _unperformed(cue: str, actuators: Mapping[str, Actuator], paradigm: Paradigm) -> HilbciError:
    intent = paradigm.intent(cue)
    known = {name for actuator in actuators.values() for name in actuator.intents or ()}
    return HilbciError(
        f"{_section(paradigm)}.{cue}.intent is '{intent}', which no actuator performs. "
        + suggest(intent, sorted(known))
    )
