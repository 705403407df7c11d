"""The operator's own commands, through the supervisor, with no EEG."""

import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from hilbci.actuators.actuator import Actuator, ActuatorState
from hilbci.actuators.connect import actuator_class, connected, homing_advice
from hilbci.actuators.patient_limits import parts_of
from hilbci.actuators.places import PLACE_NAME, keep_place, recall_places
from hilbci.actuators.rehamove import RehaMove
from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.actuators.tasks import PICK, PUT, TEACH, TaskArm, place_of
from hilbci.config.overrides import apply_overrides, check_keys
from hilbci.config.preferences import DisplaySettings, SafetySettings
from hilbci.core.clock import WallClock
from hilbci.core.errors import HilbciError, suggest
from hilbci.core.scene import Action, Scene
from hilbci.patients.limits import PatientLimits, keep_limits, limits_for
from hilbci.patients.locks import only_session
from hilbci.patients.records import widenings
from hilbci.patients.subject import NOBODY, Subject
from hilbci.patients.watch import LimitWatch
from hilbci.recording import entries
from hilbci.session.interfaces import (
    COMPLETED,
    STOPPED_BY_OPERATOR,
    Ending,
    Operator,
    Screen,
    pressed,
)
from hilbci.session.safety.events import Started
from hilbci.session.safety.permit import Permit, apply
from hilbci.session.safety.readiness import CONFIRMATIONS, Readiness, limits_in_words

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
    subject: Subject = NOBODY,
    out: Path = Path("recordings"),
) -> Result:
    """Perform the intents in order. A continuous one lasts `seconds`. Places are kept in `out`.

    Raises HilbciError if the actuator cannot be reached, or has no such intent.
    """
    defaults = actuator_class(name).schema()
    safety = SafetySettings(refractory=0)
    check_keys(overrides, {name: defaults, "safety": safety})
    limits = limits_for(subject, {name: defaults}, overrides)
    settings = limits.settings_for(name, defaults, overrides)
    clock = WallClock()
    reset = intents[0] == RESET
    if reset:
        intents = intents[1:]
    with ExitStack() as stack:
        if subject.folder and actuator_class(name).real:
            stack.enter_context(only_session(subject.folder))
        actuator = stack.enter_context(connected(name, settings, clock, reset, by_hand=True))
        recall_places({name: actuator}, out)
        _check_intents(name, actuator, intents)
        screen = _open_screen(stack) if actuator.on_screen and not headless else None
        stack.enter_context(operator.attending())
        safety = apply_overrides(safety, overrides, "safety")
        changes, problems = keep_limits(subject, limits, parts_of(actuator))
        for warning in (*limits.warnings, *widenings(changes), *problems):
            operator.tell(warning, warning=True)
        supervisor = Supervisor(
            {name: actuator},
            safety,
            clock,
            lambda text: operator.tell(text, True),
            LimitWatch(subject, limits),
        )
        manual = _ManualControl(supervisor, operator, screen)
        with supervisor.running(watchdog=actuator.real):
            if intents:
                manual.arm(Readiness(supervisor, subject, _joints(actuator, intents, limits)))
            for intent in intents:
                if intent.startswith(TEACH) and isinstance(actuator, TaskArm):
                    manual.teach(actuator, intent.removeprefix(TEACH), out)
                else:
                    manual.perform(intent, seconds)
            finished = manual.wait(lambda: supervisor.links[0].ready)
        result = manual.result(finished)
        if result.refused and (advice := homing_advice(name, actuator, settings, manual.state)):
            operator.tell(advice, warning=True)
        return result


def _joints(actuator: Actuator, intents: Sequence[str], limits: PatientLimits) -> set[str]:
    """Homing moves every joint, but the patient is in only those that have limits, if any do."""
    joints = set(intents)
    if joints & set(actuator.operator_intents):
        every = set(parts_of(actuator))
        joints |= (every - limits.unset) or every
    return joints


def _check_intents(name: str, actuator: Actuator, intents: Sequence[str]) -> None:
    known = [*(actuator.intents or ()), *actuator.operator_intents]
    for intent in intents:
        if intent == RESET:
            raise HilbciError(
                f"'{RESET}' clears a fault that you have seen, so it must come first."
            )
        place = intent.removeprefix(TEACH)
        if place != intent and isinstance(actuator, TaskArm):
            if not re.match(PLACE_NAME, place):
                raise HilbciError(f"Name the place in small letters or digits, as in {TEACH}cup.")
            known += [intent, PICK + place, PUT + place]
        if intent not in known and isinstance(actuator, TaskArm):
            actuator.check_taught(name, intent)
        is_free_text = actuator.intents is None and len(intent) <= _MAX_INTENT
        if intent not in known and not is_free_text:
            raise HilbciError(f"{name} has no intent '{intent}'. {suggest(intent, known)}")


