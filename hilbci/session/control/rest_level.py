"""Where the person's rest scores just now."""

from hilbci.decoding.model.rests import RestScores

# The model's own figure counts as this many periods, and the mean never has more than the second.
_FIRST_COUNT = 4
_MOST_COUNT = 10
# One odd period moves the level as if it lay at most this many spreads away.
_FARTHEST = 3.0


class _RunningMean:
    def __init__(self, value: float, farthest: float) -> None:
        self.value = value
        self._farthest = farthest
        self._count = _FIRST_COUNT

    def add(self, value: float) -> None:
        self._count = min(self._count + 1, _MOST_COUNT)
        distance = max(-self._farthest, min(value - self.value, self._farthest))
        self.value += distance / self._count


class RestLevel:
    """Follows the imagery score of the latest rests, and what watching adds to it.

    Scores drift by about half their spread from one run to the next. With a fixed level, some
    people would lose most of their attempts, and others would move the robot in every other rest.
    """

    def __init__(self, rests: RestScores) -> None:
        self._resting = _RunningMean(rests.level, _FARTHEST * rests.spread)
        self._watching = _RunningMean(rests.watching, _FARTHEST * rests.spread)

    @property
    def at_rest(self) -> float:
        return self._resting.value

    @property
    def with_picture(self) -> float:
        """What a person scores who sees the cue's picture, and does nothing."""
        return self._resting.value + max(self._watching.value, 0.0)

    def add_rest(self, mean_score: float) -> None:
        self._resting.add(mean_score)

    def add_watching(self, mean_score: float) -> None:
        self._watching.add(mean_score - self._resting.value)
