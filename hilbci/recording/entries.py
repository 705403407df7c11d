"""The entries of a session's log: one typed record for each kind.

A recording holds each as a JSON object, with its `kind`, its `sample` and its fields. A field that
earlier releases did not write has the default that was true of their sessions.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Literal, dataclass_transform

from hilbci.core.events import Epoch
from hilbci.core.impedance import Impedances

_KINDS: dict[str, type["Entry"]] = {}


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
class _Record:
    """Makes each subclass a frozen dataclass, and files it under its `kind`."""

    kind: ClassVar[str]
    names: ClassVar[tuple[str, ...]]  # of its fields, without `sample` and `at`

    def __init_subclass__(cls, kind: str) -> None:
        record: Any = dataclass(frozen=True, kw_only=True)(cls)
        cls.kind = kind
        cls.names = tuple(each.name for each in fields(record)[2:])
        _KINDS[kind] = record


class Entry(_Record, kind=""):
    """The log gives it its `sample`, and its time `at` in seconds on the session's clock.

    A kind that only a later release knows is read as a bare one.
    """

    sample: int = 0
    at: float = 0.0

    @property
    def details(self) -> dict[str, Any]:
        """Its fields, as JSON can hold them."""
        return {name: getattr(self, name) for name in self.names}


def upgrade(stored: Mapping[str, Any], at: float = 0.0) -> Entry:
    """An entry as any release has stored it. Raises LookupError or TypeError if it is damaged."""
    kind = _KINDS.get(stored["kind"], Entry)
    values = {name: stored[name] for name in kind.names if name in stored}
    if kind is PermitEvent:
        values["event"] = {key: stored[key] for key in stored.keys() - {"kind", "sample"}}
    if issubclass(kind, WatchTrial):
        values["epochs"] = [
            Epoch(each["label"], each["start"], each["stop"], each.get("picture", ""), each["task"])
            for each in stored["epochs"]
        ]
    return kind(sample=stored["sample"], at=at, **values)


# The session.


class Start(Entry, kind="start"):
    """The first entry, a copy of `session.json`. A plain recording has no paradigm's `settings`."""

    format: int
    subject: str
    note: str
    started: str
    seed: int
    source: str
    simulated: bool
    paradigm: str
    cues: Sequence[str]
    settings: Mapping[str, Any]
    versions: Mapping[str, str]
    order: float | None = None
    profile: str = ""
    patient_side: str | None = None
    assembled: bool = False
    judges_trials: bool = False
    decoded_channels: Sequence[str] = ()
    own_channel_names: bool = False
    visit: str = ""
    part: int = 1
    earlier_visit: str | None = None
    # For a patient in a study: its `name`, the `visit`'s number, and the `departures`.
    study: Mapping[str, Any] = field(default_factory=dict)
    manufacturer: str = ""
    impedances: Impedances = field(default_factory=dict)

    @property
    def is_visit(self) -> bool:
        """A recording that was played, or assembled, is nobody's visit."""
        return not self.assembled and self.settings.get("device", {}).get("driver") != "playback"

    @property
    def is_blind(self) -> bool:
        """Whether it ran by a study's protocol, where the feedback may have been sham."""
        return bool(self.study.get("visit"))

    @property
    def actuators(self) -> Mapping[str, Any]:
        """Each one's settings, by its name."""
        return dict(self.settings.get("actuators", {}))

    @property
    def is_of_first_release(self) -> bool:
        """That release did not look for muscles, or note why a trial moved nothing."""
        return "allow_muscle" not in self.settings.get("paradigm", {}).get("safety", {})


class StateEntered(Entry, kind="state"):
    """The engine's next state, such as "break" or "phase_rest"."""

    name: str


class Marker(Entry, kind="marker"):
    """One of the session's own markers."""

    name: str


class MarkerFromOutside(Entry, kind="outside_marker"):
    """Another program's marker."""

    name: str
    stream: str


class KeyPressed(Entry, kind="operator"):
    """The operator has asked for something."""

    action: str


class Warned(Entry, kind="warning"):
    """A warning that the operator was given."""

    text: str


class FaultFound(Entry, kind="fault"):
    """Something has paused or ended the session."""

    cause: str


