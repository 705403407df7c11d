"""Keeps account of trials: their markers, their epochs and how they came out."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from hilbci.core import events
from hilbci.core.decision import Decision
from hilbci.core.events import REST, UNKNOWN, Epoch
from hilbci.decoding.scores import epoch_evidence, most_likely, rivals
from hilbci.engine.agenda import Trial
from hilbci.engine.sections import Phase
from hilbci.recording.folder import TRIALS, append_row
from hilbci.session.control.answer import UNDECIDED
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import WORDS, Reason, first_of
from hilbci.session.setup.rig import Rig


@dataclass
class TrialRecord:
    trial: Trial
    start: int
    cue: str | None  # None where only the person knows the true answer
    meant: str | None = None
    answer: str | None = None
    cue_sample: int | None = None
    epochs: list[Epoch] = field(default_factory=list)
    tasks: list[str] = field(default_factory=list)  # of the epochs
    decisions: list[Decision] = field(default_factory=list)
    commands: int = 0
    void: str | None = None
    decoded: str | None = None
    decoded_at_rest: str | None = None
    holds: set[Reason] = field(default_factory=set)  # at any time during its cue
    hindrances: set[Reason] = field(default_factory=set)
    why_still: Reason | None = None

    @property
    def signal_changed(self) -> bool:
        return Reason.SIGNAL_CHANGED in self.holds

    @property
    def row(self) -> dict[str, object]:
        """Its line in the table of trials."""
        return {
            "stage": self.trial.stage,
            "run": self.trial.run,
            "trial": self.trial.number,
            "cue": self.cue,
            "start_sample": self.start,
            "cue_sample": self.cue_sample,
            "outcome": self.outcome,
            "decoded": self.decoded,
            "decoded_at_rest": self.decoded_at_rest,
            "answer": self.answer,
            "commands": self.commands,
            "void_reason": self.void,
            "why_still": self.why_still,
        }

    @property
    def entry(self) -> dict[str, object]:
        """What the recording's log holds of it."""
        pairs = zip(self.epochs, self.tasks, strict=True)
        epochs = [{**asdict(epoch), "task": task} for epoch, task in pairs]
        return {**self.row, "signal_changed": self.signal_changed, "epochs": epochs}

    @property
    def outcome(self) -> str:
        if self.void:
            return "void"
        if self.trial.stage == "calibration":
            return "recorded"
        if self.decoded is None or self.answer == UNDECIDED:
            return UNDECIDED
        if self.cue is None:
            return "answered"
        right = self.answer == self.meant if self.answer else self.decoded == self.cue
        return "correct" if right else "wrong"


