"""Keeps account of trials: their markers, their epochs and how they came out."""

from collections import deque
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from hilbci.core import events
from hilbci.core.decision import Decision
from hilbci.core.events import REST, Epoch
from hilbci.decoding.scores import epoch_evidence, most_likely, rivals
from hilbci.engine.agenda import Trial
from hilbci.engine.paradigm import Paradigm, Phase
from hilbci.recording.folder import TRIALS, append_row
from hilbci.session.journal import Journal


@dataclass
class TrialRecord:
    trial: Trial
    start: int
    cue_sample: int | None = None
    epochs: list[Epoch] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    commands: int = 0
    void: str | None = None
    decoded: str | None = None
    decoded_at_rest: str | None = None

    @property
    def outcome(self) -> str:
        if self.void:
            return "void"
        if self.trial.stage == "calibration":
            return "recorded"
        if self.decoded is None:
            return "undecided"
        return "correct" if self.decoded == self.trial.cue else "wrong"


class Ledger:
    def __init__(self, paradigm: Paradigm, sfreq: float, journal: Journal, folder: Path) -> None:
        self.records: list[TrialRecord] = []
        self.window_length = 0
        self._paradigm, self._sfreq, self._journal, self._folder = paradigm, sfreq, journal, folder
        self._cued = list(paradigm.active_cues)
        self._current: TrialRecord | None = None
        self._unsettled: deque[TrialRecord] = deque()
        self._open_epoch: tuple[str, int] | None = None
        self._run = 0

    def valid(self, stage: str) -> Sequence[TrialRecord]:
        ended = [*self.records, *self._unsettled]
        return [record for record in ended if record.trial.stage == stage and not record.void]

    def start_trial(self, trial: Trial, at: float) -> None:
        if trial.run != self._run:
            self._run = trial.run
            self._journal.mark(events.RUN_START, at)
        self._journal.mark(events.TRIAL_START, at)
        self._current = TrialRecord(trial, self._journal.sample_at(at))

    def start_phase(self, phase: Phase, at: float) -> None:
        if (record := self._current) is None:
            return
        self._close_epoch(record, at)
        sample = self._journal.sample_at(at)
        markers = [*phase.markers, *([events.BEEP] if phase.beep else [])]
        if phase.task == "cue":
            record.cue_sample = sample
            markers.append(self._paradigm.cues[record.trial.cue].marker)
            markers += [events.FEEDBACK] if record.trial.stage == "feedback" else []
        for marker in markers:
            self._journal.mark(marker, at)
        if phase.task != "none":
            label = record.trial.cue if phase.task == "cue" else REST
            self._open_epoch = (label, sample + round(phase.decode_from * self._sfreq))

    def end_trial(self, void: str | None, at: float) -> None:
        if (record := self._current) is None:
            return
        self._close_epoch(record, at)
        record.void = void
        if void:
            self._journal.mark(events.TRIAL_REJECTED, at)
        self._journal.mark(events.TRIAL_END, at)
        self._unsettled.append(record)
        self._current = None

    def note(self, decision: Decision, commands: int) -> None:
        for record in self._unsettled:
            record.decisions.append(decision)
        if self._current:
            self._current.decisions.append(decision)
            self._current.commands += commands

    def settle(self, wait_for_samples: bool = True) -> None:
        """Score the trials that have ended, once their last samples have arrived."""
        while self._unsettled:
            record = self._unsettled[0]
            needed = max((epoch.stop for epoch in record.epochs), default=0)
            if wait_for_samples and not record.void and self._journal.n_samples < needed:
                return
            self._score(record)
            self.records.append(self._unsettled.popleft())
            self._publish(record)

    def _close_epoch(self, record: TrialRecord, at: float) -> None:
        if self._open_epoch:
            record.epochs.append(Epoch(*self._open_epoch, self._journal.sample_at(at)))
        self._open_epoch = None

    def _score(self, record: TrialRecord) -> None:
        for epoch in record.epochs if record.trial.stage == "feedback" and not record.void else ():
            evidence = epoch_evidence(record.decisions, epoch, self.window_length)
            if epoch.label == REST:
                record.decoded_at_rest = most_likely(evidence, (REST, *self._cued))
            else:
                record.decoded = most_likely(evidence, rivals(self._cued))
        record.decisions.clear()

    def _publish(self, record: TrialRecord) -> None:
        trial, outcome = record.trial, record.outcome
        row = {
            "stage": trial.stage,
            "run": trial.run,
            "trial": trial.number,
            "cue": trial.cue,
            "start_sample": record.start,
            "cue_sample": record.cue_sample,
            "outcome": outcome,
            "decoded": record.decoded,
            "decoded_at_rest": record.decoded_at_rest,
            "commands": record.commands,
            "void_reason": record.void,
        }
        if outcome in ("correct", "wrong"):
            self._journal.mark(events.HIT if outcome == "correct" else events.MISS)
        self._journal.log("trial", **row, epochs=[asdict(epoch) for epoch in record.epochs])
        append_row(self._folder / TRIALS, row)
        name = f"{trial.stage.capitalize()} trial {trial.number}"
        if record.void:
            self._journal.tell(f"{name} is void: {record.void}.")
        elif outcome == "undecided":
            self._journal.tell(f"{name} had no clean signal. Check the electrodes.")
