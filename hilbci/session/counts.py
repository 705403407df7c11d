"""What a person got from feedback: how often the robot moved, and how known questions went."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Self

from hilbci.core.events import REST
from hilbci.recording.entries import ScoredTrial, WatchTrial


@dataclass(frozen=True)
class MovementCounts:
    """The fields are those of the JSON key `movement`.

    `attempts_moved` sent a command. A rest or a just-watch trial never does, so for those the count
    is of periods whose evidence was enough. `seconds_to_move` is the median time from a cue to its
    first command.
    """

    attempts: int
    attempts_moved: int
    rests: int
    rests_would_move: int
    watched: int
    watched_would_move: int
    seconds_to_move: float | None

    @classmethod
    def of(
        cls, trials: Sequence[ScoredTrial], watch_trials: Sequence[WatchTrial], sfreq: float
    ) -> Self:
        """From the log's entries for feedback trials that were not void."""
        attempts = [trial for trial in trials if trial.cue != REST]
        rests = _judged(trial.rest_would_move for trial in (*trials, *watch_trials))
        watched = _judged(trial.would_move for trial in watch_trials)
        delays = delays_of(attempts, sfreq)
        seconds_to_move = round(median(delays), 3) if delays else None
        return cls(
            attempts=len(attempts),
            attempts_moved=sum(bool(trial.commands) for trial in attempts),
            rests=len(rests),
            rests_would_move=sum(rests),
            watched=len(watched),
            watched_would_move=sum(watched),
            seconds_to_move=seconds_to_move,
        )


def delays_of(trials: Sequence[ScoredTrial], sfreq: float) -> list[float]:
    """The seconds from the cue to the first command, for each trial that has both."""
    return [(trial.moved_sample - trial.cued_at) / sfreq for trial in trials if trial.moved_sample]


def in_words(count: int, total: int) -> str:
    """As in "3 of 40 (8%)"."""
    return f"{count} of {total} ({count / total:.0%})"


def _judged(findings: Iterable[bool | None]) -> list[bool]:
    return [finding for finding in findings if finding is not None]


@dataclass(frozen=True)
class KnownCounts:
    """The fields are those of the JSON key `known_questions`."""

    right: int
    wrong: int
    undecided: int

    @classmethod
    def of(cls, known: Sequence[ScoredTrial]) -> Self | None:
        """From the log's entries for those that were not void. None if there are none."""
        if not known:
            return None
        outcomes = [entry.outcome for entry in known]
        return cls(outcomes.count("correct"), outcomes.count("wrong"), outcomes.count("undecided"))

    @property
    def in_words(self) -> str:
        return f"{self.right} right, {self.wrong} wrong and {self.undecided} undecided"
