"""Cued movement: only the class that the cue asks for can move anything."""

from hilbci.core.decision import Decision, Intent
from hilbci.engine.machine import Engine
from hilbci.session.control.base import intent_of


class CuedControl:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        return intent_of(self._engine, decision, taken_at)