class Traceback(Entry, kind="traceback"):
    """Where a bug in hilbci was raised."""

    text: str


class Latency(Entry, kind="latency"):
    """Percentiles of the milliseconds from a block's arrival until its decision had acted."""

    p50: float | None
    p90: float | None
    p99: float | None
    p100: float | None


class FlickerBegun(Entry, kind="flicker"):
    """The screen's rate in Hz (0 for flashes), and whether a key or a flag accepted the warning."""

    refresh: float
    acknowledged: str


class End(Entry, kind="end"):
    """The last entry. A session that crashed has none."""

    status: str
    reason: str | None


# The signal.


class SamplesLost(Entry, kind="gap"):
    """`lost` is 0 where nobody can tell how many."""

    lost: int


class SignalChecked(Entry, kind="signal_check"):
    """The bad electrodes before the first cue, each with its problem."""

    problems: Mapping[str, str]


class ImpedancesChanged(Entry, kind="impedances"):
    """The stream has returned with other ones than those before."""

    impedances: Impedances


class ElectrodesChanged(Entry, kind="electrodes"):
    """As in "C4 has become weaker", or None once they are as before."""

    change: str | None


class ConfoundFound(Entry, kind="confound"):
    """Muscle or gaze follows the cue at this channel."""

    cause: Literal["muscle", "gaze"]
    channel: str
    held: bool


class Delivery(Entry, kind="delivery"):
    """The amplifier's sampling rate by the computer's clock."""

    true_sfreq: float | None


class StretchesReused(Entry, kind="reuse"):
    """How many periods of feedback a recorded person answered, and from how many stretches."""

    periods: int
    stretches: int


# Trials and questions.


class WatchTrial(Entry, kind="watch_trial"):
    """A trial in which the person only watched. It has no outcome."""

    stage: str
    run: int
    cue: str | None  # None where only the person knows the true answer
    start_sample: int
    cue_sample: int | None
    void_reason: str | None
    # Whether the evidence was enough to move, during its cue and its rest. None if not judged.
    would_move: bool | None = None
    rest_would_move: bool | None = None
    epochs: Sequence[Epoch]

    @property
    def cued_at(self) -> int:
        """The cue's sample, of a trial that got that far."""
        return self.start_sample if self.cue_sample is None else self.cue_sample

    @property
    def details(self) -> dict[str, Any]:
        return super().details | {"epochs": [vars(epoch) for epoch in self.epochs]}


class ScoredTrial(WatchTrial, kind="trial"):
    """A trial that was set. docs/files.md explains its fields, as the columns of `trials.csv`."""

    trial: int
    outcome: str
    decoded: str | None
    decoded_at_rest: str | None
    answer: str | None
    commands: int
    why_still: str | None = None
    moved_sample: int | None = None
    signal_changed: bool = False
    repeated: bool = False  # its cue was answered with signal that had been given before
    offers: Sequence[str] = ()


class KnownTrial(ScoredTrial, kind="known_question"):
    """The trial of a question whose answer was told."""


class StimulusGiven(Entry, kind="stimulus"):
    """Its `sample` is where it came. Its `cue` is None where only the person knows that."""

    cue: str | None
    lit: Sequence[str] = ()
    late: float = 0.0  # seconds after it was due


class FeedbackGiven(Entry, kind="feedback"):
    """In a study: what one period showed, and whether the person's own evidence was enough.

    Its `task` is attempt, rest or watch. `evidence/sham.py` explains the `steps`.
    """

    task: str
    held: bool
    steps: Sequence[Sequence[float]]
    own_would_move: bool


class CallSignalled(Entry, kind="call"):
    """The person has given the signal for a call, and then has or has not `confirmed` it."""

    confirmed: bool


class _Reply(Entry, kind="_reply"):
    answer: str
    probability: float
    rounds: int = 1
    seconds: float | None = None


class Answer(_Reply, kind="answer"):
    """The answer to a real question, with the carer's `text` of it."""

    question: int
    text: str = ""


class KnownAnswer(_Reply, kind="known_answer"):
    """The answer to a known question. One that was `held` does not count."""

    expected: str
    held: bool


