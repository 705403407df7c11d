"""Whether just watching moves the robot as well as an attempt does.

Doubt grows with each just-watch trial whose evidence was enough to move, and shrinks with each
other one. It is the log-odds that about half of them pass, and not just the few that any rest does.
"""

import math
from dataclasses import dataclass, replace

from hilbci.decoding.scores import passes_more_often
from hilbci.session.safety.events import TrialJudged

_USUAL_SHARE = 0.12
_FAULTY_SHARE = 0.5
_MOST_DOUBT = 4.0
_RISK_OF_LIFTING = 0.025


@dataclass(frozen=True)
class WatchChecks:
    """The last two fields count since the hold began, each as how many passed and of how many."""

    doubt: float = 0.0
    has_failed: bool = False
    attempts: tuple[int, int] = (0, 0)
    watched: tuple[int, int] = (0, 0)

    @property
    def needs_more(self) -> bool:
        """Whether just-watch trials should come more often."""
        return self.has_failed or self.doubt > 0

    def after(self, event: TrialJudged) -> "WatchChecks":
        if self.has_failed:
            return self._while_held(event)
        if not event.watch:
            return self
        odds = (1 - _FAULTY_SHARE) / (1 - _USUAL_SHARE)
        if event.passed:
            odds = _FAULTY_SHARE / _USUAL_SHARE
        doubt = max(0.0, self.doubt + math.log(odds))
        return WatchChecks(has_failed=True) if doubt >= _MOST_DOUBT else WatchChecks(doubt)

    def _while_held(self, event: TrialJudged) -> "WatchChecks":
        """A person who has gone on to do nothing at all passes neither kind, and stays held."""
        passed, total = self.watched if event.watch else self.attempts
        counts = (passed + event.passed, total + 1)
        after = replace(self, watched=counts) if event.watch else replace(self, attempts=counts)
        is_cleared = passes_more_often(after.attempts, after.watched, _RISK_OF_LIFTING)
        return WatchChecks(_MOST_DOUBT / 2) if is_cleared else after