class Trials:
    def __init__(self, rig: Rig, log: SessionLog, folder: Path) -> None:
        paradigm, sfreq = rig.paradigm, rig.device.info.sfreq
        # A simulation or a recording gives even open questions a true answer.
        self._scripted = rig.scripted
        self._has_actuators = bool(rig.actuators)
        self.records: list[TrialRecord] = []
        self.window_length = 0
        self._paradigm, self._sfreq, self._log, self._folder = paradigm, sfreq, log, folder
        self._cued = list(paradigm.active_cues)
        self._current: TrialRecord | None = None
        self._unsettled: deque[TrialRecord] = deque()
        self._open_epoch: tuple[str, int, str] | None = None
        self._unwritten: list[Mapping[str, object]] = []
        self._run = 0

    def valid(self, stage: str) -> Sequence[TrialRecord]:
        ended = [*self.records, *self._unsettled]
        return [record for record in ended if record.trial.stage == stage and not record.void]

    def start_trial(self, trial: Trial, at: float) -> None:
        if trial.run != self._run:
            self._run = trial.run
            self._log.mark(events.RUN_START, at)
        self._log.mark(events.TRIAL_START, at)
        cue = trial.cue if self._scripted or not self._is_open_question(trial) else None
        meant = self._paradigm.meaning(cue) if cue and self._paradigm.control == "answer" else None
        self._current = TrialRecord(trial, self._log.sample_at(at), cue, meant)

    def start_phase(self, phase: Phase, cue: str | None, starts_period: bool, at: float) -> None:
        for marker in (*phase.markers, *([] if phase.sound == "none" else [events.BEEP])):
            self._log.mark(marker, at)
        if (record := self._current) is None or not starts_period:
            return
        self._close_epoch(record, at)
        sample = self._log.sample_at(at)
        if cue:
            record.cue_sample = sample if record.cue_sample is None else record.cue_sample
            hidden = self._is_open_question(record.trial)
            self._log.mark(events.UNKNOWN_CUE if hidden else self._paradigm.cues[cue].marker, at)
            if record.trial.stage == "feedback":
                self._log.mark(events.FEEDBACK, at)
        if phase.task != "none":
            label = REST if cue is None else cue if record.cue else UNKNOWN
            self._open_epoch = (label, sample + round(phase.decode_from * self._sfreq), phase.task)

    def answer(self, answer: str, chance: float, commands: int) -> None:
        if record := self._current:
            record.answer, record.commands = answer, record.commands + commands
            self._log.mark(f"answer/{answer}")
            self._log.note(
                "answer", question=record.trial.number, answer=answer, probability=chance
            )
            self._log.tell(
                f"Question {record.trial.number}: {getattr(self._paradigm.answer, answer)}"
            )

    def _is_open_question(self, trial: Trial) -> bool:
        paradigm = self._paradigm
        return (
            paradigm.control == "answer" and trial.stage == "feedback" and not paradigm.answer.known
        )

    def end_trial(self, void: str | None, at: float) -> None:
        if (record := self._current) is None:
            return
        self._close_epoch(record, at)
        record.void = void
        if void:
            self._log.mark(events.TRIAL_REJECTED, at)
        self._log.mark(events.TRIAL_END, at)
        self._unsettled.append(record)
        self._current = None

    def note(self, decision: Decision, commands: int) -> None:
        for record in self._unsettled:
            record.decisions.append(decision)
        if self._current:
            self._current.decisions.append(decision)
            self._current.commands += commands

    def note_hold(self, reason: Reason) -> None:
        if self._current:
            self._current.holds.add(reason)

    def note_hindrance(self, reason: Reason) -> None:
        """Something that kept a decision from moving anything."""
        if self._current:
            self._current.hindrances.add(reason)

    def note_withdrawal(self) -> None:
        """A command was taken back before it reached its actuator."""
        latest = self._current or (self._unsettled[-1] if self._unsettled else None)
        if latest and latest.commands:
            latest.commands -= 1
            latest.hindrances.add(Reason.WEAK_EVIDENCE)

    @property
    def was_held(self) -> bool:
        """Whether the present trial has met a hold."""
        return bool(self._current and self._current.holds)

    def settle(self, wait_for_samples: bool = True) -> list[TrialRecord]:
        """Score the trials that have ended, once their last samples have arrived."""
        settled = []
        while self._unsettled:
            record = self._unsettled[0]
            needed = max((epoch.stop for epoch in record.epochs), default=0)
            if wait_for_samples and not record.void and self._log.n_samples < needed:
                break
            self._score(record)
            self.records.append(self._unsettled.popleft())
            self._publish(record)
            settled.append(record)
        return settled

    def _close_epoch(self, record: TrialRecord, at: float) -> None:
        if self._open_epoch:
            label, start, task = self._open_epoch
            record.epochs.append(Epoch(label, start, self._log.sample_at(at)))
            record.tasks.append(task)
        self._open_epoch = None

    def _score(self, record: TrialRecord) -> None:
        scored = record.trial.stage == "feedback" and not record.void
        for epoch, task in zip(record.epochs, record.tasks, strict=True) if scored else ():
            evidence = epoch_evidence(record.decisions, epoch, self.window_length)
            if task == "rest" and REST in evidence:
                record.decoded_at_rest = most_likely(evidence, (REST, *self._cued))
            elif task == "cue":
                record.decoded = most_likely(evidence, rivals(self._cued))
        record.decisions.clear()
        record.why_still = self._why_still(record) if scored else None

    def _why_still(self, record: TrialRecord) -> Reason | None:
        """None where something moved or was answered, or where nothing should have."""
        control = self._paradigm.control
        reasons = record.holds | record.hindrances
        if record.decoded is None:
            reasons.add(Reason.NO_CLEAN_SIGNAL)
        if control == "answer":
            unanswered = record.answer == UNDECIDED
            return first_of({*reasons, Reason.WEAK_EVIDENCE}) if unanswered else None
        if record.commands or record.cue == REST or not self._has_actuators:
            return None
        if control == "switch" and record.decoded == record.cue:
            # A switch that is already where it should be has no need to move.
            return first_of(reasons - {Reason.WEAK_EVIDENCE})
        return first_of({*reasons, Reason.NOT_RECOGNISED})

    def _publish(self, record: TrialRecord) -> None:
        trial, outcome = record.trial, record.outcome
        if outcome in ("correct", "wrong"):
            self._log.mark(events.HIT if outcome == "correct" else events.MISS)
        self._log.note("trial", **record.entry)
        self._unwritten.append(record.row)
        self._write_rows()
        name = f"{trial.stage.capitalize()} trial {trial.number}"
        if record.void:
            self._log.tell(f"{name} is void: {record.void}.")
        elif outcome == UNDECIDED and record.decoded is None:
            self._log.tell(f"{name} had no clean signal. Check the electrodes.")
        elif record.why_still:
            effect = "got no answer" if record.answer else "moved nothing"
            self._log.tell(f"{name} {effect}: {WORDS[record.why_still]}.")

    def _write_rows(self) -> None:
        """On Windows, a spreadsheet that has the file open locks it. That must not end a visit."""
        try:
            while self._unwritten:
                append_row(self._folder / TRIALS, self._unwritten[0])
                del self._unwritten[0]
        except PermissionError:
            if len(self._unwritten) == 1:
                self._log.warn(f"{TRIALS} is locked; close it. The recording has every trial.")