class KnownFailed(Entry, kind="known_failed"):
    """The known questions have failed."""


class KnownPassed(Entry, kind="known_passed"):
    """They have passed again."""


class ForecastGiven(Entry, kind="forecast"):
    """The share of questions that should be answered, and the seconds that each should take."""

    answered: float
    seconds: float


# Models and the permit.


class TrainingBegun(Entry, kind="training"):
    """The cue samples of the trials left out: this session's, and the earlier ones' by folder."""

    dropped: Sequence[int]
    dropped_before: Mapping[str, Sequence[int]] = field(default_factory=dict)


class ModelStarted(Entry, kind="model"):
    """It is `continued` if this session's signal trained it, and `relearnt` if at a break."""

    file: str
    first_sample: int
    continued: bool
    relearnt: bool = False


class Refitted(Entry, kind="learning"):
    """Training at a break, with the separation `before` and `after`."""

    kept: bool
    before: float | None
    after: float | None


class Adaptation(Entry, kind="adaptation"):
    """The decoder stops or resumes adapting."""

    learning: bool
    first_sample: int


class DecoderGivenUp(Entry, kind="decoder_failed"):
    """A researcher's decoder makes no decisions from here on."""

    first_sample: int


class CalibrationRestarted(Entry, kind="calibration_restarted"):
    """A whole new calibration begins."""


class CalibrationExtended(Entry, kind="calibration_extended"):
    """One more run of the same calibration begins."""


class RiskSpent(Entry, kind="release_risk"):
    """The chance that the release test has so far given to a person with no control."""

    spent: float


class Released(Entry, kind="released"):
    """Later trials have shown control."""


class RateChosen(Entry, kind="false_movement_rate"):
    """The operator has chosen another false-movement rate."""

    rate: float


class ModelMismatch(Entry, kind="model_mismatch"):
    """The model does not fit this session. Unless `held_out`, it has learnt from this signal."""

    held_out: bool


class MismatchAccepted(Entry, kind="model_accepted"):
    """The operator uses that model all the same."""


class PermitEvent(Entry, kind="permit"):
    """An event that can begin or end a hold. `session/safety/events.py` has their fields."""

    event: Mapping[str, Any]

    @property
    def details(self) -> dict[str, Any]:
        return dict(self.event)


# The actuators.


class ModeChanged(Entry, kind="supervisor"):
    """The supervisor is armed, disarmed or stopped."""

    mode: str
    positions: Mapping[str, float]
    reason: str | None = None


class CommandSent(Entry, kind="command"):
    """A command has been handed to an actuator's link."""

    actuator: str
    intent: str
    targets: Mapping[str, float]
    speed: float | None


class Acknowledged(Entry, kind="acknowledgement"):
    """An actuator has confirmed a command or a stop."""

    actuator: str
    of: str


class Withdrawn(Entry, kind="withdrawal"):
    """The actuator's last command was taken back before it was written."""

    actuator: str
    intent: str
    reason: str


class Refused(Entry, kind="refusal"):
    """An intent was refused for one actuator, or with None for all."""

    actuator: str | None
    intent: str
    reason: str


class TaskEnded(Entry, kind="task"):
    """An arm has finished a task, or has given it up for a `reason`."""

    actuator: str
    intent: str
    reason: str | None


class Halted(Entry, kind="halt"):
    """A movement has ended in the ordinary way."""

    reason: str


class StopUnconfirmed(Entry, kind="unconfirmed_stop"):
    """An actuator did not confirm a stop."""

    actuator: str


class RangeNarrowed(Entry, kind="range_narrowed"):
    """The lowest and the highest angle of each joint that resistance has narrowed."""

    ranges: Mapping[str, Sequence[float]]


class RangeRestored(Entry, kind="range_restored"):
    """The operator has given these joints their full range again."""

    actuator: str
    joints: Sequence[str]


class LimitsNarrowed(Entry, kind="limits"):
    """The patient's limits have become narrower, or some parts are `barred`, each for a reason."""

    limits: Mapping[str, float]
    barred: Mapping[str, str]


class LimitWidened(Entry, kind="limit_widened"):
    """The session began with a wider limit than the one before it."""

    text: str
