"""What the feedback pictures show of the decoder's output."""

from collections import deque

from hilbci.core.decision import Decision
from hilbci.engine.machine import Engine

_SMOOTHING = 0.2
_LEAN_SECONDS = 2.0


class FeedbackMeter:
    def __init__(self, engine: Engine) -> None:
        self.evidence = 0.0  # for the cue, smoothed for the eye
        self.decoded: str | None = None
        self._engine = engine
        self._by_direction = {cue.points: name for name, cue in engine.paradigm.active_cues.items()}
        self._outputs: deque[tuple[float, float]] = deque()

    @property
    def lean(self) -> float:
        """Right against left, integrated over the last two seconds of this cue."""
        if len(self._outputs) < 2:
            return 0.0
        hop = (self._outputs[-1][0] - self._outputs[0][0]) / (len(self._outputs) - 1)
        return max(-1.0, min(1.0, sum(value for _, value in self._outputs) * hop / _LEAN_SECONDS))

    def clear(self) -> None:
        self.evidence = 0.0
        self._outputs.clear()

    def add(self, decision: Decision, taken_at: float) -> None:
        chances, self.decoded = decision.probabilities, decision.label
        if not self._engine.giving_feedback:
            return
        self.evidence += _SMOOTHING * (chances.get(str(self._engine.cue), 0.0) - self.evidence)
        left, right = (
            chances.get(self._by_direction.get(side, ""), 0.0) for side in ("left", "right")
        )
        self._outputs.append((taken_at, (right - left) / (right + left or 1.0)))
        while self._outputs[0][0] <= taken_at - _LEAN_SECONDS + 1e-6:
            self._outputs.popleft()
