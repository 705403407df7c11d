"""The safety supervisor: it alone holds the actuators, and its default is to stand still."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from enum import StrEnum
from typing import Protocol

from hilbci.actuators.actuator import Actuator, Command
from hilbci.core.clock import Clock
from hilbci.core.decision import Intent
from hilbci.core.preferences import SafetySettings

# No command asks for more movement than this, so a loop that hangs or dies stops the robot.
STEP_SECONDS = 0.2

_ROUNDING = 1e-9


class Mode(StrEnum):
    DISARMED = "disarmed"
    ARMED = "armed"
    STOPPED = "stopped"


class Journal(Protocol):
    def __call__(self, kind: str, /, **details: object) -> None: ...


class Supervisor:
    def __init__(
        self,
        actuators: Mapping[str, Actuator],
        settings: SafetySettings,
        clock: Clock,
        log: Journal,
    ) -> None:
        self.mode = Mode.DISARMED
        self.commands = 0
        self.moving = False
        self._actuators, self._settings, self._clock, self._log = actuators, settings, clock, log
        self._allowed: frozenset[str] = frozenset()
        self._streak: Intent | None = None  # the first of an unbroken series of one intent
        self._latest = 0.0
        self._last_refusal: tuple[str, str] | None = None

    def allow(self, intents: Collection[str]) -> None:
        """Name the intents that may move. This arms a supervisor that was never stopped."""
        self.halt("allowed intents changed")
        self._allowed = frozenset(intents)
        if self.mode == Mode.DISARMED:
            self.rearm()

    def rearm(self) -> None:
        """For the operator, after a stop."""
        self._set_mode(Mode.ARMED if self._allowed else Mode.DISARMED)

    def stop(self, reason: str) -> None:
        """Stop everything, and stay stopped until `rearm`."""
        self._stop_actuators()
        self._streak = None
        self._set_mode(Mode.STOPPED, reason=reason)

    def halt(self, reason: str) -> None:
        """End the present movement. A new one must earn its dwell time again."""
        self._streak = self._last_refusal = None
        if self.moving:
            self._stop_actuators()
            self._log("halt", reason=reason)

    def submit(self, intent: Intent | None) -> None:
        """Called for every decision, with None where it asks for no movement."""
        if intent is None:
            self.halt("not decoded")
        elif objection := self._objection(intent):
            self._refuse(intent, objection)
        elif self._has_dwelt(intent):
            self._move(intent)

    def positions(self) -> Mapping[str, float]:
        return {
            axis: position
            for actuator in self._actuators.values()
            for axis, position in actuator.positions().items()
        }

    def _objection(self, intent: Intent) -> str | None:
        if self.mode == Mode.STOPPED:
            return "stopped"
        if intent.name not in self._allowed:
            return "held"
        # Written so that NaN fails.
        if not self._clock.now() - intent.time <= self._settings.max_age:
            return "too old"
        if not intent.confidence >= self._settings.confidence:
            return "low confidence"
        return None

    def _has_dwelt(self, intent: Intent) -> bool:
        interrupted = intent.time - self._latest > STEP_SECONDS
        if self._streak is None or self._streak.name != intent.name or interrupted:
            self.halt("a new intent")
            self._streak = intent
        self._latest = intent.time
        return intent.time - self._streak.time >= self._settings.dwell - _ROUNDING

    def _move(self, intent: Intent) -> None:
        for name, actuator in self._actuators.items():
            command = (
                actuator.plan(intent.name, STEP_SECONDS)
                if intent.name in actuator.intents
                else None
            )
            if command is None:
                continue
            if not _within_limits(command, actuator):
                self._refuse(intent, "outside the limits")
                return
            self.moving = True
            actuator.send(command)
            self.commands += 1
            self._log("command", actuator=name, intent=intent.name, **asdict(command))

    def _refuse(self, intent: Intent, reason: str) -> None:
        repeated = self._last_refusal == (intent.name, reason)
        self.halt(reason)
        self._last_refusal = (intent.name, reason)
        if not repeated:
            self._log("refusal", intent=intent.name, reason=reason)

    def _stop_actuators(self) -> None:
        self.moving = False
        for actuator in self._actuators.values():
            actuator.stop()

    def _set_mode(self, mode: Mode, **details: object) -> None:
        if mode != self.mode:
            self.mode = mode
            self._log("supervisor", mode=mode, positions=dict(self.positions()), **details)


def _within_limits(command: Command, actuator: Actuator) -> bool:
    if (limits := actuator.limits.get(command.axis)) is None:
        return False
    way = abs(command.target - actuator.positions()[command.axis])
    return (
        limits.low <= command.target <= limits.high
        and 0 < command.speed <= limits.speed
        # The axis may have moved a little since the step was planned.
        and way <= 1.1 * command.speed * STEP_SECONDS
    )