def _open_screen(stack: ExitStack) -> Screen | None:
    from hilbci.display.equipment import has_screen
    from hilbci.display.window import Window

    if not has_screen():
        return None
    window = Window(DisplaySettings(sound=False))
    return stack.enter_context(closing(window))


class _ManualControl:
    def __init__(self, supervisor: Supervisor, operator: Operator, screen: Screen | None) -> None:
        self._supervisor = supervisor
        self._operator = operator
        self._screen = screen
        (self._link,) = supervisor.links
        self._refused = 0
        self._pressed: list[Action] = []  # in the present turn of `wait`

    @property
    def state(self) -> ActuatorState:
        return self._link.state

    def arm(self, readiness: Readiness) -> None:
        """Typing the command arms. An operator who is there first confirms what a session asks."""
        operator = self._operator
        concerns = readiness.concerns()
        for sentence in (*limits_in_words(readiness.limits()), *readiness.wiring()):
            operator.tell(sentence)
        warnings = [readiness.missing_limits(), *concerns.values(), *readiness.warnings()]
        for warning in filter(None, dict.fromkeys(warnings)):
            operator.tell(warning, warning=True)
        waived = () if operator.present else tuple(concerns)
        permit = apply(Permit(), Started(found=tuple(concerns), waived=waived))
        for hold, confirmation in CONFIRMATIONS.items():
            if hold in permit.holds:
                operator.tell(f"Not armed. {confirmation.request} Esc ends this.")
                if self._wait_for(confirmation.action):
                    permit = apply(permit, confirmation.event)
        if permit.may_arm:
            self._supervisor.arm()

    def _wait_for(self, action: Action) -> bool:
        return self.wait(lambda: action in self._pressed)

    def perform(self, intent: str, seconds: float) -> None:
        supervisor = self._supervisor
        link = self._link
        if not self.wait(lambda: supervisor.is_free(link)):
            return
        refusal = supervisor.by_hand(link, intent)
        swings = link.actuator.continuous and intent not in link.actuator.operator_intents
        if swings and not refusal:
            refusal = self._keep_swinging(intent, seconds)
        if supervisor.has_task and self.wait(lambda: not supervisor.has_task):
            ends = [
                each for each in supervisor.entries.copy() if isinstance(each, entries.TaskEnded)
            ]
            refusal = ends[-1].reason
        if refusal:
            self._refuse(intent, refusal)
            return
        shown = link.state.text
        if self.wait(lambda: not link.active):
            self._operator.tell(f"{intent}: {shown or 'done'}")

    def teach(self, arm: TaskArm, name: str, folder: Path) -> None:
        """Keep the place at which the arm stands. Nothing moves."""
        if not self.wait(lambda: self._link.ready and not self.state.busy):
            return
        place = place_of(self.state)
        if arm.needs_homing:
            self._refuse(TEACH + name, "the arm must be homed first")
        elif not arm.is_within_limits(place):
            self._refuse(TEACH + name, "the arm stands outside its limits")
        else:
            keep_place(folder, self._link.name, name, place)
            arm.learn({name: place})
            self._operator.tell(f"{TEACH}{name}: the place is kept")

    def _refuse(self, intent: str, reason: str) -> None:
        self._refused += 1
        self._operator.tell(f"{intent} is refused: {reason}.", warning=True)

    def _keep_swinging(self, intent: str, seconds: float) -> str | None:
        """Returns the refusal that ended it early, if one did."""
        end = time.perf_counter() + seconds
        refusal = None

        def is_over() -> bool:
            nonlocal refusal
            link = self._link
            # One typed intent is one stimulation.
            has_ended = isinstance(link.actuator, RehaMove) and link.ready and not link.state.busy
            if has_ended or time.perf_counter() > end:
                return True
            refusal = self._supervisor.by_hand(self._link, intent)
            return refusal is not None

        self.wait(is_over)
        self._supervisor.halt("done")
        if self._supervisor.mode == Mode.STOPPED:
            return None  # a fault is reported as such, and not as a refusal
        return refusal

    def wait(self, done: Callable[[], bool]) -> bool:
        """False once everything is stopped."""
        while self._supervisor.mode != Mode.STOPPED:
            self._supervisor.beat()
            self._pressed = pressed(self._operator, self._screen)
            if Action.STOP in self._pressed:
                self._supervisor.stop("Stopped by the operator.")
            elif done():
                return True
            if self._screen:
                self._screen.show(Scene("blank", answer=self._link.state.text, keys="Esc: stop"))
            time.sleep(_TICK_SECONDS)
        return False

    def result(self, finished: bool) -> Result:
        supervisor = self._supervisor
        ending = COMPLETED
        if supervisor.faults:
            ending = Ending("fault", supervisor.faults[0])
        elif not finished:
            ending = STOPPED_BY_OPERATOR
        log = [
            {"kind": entry.kind, "time": round(entry.at, 4), **entry.details}
            for entry in supervisor.entries
        ]
        return Result(
            ending.status,
            ending.reason,
            supervisor.commands,
            self._refused,
            supervisor.positions(),
            log,
        )
