"""What a report knows of one session, all of it from the recording and its model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.core.events import Epoch
from hilbci.decoding.guard.baseline import measurable, watched_channels
from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.guard.periods import periods_in_file
from hilbci.decoding.model.file import load_model
from hilbci.decoding.model.model import Model
from hilbci.decoding.scores import rivals
from hilbci.devices.device import Reuse
from hilbci.patients.earlier_limits import limits_in, parts_used
from hilbci.patients.kinds import Limits, narrowest, only_for, parts_in_words
from hilbci.patients.resumption import read_visit
from hilbci.recording.stored import Entry, StoredSession
from hilbci.session.counts import MovementCounts
from hilbci.session.safety.history import confounds_in, events_in, permit_after
from hilbci.session.safety.known_checks import KnownChecks
from hilbci.session.verdict import Findings, Rule, Tally, scorable, tally_of


@dataclass(frozen=True)
class Visit:
    """One recorded session, with the facts that several sections of a report need."""

    stored: StoredSession

    @property
    def paradigm(self) -> Mapping[str, Any]:
        """Its settings; none for a plain recording."""
        return dict(self.stored.start["settings"].get("paradigm", {}))

    @cached_property
    def cues(self) -> dict[str, Any]:
        """The settings of each cue that the session used, by its class."""
        return {name: self.paradigm["cues"][name] for name in self.stored.start["cues"]}

    @property
    def classes(self) -> tuple[str, ...]:
        """The classes among which a trial is judged."""
        return rivals(list(self.cues))

    @property
    def is_imagery(self) -> bool:
        movements = {cue["movement"] for cue in self.cues.values()}
        return bool(movements - {"none", "eyes_open", "eyes_closed"})

    @cached_property
    def trials(self) -> list[Entry]:
        """The log's entries for the trials that count, from calibration and feedback alike."""
        return [trial for trial in self.stored.entries("trial") if trial["outcome"] != "void"]

    @cached_property
    def scored(self) -> list[Entry]:
        """The feedback trials whose true class is known, and whose electrodes were unchanged."""
        return scorable([trial for trial in self.trials if trial["stage"] == "feedback"])

    @cached_property
    def commands(self) -> list[Entry]:
        """Those that reached their actuator. A withdrawal takes back that actuator's last."""
        sent: list[Entry] = []
        for entry in self.stored.log:
            if entry["kind"] == "command":
                sent.append(entry)
            elif entry["kind"] == "withdrawal":
                own = [i for i, each in enumerate(sent) if each["actuator"] == entry["actuator"]]
                del sent[own[-1]]
        return sent

    @property
    def asks(self) -> bool:
        """Whether the session asked questions."""
        return self.paradigm.get("control") in ("answer", "scan")

    def tally(self, trials: list[Entry]) -> Tally | None:
        return tally_of(trials, self.findings.n_choices, self.asks)

    @cached_property
    def findings(self) -> Findings:
        """What the session showed of the person's control, judged as the session itself does."""
        used = [entry for entry in self.stored.entries("model") if not entry.get("relearnt")]
        judges_trials = bool(self.stored.start.get("judges_trials"))
        options = list(self.paradigm.get("options", {}))
        known = self.stored.entries("known_question")
        error_rate = None
        if self.asks:
            error_rate = self.paradigm["answer"]["error_rate"]
        return Findings(
            list(self.cues),
            [trial for trial in self.trials if trial["stage"] == "feedback"],
            self.model,
            calibrated_here=bool(used and used[-1]["continued"]),
            error_rate=error_rate,
            confounds=self._decodable_confounds(),
            held_out=all(entry["held_out"] for entry in self.stored.entries("model_mismatch")),
            rule=Rule.of(judges_trials, self.paradigm.get("mode", ""), self.model, bool(options)),
            options=options,
            rounds=self.paradigm.get("answer", {}).get("rounds", 1),
            known=[entry for entry in known if entry["outcome"] != "void"],
        )

    @cached_property
    def checks(self) -> KnownChecks:
        """As the whole visit left them, since a later session can put these answers in doubt."""
        try:
            return permit_after(read_visit(self.stored.folder)).checks
        except HilbciError:
            return permit_after([self.stored]).checks

    @cached_property
    def watch_trials(self) -> list[Entry]:
        """The log's entries for the just-watch trials that count."""
        return [trial for trial in self.stored.entries("watch_trial") if not trial["void_reason"]]

    @cached_property
    def movement(self) -> MovementCounts:
        return MovementCounts.of(self.findings.trials, self.watch_trials, self.stored.file.sfreq)

    @property
    def has_rates(self) -> bool:
        """Whether both attempts and rests were judged by their evidence."""
        return bool(self.movement.attempts and self.movement.rests)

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
        return bool(self.stored.start.get("assembled"))

    @property
    def reuse(self) -> Reuse | None:
        for entry in self.stored.entries("reuse"):
            return Reuse(entry["periods"], entry["stretches"])
        return None

    @cached_property
    def confounds(self) -> list[Confound]:
        """Muscles or eyes that follow the cue, over all the trials whose cue is known."""
        file = self.stored.file
        if self.model is None:
            return []
        trials = []
        for trial in self.trials:
            if trial["cue"] and not trial.get("signal_changed"):
                epochs = trial["epochs"]
                trials.append(
                    [Epoch(each["label"], each["start"], each["stop"]) for each in epochs]
                )
        available = measurable(file.ch_names, file.all_names)
        measured = watched_channels(self.stored.start["decoded_channels"], available)
        periods = periods_in_file(file, trials, [file.all_names.index(name) for name in measured])
        return self.model.confounds_in(periods, measured)

    def _decodable_confounds(self) -> list[str]:
        """Those found since the last calibration. The oldest sessions did not look."""
        if "allow_muscle" not in self.paradigm.get("safety", {}):
            return [confound.cause for confound in self.confounds if confound.decodable]
        return confounds_in(events_in([self.stored]))

    @cached_property
    def model(self) -> Model | None:
        """The last model that the session used. None if it had none, or that cannot be read."""
        try:
            used = self.stored.entries("model")
            if not used:
                return None
            return load_model(self.stored.folder / Path(used[-1]["file"]).name)
        except HilbciError:
            return None

    @property
    def status(self) -> str:
        """How the session ended."""
        return next((str(entry["status"]) for entry in self.stored.entries("end")), "never closed")

    def clock(self, sample: int) -> str:
        """The time of a sample since the recording began, as minutes:seconds."""
        minutes, seconds = divmod(int(sample / self.stored.file.sfreq), 60)
        return f"{minutes}:{seconds:02}"
