"""The one bound on every choice among options.

Each option has a stake, which starts at 1 and is multiplied as evidence comes. For an option that
is not meant, the game is fair at best. In a fair game a stake reaches n with a probability of at
most 1 / n, however long it is played. Imagery, flashes and flicker differ only in the game.
"""

import math
from collections.abc import Sequence

from hilbci.core.events import UNDECIDED
from hilbci.evidence.rule import Reply


class Stakes:
    """`logs` has the logarithm of each option's stake."""

    def __init__(self, options: Sequence[str], error_rate: float) -> None:
        self.logs = dict.fromkeys(options, 0.0)
        self.log_goal = math.log(len(options) / error_rate)

    @property
    def highest(self) -> float:
        return max(self.logs.values())

    @property
    def leader(self) -> str | None:
        """The option with the most evidence, or None while there has been no clean signal."""
        return max(self.logs, key=self.logs.__getitem__) if any(self.logs.values()) else None

    @property
    def answer(self) -> str | None:
        """The option that alone has reached the goal."""
        return self.leader if sum(log >= self.log_goal for log in self.logs.values()) == 1 else None

    @property
    def certainty(self) -> float:
        """One minus the most that luck could give any option the leader's evidence."""
        return max(0.0, 1 - len(self.logs) * math.exp(-max(self.highest, 0.0)))

    @property
    def progress(self) -> float:
        return min(max(self.highest / self.log_goal, 0.0), 1.0)

    def reply(self, rounds: int) -> Reply:
        return Reply(self.answer or UNDECIDED, self.certainty, rounds, self.leader)
