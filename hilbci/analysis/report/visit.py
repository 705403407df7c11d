"""What a report knows of one session, all of it from the recording and its model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import load_model
from hilbci.decoding.scores import guessing_limit, rivals
from hilbci.recording.stored import Entry, StoredSession

RISK = 0.05


@dataclass(frozen=True)
class Tally:
    right: int
    trials: int
    n_classes: int

    @property
    def accuracy(self) -> float:
        return self.right / self.trials

    @property
    def chance_limit(self) -> float | None:
        """A lone cue is given every time, so hits on it alone prove nothing."""
        return guessing_limit(self.trials, self.n_classes, RISK) if self.n_classes > 1 else None


@dataclass(frozen=True)
class Visit:
    stored: StoredSession

    @property
    def paradigm(self) -> Mapping[str, Any]:
        """Its settings; none for a plain recording."""
        return dict(self.stored.start["settings"].get("paradigm", {}))

    @cached_property
    def cues(self) -> dict[str, Any]:
        return {name: self.paradigm["cues"][name] for name in self.stored.start["cues"]}

    @property
    def classes(self) -> tuple[str, ...]:
        return rivals(list(self.cues))

    @property
    def is_imagery(self) -> bool:
        movements = {cue["movement"] for cue in self.cues.values()}
        return bool(movements - {"none", "eyes_open", "eyes_closed"})

    @cached_property
    def trials(self) -> list[Entry]:
        return [trial for trial in self.stored.entries("trial") if trial["outcome"] != "void"]

    @cached_property
    def scored(self) -> list[Entry]:
        """The feedback trials whose true class is known."""
        return [trial for trial in self.trials if trial["stage"] == "feedback" and trial["cue"]]

    def tally(self, trials: list[Entry]) -> Tally:
        return Tally(sum(t["decoded"] == t["cue"] for t in trials), len(trials), len(self.cues))

    @cached_property
    def model(self) -> Model | None:
        try:
            used = self.stored.entries("model")
            return load_model(self.stored.folder / Path(used[-1]["file"]).name) if used else None
        except HilbciError:
            return None

    @property
    def status(self) -> str:
        return next((str(entry["status"]) for entry in self.stored.entries("end")), "never closed")

    def clock(self, sample: int) -> str:
        return "{}:{:02}".format(*divmod(int(sample / self.stored.file.sfreq), 60))
