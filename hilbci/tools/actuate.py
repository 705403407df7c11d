"""The operator's own commands, through the supervisor, with no EEG."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from hilbci.actuators.actuator import Actuator, ActuatorState
from hilbci.actuators.connect import actuator_class, connected, homing_advice
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.config.overrides import apply_overrides, check_keys
from hilbci.config.preferences import DisplaySettings, SafetySettings
from hilbci.core.clock import WallClock
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.scene import Action, Scene
from hilbci.session.interfaces import Operator, Screen

RESET = "reset"

_TICK_SECONDS = 0.01
_MAX_INTENT = 64


@dataclass(frozen=True)
class Result:
    """The fields are the JSON keys of `hilbci actuate`."""

    status: str
    reason: str | None
    commands: int
    refused: int
    positions: Mapping[str, float]
    log: Sequence[Mapping[str, object]]


def move_by_hand(
    name: str,
    intents: Sequence[str],
    overrides: Mapping[str, object],
    seconds: float,
    headless: bool,
    operator: Operator,
) -> Result:
    defaults, safety = actuator_class(name).schema(), SafetySettings(refractory=0)
    check_keys(overrides, {name: defaults, "safety": safety})
    settings, clock = apply_overrides(defaults, overrides, name), WallClock()
    reset = intents[0] == RESET
    with ExitStack() as stack:
        actuator = stack.enter_context(connected(name, settings, clock, reset, by_hand=True))
        _check_intents(name, actuator, intents[reset:])
        screen = _open_screen(stack) if actuator.on_screen and not headless else None
        stack.enter_context(operator.attending())
        safety = apply_overrides(safety, overrides, "safety")
        supervisor = Supervisor(
            {name: actuator}, safety, clock, lambda text: operator.tell(text, True)
        )
        hand = _Hand(supervisor, operator, screen)
        with supervisor.running(watchdog=actuator.real):
            supervisor.arm()
            for intent in intents[reset:]:
                hand.perform(intent, seconds)
            finished = hand.wait(lambda: supervisor.links[0].ready)
        result = hand.result(finished)
        if result.refused and (advice := homing_advice(name, actuator, settings, hand.state)):
            operator.tell(advice, warning=True)
        return result


def _check_intents(name: str, actuator: Actuator, intents: Sequence[str]) -> None:
    known = [*(actuator.intents or ()), *actuator.operator_intents]
    for intent in intents:
        if intent == RESET:
            raise HilbciError(
                f"'{RESET}' clears a fault that you have seen, so it must come first."
            )
        if intent not in known and (actuator.intents is not None or len(intent) > _MAX_INTENT):
            raise HilbciError(f"{name} has no intent '{intent}'. {suggest(intent, known)}")


def _open_screen(stack: ExitStack) -> Screen | None:
    from hilbci.display.equipment import has_screen
    from hilbci.display.window import Window

    return (
        stack.enter_context(closing(Window(DisplaySettings(sound=False)))) if has_screen() else None
    )


class _Hand:
    def __init__(self, supervisor: Supervisor, operator: Operator, screen: Screen | None) -> None:
        self._supervisor, self._operator, self._screen = supervisor, operator, screen
        (self._link,) = supervisor.links
        self._refused = 0

    @property
    def state(self) -> ActuatorState:
        return self._link.state

    def perform(self, intent: str, seconds: float) -> None:
        supervisor, link = self._supervisor, self._link
        if not self.wait(lambda: supervisor.is_free(link)):
            return
        refusal = supervisor.by_hand(link, intent)
        swings = link.actuator.continuous and intent not in link.actuator.operator_intents
        if swings and not refusal:
            refusal = self._keep_swinging(intent, seconds)
        if refusal:
            self._refused += 1
            self._operator.tell(f"{intent} is refused: {refusal}.", warning=True)
            return
        shown = link.state.text
        if self.wait(lambda: not link.active):
            self._operator.tell(f"{intent}: {shown or 'done'}")

    def _keep_swinging(self, intent: str, seconds: float) -> str | None:
        """Returns the refusal that ended it early, if one did."""
        end = time.perf_counter() + seconds
        refusal = None

        def is_over() -> bool:
            nonlocal refusal
            if time.perf_counter() > end:
                return True
            refusal = self._supervisor.by_hand(self._link, intent)
            return refusal is not None

        self.wait(is_over)
        self._supervisor.halt("done")
        # A fault is reported as such, and not as a refusal.
        return None if self._supervisor.mode == Mode.STOPPED else refusal

    def wait(self, done: Callable[[], bool]) -> bool:
        """False once everything is stopped."""
        while self._supervisor.mode != Mode.STOPPED:
            self._supervisor.beat()
            if Action.STOP in self._operator.poll() + (self._screen.poll() if self._screen else []):
                self._supervisor.stop("Stopped by the operator.")
            elif done():
                return True
            if self._screen:
                self._screen.show(Scene("blank", answer=self._link.state.text, keys="Esc: stop"))
            time.sleep(_TICK_SECONDS)
        return False

    def result(self, finished: bool) -> Result:
        supervisor = self._supervisor
        status = "completed"
        reason = None
        if supervisor.faults:
            status = "fault"
            reason = supervisor.faults[0]
        elif not finished:
            status = "stopped"
            reason = "Stopped by the operator."
        return Result(
            status,
            reason,
            supervisor.commands,
            self._refused,
            supervisor.positions(),
            [{"kind": e.kind, "time": round(e.at, 4), **e.details} for e in supervisor.entries],
        )
