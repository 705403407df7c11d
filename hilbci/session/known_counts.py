"""How the questions with a known answer went."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hilbci.recording.stored import Entry


@dataclass(frozen=True)
class KnownCounts:
    """The fields are those of the JSON key `known_questions`."""

    right: int
    wrong: int
    undecided: int

    @classmethod
    def of(cls, known: Sequence[Entry]) -> Self | None:
        """From the log's entries for those that were not void. None if there are none."""
        if not known:
            return None
        outcomes = [entry["outcome"] for entry in known]
        return cls(outcomes.count("correct"), outcomes.count("wrong"), outcomes.count("undecided"))

    @property
    def in_words(self) -> str:
        return f"{self.right} right, {self.wrong} wrong and {self.undecided} undecided"
