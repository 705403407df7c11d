"""Which trials of a stored session would have moved the robot, by the rule that sessions use."""

from collections import deque
from dataclasses import dataclass, replace

from hilbci.actuators.timing import Dwell, is_confident
from hilbci.config.settings import validate
from hilbci.core.decision import Decision, Period
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.engine.definition import Definition
from hilbci.evidence.choice import rule_for
from hilbci.recording import entries, recorder
from hilbci.recording.entries import ScoredTrial, WatchTrial
from hilbci.recording.stored import StoredSession
from hilbci.session.counts import MovementCounts
from hilbci.session.log.stillness import Reason

# These holds were about the person or their cap, so they stand with any model.
_ABOUT_THE_SIGNAL = (Reason.SIGNAL_CHANGED, Reason.MUSCLE, Reason.GAZE)
_ABOUT_THE_MODEL = (Reason.NO_CONTROL, Reason.WATCHING, Reason.OTHER_MODEL, Reason.DECODER_FAILED)


@dataclass(frozen=True)
class ReplayedTrial:
    """One attempt. The fields are those of an item in the JSON key `trials`."""

    trial: int
    cue: str
    moved: bool  # in the session itself
    would_move: bool
    held: str | None  # why it would not have moved with any evidence


@dataclass
class _Judged:
    """What the rule has made of one trial so far."""

    entry: WatchTrial
    reached: dict[str, bool]
    held: str | None = None
    moved_sample: int | None = None


def cued_paradigm(session: StoredSession, rate: float | None) -> Definition | None:
    """The session's paradigm with this false-movement rate, if its cued trials can move a robot.

    Raises HilbciError if a rate is given that the session has no use for.
    """
    settings = session.start.settings
    paradigm = None
    if session.start.actuators:
        paradigm = validate(Definition, settings["paradigm"], session.folder)
    if paradigm and (paradigm.control, paradigm.mode) != ("cued", "cued"):
        paradigm = None
    if rate is None:
        return paradigm
    if paradigm:
        values = paradigm.model_dump()
        values["safety"]["false_movement_rate"] = rate
        paradigm = validate(Definition, values, "--false-movement-rate")
    if not (paradigm and paradigm.judges_trials):
        raise HilbciError(
            f"{session.folder} has no cued imagery that moves a robot, so a false-movement "
            "rate would change nothing. Leave out --false-movement-rate."
        )
    return paradigm


