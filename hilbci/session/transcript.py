"""What has been said in a visit until now, for the screen and for the carer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hilbci.config.languages import Translator
from hilbci.core.events import UNDECIDED
from hilbci.core.phrase import phrase
from hilbci.engine.definition import Definition
from hilbci.engine.spelling import written
from hilbci.recording import entries
from hilbci.recording.entries import ScoredTrial

_MOST_LINES = 50


def spelled(paradigm: Definition, answers: Sequence[entries.Answer]) -> str:
    """A phrase is written as the person read it."""
    phrases = list(map(Translator(paradigm.display.language), paradigm.speller.phrases))
    return written((each.answer for each in answers), phrases)


class Transcript:
    """`said` is for the patient's screen, and `lines` are for the carer."""

    def __init__(self, paradigm: Definition, earlier: Sequence[entries.Answer]) -> None:
        """`earlier` are the answers from before the visit was interrupted."""
        self.answers = list(earlier)
        self._paradigm = paradigm
        self.renew(())

    def renew(self, doubted: Sequence[int]) -> None:
        """Call after each answer. `doubted` are the questions that a failed check has spoiled."""
        paradigm = self._paradigm
        self.said = ""
        self.lines: tuple[str, ...] = ()
        if paradigm.speller.enabled:
            self.said = spelled(paradigm, self.answers)
            doubt = [f"{len(doubted)} of these choices are in doubt."] if doubted else []
            self.lines = (self.said, *doubt)
        elif self.answers:
            last = self.answers[-1]
            self.lines = tuple(self._line(each, doubted) for each in self.answers[-_MOST_LINES:])
            if last.answer != UNDECIDED and last.question not in doubted:
                self.said = phrase("The last answer: {answer}", answer=paradigm.word(last.answer))

    def _line(self, answer: entries.Answer, doubted: Sequence[int]) -> str:
        name = ", ".join(filter(None, (f"Question {answer.question}", answer.text)))
        doubt = " (in doubt)" if answer.question in doubted else ""
        return f"{name}: {self._paradigm.word(answer.answer)}{doubt}"


@dataclass(frozen=True)
class Spelling:
    """The fields are those of the JSON key `spelling`. Only a copy can be right or wrong."""

    text: str
    right: int | None
    wrong: int | None
    undecided: int
    seconds_per_letter: float | None

    @classmethod
    def of(cls, text: str, trials: Sequence[ScoredTrial], seconds: float) -> Self:
        """The `trials` took `seconds` in all, with their pauses and the undecided ones."""
        outcomes = [trial.outcome for trial in trials]
        is_known = any(trial.cue for trial in trials)
        undecided = outcomes.count(UNDECIDED)
        chosen = len(trials) - undecided
        return cls(
            text,
            outcomes.count("correct") if is_known else None,
            outcomes.count("wrong") if is_known else None,
            undecided,
            round(seconds / chosen, 2) if chosen else None,
        )

    @property
    def in_words(self) -> str:
        figures = [f"{self.undecided} undecided"]
        if self.right is not None:
            figures[:0] = [f"{self.right} right", f"{self.wrong} wrong"]
        if self.seconds_per_letter:
            figures.append(f"{self.seconds_per_letter:.0f} s for a letter")
        return f'"{self.text}" ({", ".join(figures)})'
