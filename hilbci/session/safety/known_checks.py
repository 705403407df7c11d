"""Whether the questions with a known answer show that the answers can be trusted.

A check has passed when two different options have been answered rightly, with no wrong answer in
between. A signal that leans towards one option, whatever is asked, cannot do that.
"""

from dataclasses import dataclass, replace

from hilbci.core.events import UNDECIDED
from hilbci.session.safety.events import Answered, Hold, KnownAsked

# After so many equal answers in a row, known or real, another option must be shown to work.
SAME_IN_A_ROW = 4
# Known questions in a row that go unanswered fail once the forecast makes that this unlikely.
_UNLIKELY = 0.02
_FEWEST_UNANSWERED = 3


@dataclass(frozen=True)
class KnownChecks:
    """The state of the checks. Questions are given by their numbers in the visit."""

    has_passed: bool = False  # since the last calibration
    has_failed: bool = False  # and has not passed since
    right: str | None = None  # the option answered rightly in the check that is under way
    unanswered: int = 0  # known questions in a row
    latest: tuple[str, ...] = ()  # the last answers of either kind, while they are all the same
    unchecked: tuple[int, ...] = ()  # answered since the start of the last check that passed
    before_check: tuple[int, ...] = ()  # those of them that the check under way would vouch for
    doubted: tuple[int, ...] = ()  # for good

    @property
    def holds(self) -> set[Hold]:
        found = {
            Hold.KNOWN_FAILED: self.has_failed,
            Hold.NOT_CHECKED: not self.has_passed,
            Hold.SAME_ANSWERS: len(self.latest) >= SAME_IN_A_ROW,
        }
        return {hold for hold, applies in found.items() if applies}

    @property
    def needs_other_than(self) -> str | None:
        """The option for which one more right answer would prove nothing."""
        return self.latest[0] if Hold.SAME_ANSWERS in self.holds else self.right

    def after_answer(self, event: Answered) -> "KnownChecks":
        unchecked = (*self.unchecked, event.question)
        return replace(self, unchecked=unchecked, latest=self._with_latest(event.answer))

    def after_known(self, event: KnownAsked) -> "KnownChecks":
        if event.answer == UNDECIDED:
            return self._after_no_answer(event.forecast)
        checks = replace(self, unanswered=0, latest=self._with_latest(event.answer))
        if event.answer != event.expected:
            return checks.failed()
        if self.right not in (None, event.answer):
            unchecked = tuple(each for each in self.unchecked if each not in self.before_check)
            checks = replace(checks, has_passed=True, has_failed=False, unchecked=unchecked)
        # Each right answer is also the first half of the next check.
        return replace(checks, right=event.answer, before_check=checks.unchecked)

    def after_calibration(self) -> "KnownChecks":
        """A new model must pass anew. It vouches for no earlier answer, and undoes no failure."""
        return replace(self, has_passed=False, right=None, unanswered=0, latest=())

    def failed(self) -> "KnownChecks":
        doubted = (*self.doubted, *self.unchecked)
        return replace(self, has_failed=True, right=None, unchecked=(), doubted=doubted)

    def _after_no_answer(self, forecast: float | None) -> "KnownChecks":
        count = self.unanswered + 1
        is_unlikely = forecast is None or (1 - forecast) ** count < _UNLIKELY
        checks = replace(self, unanswered=count)
        if self.has_failed or (count >= _FEWEST_UNANSWERED and is_unlikely):
            return checks.failed()
        return checks

    def _with_latest(self, answer: str) -> tuple[str, ...]:
        return (*self.latest, answer)[-SAME_IN_A_ROW:] if answer in self.latest else (answer,)
