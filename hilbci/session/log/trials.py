"""Keeps account of trials: their markers, their epochs and how they came out."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hilbci.core import events
from hilbci.core.decision import Decision, Stimulus
from hilbci.core.events import (
    OTHER,
    REST,
    STIMULUS,
    STREAM,
    TARGET,
    UNDECIDED,
    UNKNOWN,
    WATCH,
    Epoch,
)
from hilbci.decoding.scores import LogChances, mean_log_chances, most_likely, rivals
from hilbci.engine.agenda import Trial
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import Phase
from hilbci.recording import entries
from hilbci.recording.folder import TRIAL_COLUMNS, TRIALS, append_row
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import WORDS, Reason, first_of
from hilbci.session.log.trial_record import TrialRecord

_OUTCOME_MARKERS = {"correct": events.HIT, "wrong": events.MISS}


class Trials:
    """Every trial so far. Times are in seconds on the session's clock."""

    def __init__(
        self,
        paradigm: Paradigm,
        log: SessionLog,
        folder: Path,
        scripted: bool,
        has_actuators: bool,
        is_repeat: Callable[[Epoch], bool],
    ) -> None:
        """With `scripted`, a simulation or a recording gives even open questions a true answer.

        `is_repeat` says whether the device has given an epoch's signal before.
        """
        self.records: list[TrialRecord] = []  # those that are scored, with the extra ones
        self._is_repeat = is_repeat
        self.window_length = 0  # of the present model, in samples
        self._paradigm = paradigm
        self._log = log
        self._folder = folder
        self._scripted = scripted
        self._has_actuators = has_actuators
        self._cues = list(paradigm.active_cues)
        self._current: TrialRecord | None = None
        self._unscored: deque[TrialRecord] = deque()  # ended, and waiting for their last samples
        self._open_epoch: Epoch | None = None  # its `stop` is not known yet
        self._unwritten_rows: list[Mapping[str, object]] = []
        self._run = 0

    @property
    def current(self) -> TrialRecord | None:
        return self._current

    @property
    def was_held(self) -> bool:
        """Whether the present trial has met a hold."""
        return bool(self._current and self._current.holds)

    @property
    def awaits_samples(self) -> bool:
        """Whether a trial has ended, and cannot be scored yet."""
        return bool(self._unscored)

    @property
    def latest(self) -> TrialRecord:
        """The trial that ended last."""
        return (self._unscored or self.records)[-1]

    def valid(self, stage: str) -> Sequence[TrialRecord]:
        """The trials of this stage that have ended and count, without the extra ones."""
        own = [record for record in self.ended_since(0) if record.trial.stage == stage]
        return [record for record in own if not record.trial.is_extra]

    def ended_since(self, sample: int) -> Sequence[TrialRecord]:
        """All that began from `sample` on, have ended and are not void, in order."""
        ended = [*self.records, *self._unscored]
        return [record for record in ended if record.start >= sample and not record.void]

    def start_trial(self, trial: Trial, at: float) -> None:
        if trial.run != self._run:
            self._run = trial.run
            self._log.mark(events.RUN_START, at)
        self._current = TrialRecord(trial, self._log.sample_at(at), cue=None)
        self._mark(events.TRIAL_START, at)
        if self._scripted or not hides_cue(self._paradigm, trial):
            self._current.cue = trial.cue
            if self._paradigm.asks_questions:
                self._current.right_answer = self._paradigm.answer_for(trial.cue)

    def start_phase(
        self, phase: Phase, cue: str | None, offered: str | None, starts_period: bool, at: float
    ) -> None:
        """`cue` is the class that the phase asks for, and `offered` is a scan's option, if any."""
        for marker in phase.markers:
            self._mark(marker, at)
        if phase.sound != "none":
            self._mark(events.BEEP, at)
        record = self._current
        if record is None or not starts_period:
            return
        self._close_epoch(record, at)
        if cue:
            self._mark_cue(record, cue, at)
        if cue and offered:
            record.offers.append(offered)
            self._mark(f"offer/{offered}", at)
        if phase.task != "none":
            start = self._log.sample_at(at) + round(phase.decode_from * self._log.sfreq)
            picture = record.trial.cue if cue and record.trial.watch else ""
            label = STREAM if cue and self._paradigm.has_stimuli else _label_of(record, cue)
            self._open_epoch = Epoch(label, start, start, picture, phase.task)

    def add_stimulus(self, stimulus: Stimulus, at: float, late: float) -> None:
        """It came `at` this time, which was `late` by so many seconds."""
        record = self._current
        if record is None:
            return
        cue = stimulus.cue if record.cue else None
        entry = entries.StimulusGiven(cue=cue, lit=sorted(stimulus.lit), late=round(late, 4))
        self._log.note(entry, at)
        is_hidden = hides_cue(self._paradigm, record.trial)
        self._mark(STIMULUS if is_hidden else self._paradigm.cues[stimulus.cue].marker, at)
        if record.trial.stage == "calibration":
            onset = self._log.sample_at(at)
            stop = onset + round(self._paradigm.window * self._log.sfreq)
            label = TARGET if cue == TARGET else OTHER
            record.epochs.append(Epoch(label, onset, stop, task=STIMULUS))

    def end_trial(self, void: str | None, reached: Mapping[str, bool], at: float) -> None:
        """`void` says why the trial does not count, and `reached` is the rule's."""
        record = self._current
        if record is None:
            return
        self._close_epoch(record, at)
        record.stop = self._log.sample_at(at)
        record.void = void
        record.would_move = reached.get("cue")
        record.rest_would_move = reached.get(REST)
        record.repeated = [epoch for epoch in record.epochs if self._is_repeat(epoch)]
        if void:
            self._mark(events.TRIAL_REJECTED, at)
        self._mark(events.TRIAL_END, at)
        self._unscored.append(record)
        self._current = None

    def add(self, decision: Decision, commands: int) -> None:
        """A decision, and how many commands it caused."""
        for record in self._unscored:
            record.decisions.append(decision)
        if self._current:
            self._current.decisions.append(decision)
            self._current.commands += commands
            if commands and self._current.moved_sample is None:
                self._current.moved_sample = decision.sample

    def add_answer(self, answer: str, likeliest: str | None, commands: int) -> None:
        """`likeliest` is the option with the most evidence in a choice."""
        if record := self._current:
            record.answer = answer
            record.decoded = likeliest
            record.commands += commands

    def note_hold(self, reason: Reason) -> None:
        if self._current:
            self._current.holds.add(reason)

    def note_hindrance(self, reason: Reason) -> None:
        """Something other than a hold kept a decision from moving anything."""
        if self._current:
            self._current.hindrances.add(reason)

    def note_withdrawal(self) -> None:
        """A command was taken back before it reached its actuator."""
        latest = self._current
        if latest is None and self._unscored:
            latest = self._unscored[-1]
        if latest and latest.commands:
            latest.commands -= 1
            if not latest.commands:
                latest.moved_sample = None
            latest.hindrances.add(Reason.WEAK_EVIDENCE)

    def score_ended(self, wait_for_samples: bool = True) -> list[TrialRecord]:
        """Score the trials that have ended, once their last samples have arrived. Returns them."""
        scored = []
        while self._unscored:
            record = self._unscored[0]
            last_sample = max((epoch.stop for epoch in record.epochs), default=0)
            if wait_for_samples and not record.void and self._log.n_samples < last_sample:
                break
            self._score(record)
            self.records.append(self._unscored.popleft())
            self._publish(record)
            scored.append(record)
        return scored

    def _mark(self, name: str, at: float) -> None:
        """An extra trial has only its own marker, so that no other program counts it."""
        if not (self._current and self._current.trial.is_extra):
            self._log.mark(name, at)

    def _mark_cue(self, record: TrialRecord, cue: str, at: float) -> None:
        if record.cue_sample is None:
            record.cue_sample = self._log.sample_at(at)
        if self._paradigm.has_stimuli or record.trial.call:
            return  # each stimulus has a marker of its own, and a call is no trial
        if record.trial.watch:
            self._log.mark(events.WATCH_MARKER + cue, at)
        elif record.trial.known:
            self._log.mark("known question", at)
        elif record.trial.offers or hides_cue(self._paradigm, record.trial):
            self._log.mark(events.UNKNOWN_CUE, at)
        else:
            self._log.mark(self._paradigm.cues[cue].marker, at)
        if record.trial.stage == "feedback":
            self._mark(events.FEEDBACK, at)

    def _close_epoch(self, record: TrialRecord, at: float) -> None:
        if self._open_epoch:
            record.epochs.append(replace(self._open_epoch, stop=self._log.sample_at(at)))
        self._open_epoch = None

    def _score(self, record: TrialRecord) -> None:
        if record.trial.stage == "feedback" and not (record.void or record.trial.watch):
            at_rest = self._first_chances(record, "rest")
            if REST in at_rest:
                record.decoded_at_rest = most_likely(at_rest, (REST, *self._cues))
            if not self._paradigm.selects:
                record.decoded = most_likely(self._first_chances(record, "cue"), rivals(self._cues))
            record.why_still = self._why_still(record)
        record.decisions.clear()

    def _why_still(self, record: TrialRecord) -> Reason | None:
        """Why a scored feedback trial had no effect. None if it had one, or needed none."""
        if self._paradigm.asks_questions:
            is_undecided = record.answer == UNDECIDED
            return first_of({*record.obstacles, Reason.WEAK_EVIDENCE}) if is_undecided else None
        if record.commands or record.cue == REST or not self._has_actuators:
            return None
        if self._paradigm.control == "switch" and record.decoded == record.cue:
            # A switch that is already where it should be has no need to move.
            return first_of(record.obstacles - {Reason.WEAK_EVIDENCE})
        return first_of({*record.obstacles, Reason.NOT_RECOGNISED})

    def _first_chances(self, record: TrialRecord, task: str) -> LogChances:
        """Later attempts at a question come only if the first was weak, so they are not scored."""
        epoch = next((epoch for epoch in record.epochs if epoch.task == task), None)
        return mean_log_chances(record.decisions, epoch, self.window_length) if epoch else {}

    def _publish(self, record: TrialRecord) -> None:
        if record.trial.call:
            return
        if record.trial.watch:
            self._log.note(record.watch_entry)
            return
        entry = record.entry
        if record.trial.known:
            self._log.note(entry)
            return
        if marker := _OUTCOME_MARKERS.get(record.outcome):
            self._log.mark(marker)
        self._log.note(entry)
        self._unwritten_rows.append({name: getattr(entry, name) for name in TRIAL_COLUMNS})
        self._write_rows()
        if remark := _remark_on(record):
            self._log.tell(remark)

    def _write_rows(self) -> None:
        """On Windows, a spreadsheet that has the file open locks it. That must not end a visit."""
        try:
            while self._unwritten_rows:
                append_row(self._folder / TRIALS, self._unwritten_rows[0])
                del self._unwritten_rows[0]
        except PermissionError:
            if len(self._unwritten_rows) == 1:
                self._log.warn(f"{TRIALS} is locked; close it. The recording has every trial.")


def hides_cue(paradigm: Paradigm, trial: Trial) -> bool:
    """Whether the person chooses the class, and is not told it."""
    is_told = trial.known or paradigm.answer.known
    return paradigm.asks_questions and trial.stage == "feedback" and not is_told


def _label_of(record: TrialRecord, cue: str | None) -> str:
    if cue is None:
        return REST
    if record.trial.watch:
        return WATCH
    if record.cue is None:
        return UNKNOWN
    return cue


def _remark_on(record: TrialRecord) -> str | None:
    """What the operator should hear of a trial that has just been scored."""
    name = f"{record.trial.stage.capitalize()} trial {record.trial.number}"
    if record.void:
        return f"{name} is void: {record.void}."
    if record.outcome == UNDECIDED and record.decoded is None and not record.holds:
        return f"{name} had no clean signal. Check the electrodes."
    if record.why_still is None:
        return None
    if record.answer:
        return f"{name} got no answer: {WORDS[record.why_still]}."
    return f"{name} moved nothing: {WORDS[record.why_still]}."
