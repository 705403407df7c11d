"""Whether the questions with a known answer still show that answers can be trusted."""

from hilbci.decoding.forecast import Forecast

# Known questions in a row that go unanswered fail once the forecast makes that this unlikely.
_UNLIKELY = 0.02
_FEWEST_UNANSWERED = 3
_RIGHT_TO_RECOVER = 2


class KnownChecks:
    """One wrong answer fails them, and so does a long run without any answer."""

    def __init__(self) -> None:
        self.failure = ""  # the start of a sentence, while they have failed
        self._right_in_a_row = 0
        self._unanswered_in_a_row = 0

    def add(self, outcome: str, forecast: Forecast | None) -> None:
        """`outcome` is correct, wrong or undecided."""
        if outcome == "undecided":
            self._add_unanswered(forecast)
            return
        self._unanswered_in_a_row = 0
        if outcome == "wrong":
            self._right_in_a_row = 0
            self.failure = "A known question was answered wrongly"
            return
        self._right_in_a_row += 1
        if self._right_in_a_row >= _RIGHT_TO_RECOVER:
            self.failure = ""

    def _add_unanswered(self, forecast: Forecast | None) -> None:
        self._right_in_a_row = 0
        self._unanswered_in_a_row += 1
        count = self._unanswered_in_a_row
        is_unlikely = forecast is None or (1 - forecast.answered) ** count < _UNLIKELY
        if count >= _FEWEST_UNANSWERED and is_unlikely and not self.failure:
            self.failure = f"{count} known questions in a row got no answer"
