"""The operator's choice, between runs, of how easily the robot moves."""

from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.session.control.base import Control
from hilbci.session.log.session_log import SessionLog

_RATES = (0.01, 0.02, 0.05, 0.07, 0.1, 0.12, 0.15, 0.2)
_BETWEEN_RUNS = (State.RESULT, State.BREAK, State.INTRO, State.PAUSED)


class Difficulty:
    """Moves the false-movement rate one step at a time, says so, and records it."""

    def __init__(self, engine: Engine, control: Control, log: SessionLog) -> None:
        self._engine = engine
        self._control = control
        self._log = log

    @property
    def can_change(self) -> bool:
        """Never during a run, where the key is more likely a slip."""
        has_rate = self._control.false_movement_rate is not None
        return has_rate and self._engine.state in _BETWEEN_RUNS

    def change(self, easier: bool) -> None:
        present = self._control.false_movement_rate
        if present is None:
            self._log.tell("This session has no false-movement rate to change just now.")
            return
        if not self.can_change:
            self._log.tell("To change how easily the robot moves, pause or wait for a break.")
            return
        if easier:
            rate = min((step for step in _RATES if step > present), default=present)
        else:
            rate = max((step for step in _RATES if step < present), default=present)
        self._control.set_false_movement_rate(rate)
        self._log.note("false_movement_rate", rate=rate)
        self._log.tell(
            f"The robot may now move in up to {100 * rate:g}% of the trials in which the person "
            "only rests."
        )
