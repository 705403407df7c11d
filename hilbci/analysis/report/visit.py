"""What a report knows of one session, all of it from the recording and its model."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hilbci.actuators.patient_limits import is_only_stimulator
from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError
from hilbci.decoding.guard.baseline import measurable, watched_channels
from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.guard.periods import periods_in_file
from hilbci.decoding.model.file import load_model
from hilbci.decoding.model.model import Model
from hilbci.decoding.scores import rivals
from hilbci.devices.device import Reuse
from hilbci.engine.definition import Definition
from hilbci.engine.sections import Cue
from hilbci.evidence.choice import rule_for
from hilbci.evidence.rule import Qualification
from hilbci.patients.earlier_limits import limits_in, parts_used
from hilbci.patients.kinds import Limits, narrowest, only_for, parts_in_words
from hilbci.patients.resumption import read_visit
from hilbci.recording import entries
from hilbci.recording.entries import ScoredTrial, WatchTrial
from hilbci.recording.stored import StoredSession
from hilbci.session.counts import MovementCounts
from hilbci.session.safety.history import confounds_in, events_in, permit_after
from hilbci.session.safety.known_checks import KnownChecks
from hilbci.session.verdict import Findings, Tally, Verdict, scorable, tally_of


@dataclass(frozen=True)
class Visit:
    """One recorded session, with the facts that several sections of a report need."""

    stored: StoredSession

    @cached_property
    def paradigm(self) -> Definition:
        """Its settings. A plain recording has none, so ask only where there are `cues`."""
        return validate(Definition, self.stored.start.settings["paradigm"], self.stored.folder)

    @cached_property
    def cues(self) -> dict[str, Cue]:
        """The settings of each cue that the session used, by its class."""
        return {name: self.paradigm.cues[name] for name in self.stored.start.cues}

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes among which a trial is judged."""
        return rivals(list(self.cues))

    @property
    def is_imagery(self) -> bool:
        movements = {cue.movement for cue in self.cues.values()}
        return bool(movements - {"none", "eyes_open", "eyes_closed"})

    @cached_property
    def trials(self) -> list[ScoredTrial]:
        """The log's entries for the trials that count, from calibration and feedback alike."""
        return [
            trial for trial in self.stored.entries(entries.ScoredTrial) if trial.outcome != "void"
        ]

    @cached_property
    def scored(self) -> list[ScoredTrial]:
        """The feedback trials whose true class is known, and whose electrodes were unchanged."""
        return scorable([trial for trial in self.trials if trial.stage == "feedback"])

    @cached_property
    def commands(self) -> list[entries.CommandSent]:
        """Those that reached their actuator. A withdrawal takes back that actuator's last."""
        sent: list[entries.CommandSent] = []
        for entry in self.stored.log:
            if isinstance(entry, entries.CommandSent):
                sent.append(entry)
            elif isinstance(entry, entries.Withdrawn):
                del sent[max(i for i, each in enumerate(sent) if each.actuator == entry.actuator)]
        return sent

    @property
    def asks(self) -> bool:
        """Whether the session asked questions."""
        return bool(self.cues) and self.paradigm.asks_questions

    def tally(self, trials: list[ScoredTrial]) -> Tally | None:
        return tally_of(trials, self.findings.n_choices, self.asks)

    @cached_property
    def findings(self) -> Findings:
        """What the session showed of the person's control, judged as the session itself does."""
        used = [entry for entry in self.stored.entries(entries.ModelStarted) if not entry.relearnt]
        known = self.stored.entries(entries.KnownTrial)
        model = self.model
        return Findings(
            list(self.cues),
            [trial for trial in self.trials if trial.stage == "feedback"],
            self.model,
            calibrated_here=bool(used and used[-1].continued),
            error_rate=self.paradigm.answer.error_rate if self.asks else None,
            confounds=self._decodable_confounds(),
            held_out=all(entry.held_out for entry in self.stored.entries(entries.ModelMismatch)),
            qualification=rule_for(self.paradigm).qualification(model)
            if model
            else Qualification(),
            options=list(self.paradigm.answers) if self.asks else [],
            known=[entry for entry in known if entry.outcome != "void"],
            watched=self.watch_trials,
        )

    @cached_property
    def checks(self) -> KnownChecks:
        """As the whole visit left them, since a later session can put these answers in doubt."""
        try:
            return permit_after(read_visit(self.stored.folder)).checks
        except HilbciError:
            return permit_after([self.stored]).checks

    @cached_property
    def watch_trials(self) -> list[WatchTrial]:
        """The log's entries for the just-watch trials that count."""
        return [trial for trial in self.stored.entries(entries.WatchTrial) if not trial.void_reason]

    @cached_property
    def movement(self) -> MovementCounts:
        return MovementCounts.of(self.findings.trials, self.watch_trials, self.stored.file.sfreq)

    @property
    def has_rates(self) -> bool:
        """Whether both attempts and rests were judged by their evidence."""
        return bool(self.movement.attempts and self.movement.rests)

    @property
    def only_stimulates(self) -> bool:
        return is_only_stimulator(self.stored.start.actuators)

    @property
    def limits(self) -> str:
        """The patient's limits for what the session could move, in words, or nothing."""
        return self.limits_within({})

    def limits_within(self, later: Limits) -> str:
        """The same, after they were narrowed to `later` during the session."""
        start = self.stored.start
        limits = only_for(parts_used(start), limits_in(start))
        return "; ".join(parts_in_words({key: narrowest(limits, later)[key] for key in limits}))

    @property
    def assembled(self) -> bool:
        """Whether the signal was put together from stretches of a recording."""
        return self.stored.start.assembled

    @property
    def reuse(self) -> Reuse | None:
        for entry in self.stored.entries(entries.StretchesReused):
            return Reuse(entry.periods, entry.stretches)
        return None

    @cached_property
    def confounds(self) -> list[Confound]:
        """Muscles or eyes that follow the cue, over all the trials whose cue is known."""
        file = self.stored.file
        if self.model is None:
            return []
        trials = [trial.epochs for trial in self.trials if trial.cue and not trial.signal_changed]
        available = measurable(file.ch_names, file.all_names)
        measured = watched_channels(self.stored.start.decoded_channels, available)
        periods = periods_in_file(file, trials, [file.all_names.index(name) for name in measured])
        return self.model.confounds_in(periods, measured)

    def _decodable_confounds(self) -> list[str]:
        """Those found since the last calibration. The oldest sessions did not look."""
        if self.stored.start.is_of_first_release:
            return [confound.cause for confound in self.confounds if confound.decodable]
        return confounds_in(events_in([self.stored]))

    @cached_property
    def model(self) -> Model | None:
        """The last model that the session used. None if it had none, or that cannot be read."""
        try:
            used = self.stored.entries(entries.ModelStarted)
            return load_model(self.stored.folder / Path(used[-1].file).name) if used else None
        except HilbciError:
            return None

    @property
    def source_lines(self) -> list[str]:
        """Where control came from, unless the verdict is that there was none of the brain's."""
        had_none = self.findings.control in (Verdict.NOT_SHOWN, Verdict.NOT_BRAIN)
        return [] if self.model is None or had_none else self.model.source_lines

    @property
    def status(self) -> str:
        """How the session ended."""
        return next((entry.status for entry in self.stored.entries(entries.End)), "never closed")

    def clock(self, sample: int) -> str:
        """The time of a sample since the recording began, as minutes:seconds."""
        minutes, seconds = divmod(int(sample / self.stored.file.sfreq), 60)
        return f"{minutes}:{seconds:02}"