class MovementReplay:
    """Give it each model as that takes over, and the decisions in order.

    The robot is taken to be armed, and free to move.
    """

    def __init__(
        self, session: StoredSession, paradigm: Definition, own_rate: bool, own_models: bool
    ) -> None:
        """With `own_rate`, the rate changes wherever the operator changed it."""
        self.rule = rule_for(paradigm)
        self._paradigm = paradigm
        self._safety = paradigm.safety_in_force
        self._dwell = Dwell(self._safety)
        self._sfreq = session.file.sfreq
        self._times = session.streams[recorder.EEG].stamps
        self._holds = _ABOUT_THE_SIGNAL + (_ABOUT_THE_MODEL if own_models else ())
        self._holds_by_cue: dict[str, str] = {}  # of the present model
        self._changes = deque(
            entry
            for entry in session.log
            if isinstance(entry, entries.StateEntered | entries.Adaptation)
            or (own_rate and isinstance(entry, entries.RateChosen))
        )
        every = session.entries(ScoredTrial, WatchTrial)
        self._trials = [_Judged(entry, {}) for entry in every if entry.stage == "feedback"]
        self._starts = self._periods_by_first_sample()
        self._stops = {epoch.stop for each in self._trials for epoch in each.entry.epochs}
        self._present: _Judged | None = None

    def start(self, model: Model) -> None:
        self.rule.start(model)
        self.rule.signal_is_sound = True
        weak = () if self._safety.override_chance else self.rule.qualification(model).weak
        self._holds_by_cue = dict.fromkeys(weak, Reason.NO_CONTROL)
        allowed = {"muscle": self._safety.allow_muscle, "gaze": self._safety.allow_gaze}
        for confound in model.confounds:
            if confound.decodable and not allowed[confound.cause]:
                self._holds_by_cue = dict.fromkeys(self._paradigm.cues, confound.cause)

    def add(self, decision: Decision) -> None:
        taken_at = float(self._times[decision.sample - 1])
        arrived = self._times[min(decision.sample, len(self._times) - 1)]
        while self._changes and _is_due(self._changes[0], decision, arrived):
            self._follow(self._changes.popleft())
        intent = self.rule.intent(decision, taken_at)
        if not (intent and is_confident(intent, self._safety) and self.rule.signal_is_sound):
            self._dwell.clear()
        elif self._dwell.has_lasted(intent) and not intent.gathering:
            trial = self._present
            if trial and not trial.held and trial.moved_sample is None:
                trial.moved_sample = decision.sample

    def result(self) -> tuple[MovementCounts | None, list[ReplayedTrial]]:
        """The counts, and each attempt. Void trials are left out, as in the session."""
        self._end_period()
        scored = []
        watched = []
        attempts = []
        for each in self._trials:
            if each.entry.void_reason:
                continue
            reached = each.reached
            entry = replace(
                each.entry, would_move=reached.get("cue"), rest_would_move=reached.get(REST)
            )
            if not isinstance(entry, ScoredTrial):
                watched.append(entry)
                continue
            would_move = each.moved_sample is not None
            scored.append(replace(entry, commands=int(would_move), moved_sample=each.moved_sample))
            if entry.cue and entry.cue != REST:
                moved = entry.commands > 0
                attempts.append(ReplayedTrial(entry.trial, entry.cue, moved, would_move, each.held))
        return (MovementCounts.of(scored, watched, self._sfreq) if scored else None), attempts

    def _periods_by_first_sample(self) -> dict[int, tuple[_Judged, Period]]:
        """Each period's times count from 0, until the log says when it began."""
        phases = self._paradigm.phases
        delays = {
            task: phases[name].decode_from for task, name, _ in self._paradigm.periods("feedback")
        }
        periods = {}
        for each in self._trials:
            cue = str(each.entry.cue)
            for epoch in each.entry.epochs:
                is_cued = epoch.task == "cue"
                period = Period(
                    "cue" if is_cued else "rest",
                    cue if is_cued else None,
                    decoded_from=delays[epoch.task],
                    in_feedback=True,
                    watch=not isinstance(each.entry, ScoredTrial),
                    trial_cue=cue,
                )
                periods[epoch.start - round(period.decoded_from * self._sfreq)] = each, period
        return periods

    def _follow(self, entry: entries.Entry) -> None:
        match entry:
            case entries.Adaptation():
                self.rule.signal_is_sound = entry.learning
            case entries.RateChosen() if self.rule.false_movement_rate is not None:
                self.rule.set_false_movement_rate(entry.rate)
            case entries.StateEntered():
                self._dwell.clear()
                is_phase = entry.name.startswith("phase_")
                if entry.sample in self._stops or not is_phase:
                    self._end_period()
                if is_phase and entry.sample in self._starts:
                    self._begin_period(*self._starts[entry.sample], entry.at)

    def _begin_period(self, trial: _Judged, period: Period, at: float) -> None:
        self._present = trial
        trial.held = self._holds_by_cue.get(period.trial_cue)
        if isinstance(trial.entry, ScoredTrial) and trial.entry.why_still in self._holds:
            trial.held = trial.entry.why_still
        self.rule.begin(replace(period, began=at, decoded_from=at + period.decoded_from))

    def _end_period(self) -> None:
        if self._present:
            for task, reached in self.rule.reached.items():
                self._present.reached[task] = self._present.reached.get(task) or reached
        self._present = None
        self.rule.trial_ended()
        self.rule.begin(Period())


def _is_due(entry: entries.Entry, decision: Decision, arrived: float) -> bool:
    """The session moves on before it decodes a block, and looks at the electrodes after."""
    if isinstance(entry, entries.Adaptation):
        return entry.first_sample < decision.sample
    return entry.at <= arrived
