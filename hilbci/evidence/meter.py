"""What the feedback pictures show of the decoder's output."""

from collections import deque

from hilbci.core.decision import Decision, Period
from hilbci.engine.definition import Definition

_SMOOTHING = 0.2
_LEAN_SECONDS = 2.0
_ROUNDING = 1e-6


class FeedbackMeter:
    """Smooths the decisions for the eye. Nothing here moves an actuator."""

    def __init__(self, paradigm: Definition) -> None:
        self.evidence = 0.0  # the cued class's probability
        self.decoded: str | None = None  # the latest decision's most likely class
        cues = paradigm.active_cues
        self._cue_by_direction = {cue.points: name for name, cue in cues.items()}
        self._leanings: deque[tuple[float, float]] = deque()  # each with its time

    @property
    def lean(self) -> float:
        """Right against left, from -1 to 1, summed over the last two seconds of this cue."""
        if len(self._leanings) < 2:
            return 0.0
        span = self._leanings[-1][0] - self._leanings[0][0]
        hop = span / (len(self._leanings) - 1)
        total = sum(leaning for _, leaning in self._leanings)
        return max(-1.0, min(1.0, total * hop / _LEAN_SECONDS))

    def clear(self) -> None:
        self.evidence = 0.0
        self._leanings.clear()

    def add(self, decision: Decision, taken_at: float, period: Period) -> None:
        self.decoded = decision.label
        if not period.gives_feedback:
            return
        chances = decision.probabilities
        cued = chances.get(str(period.cue), 0.0)
        self.evidence += _SMOOTHING * (cued - self.evidence)
        left = chances.get(self._cue_by_direction.get("left", ""), 0.0)
        right = chances.get(self._cue_by_direction.get("right", ""), 0.0)
        self._leanings.append((taken_at, (right - left) / (right + left or 1.0)))
        while self._leanings[0][0] <= taken_at - _LEAN_SECONDS + _ROUNDING:
            self._leanings.popleft()
