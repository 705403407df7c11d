"""What the carer can expect of the questions, judged from the calibration."""

from dataclasses import dataclass
from typing import Self

QUESTIONS_TRIED = 200


@dataclass(frozen=True)
class Forecast:
    """The share of questions that will be `answered`, and the mean `seconds` that one will take."""

    answered: float
    seconds: float

    @classmethod
    def of(cls, n_answered: int, total_seconds: float) -> Self:
        """From the totals over `QUESTIONS_TRIED` made-up questions."""
        return cls(n_answered / QUESTIONS_TRIED, round(total_seconds / QUESTIONS_TRIED, 1))

    @property
    def sentence(self) -> str:
        tenths = round(10 * self.answered)
        share = f"about {tenths} in 10"
        if tenths == 0:
            share = "hardly any"
        elif tenths == 10:
            share = "nearly all"
        seconds = 5 * max(round(self.seconds / 5), 1)
        return f"Expect {share} questions to be answered, and each to take about {seconds} s."
