"""The safety supervisor: it alone holds the actuators, and its default is to stand still."""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum

from hilbci.actuators.actuator import Actuator, Command, RefusedError
from hilbci.actuators.limits import breach
from hilbci.actuators.link import Link
from hilbci.actuators.rehab import RehabRobot
from hilbci.actuators.timing import Dwell, Progress, RateLimit
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import Clock
from hilbci.core.decision import Intent
from hilbci.system.interrupts import last_duty

_WATCH_SECONDS = 0.01


class Mode(StrEnum):
    DISARMED = "disarmed"  # only simulated and on-screen actuators move
    ARMED = "armed"
    STOPPED = "stopped"  # nothing moves until `arm`


@dataclass(frozen=True)
class Entry:
    """Something to record."""

    kind: str
    at: float
    details: Mapping[str, object]


def intent_for(actuator: Actuator, name: str, cue: str) -> str | None:
    """An actuator that lacks the paradigm's intent may know the cue by its own name."""
    known = [n for n in (name, cue) if actuator.intents is None or n in actuator.intents]
    return next((n for n in known if n not in actuator.operator_intents), None)


class Supervisor:
    """Safe to call from any thread; no call waits for an actuator's reply."""

    def __init__(
        self,
        actuators: Mapping[str, Actuator],
        settings: SafetySettings,
        clock: Clock,
        alert: Callable[[str], None] = lambda text: None,
    ) -> None:
        """`alert` tells the operator, also while the session's loop hangs."""
        self.lock = threading.RLock()
        self.mode = Mode.DISARMED
        self.arming = False  # asked to arm, and stopped until every faulty actuator answers
        self.commands = 0
        self.withdrawn = 0  # those of the commands that were taken back before they were written
        self.entries: deque[Entry] = deque()
        self.faults: deque[str] = deque()  # stops that the supervisor made by itself
        self.links = [Link(name, actuator, self) for name, actuator in actuators.items()]
        self._settings = settings
        self._clock = clock
        self._alert = alert
        self._allowed: frozenset[str] = frozenset()
        self._dwell = Dwell(settings)
        self._paces = {
            link.name: RateLimit(settings, link.actuator.continuous) for link in self.links
        }
        self._progress = {link.name: Progress() for link in self.links}
        self._refused: set[tuple[str | None, str, str]] = set()
        self._done: dict[str, str] = {}  # each actuator's last intent
        self._last_beat = time.perf_counter()

    @contextmanager
    def running(self, watchdog: bool) -> Iterator[None]:
        """Start the threads. However this ends, the actuators are stopped."""
        done = threading.Event()
        for link in self.links:
            link.start()
        if watchdog:
            threading.Thread(
                target=self._watch, args=(done,), name="supervisor", daemon=True
            ).start()
        try:
            with last_duty(lambda: self._finish("the terminal was closed")):
                yield
        finally:
            done.set()
            self._finish("the session ended")

    @property
    def moving(self) -> bool:
        return any(link.active for link in self.links)

    @property
    def narrowed(self) -> Mapping[str, str]:
        """For each joint whose range resistance has narrowed, a sentence that gives the range."""
        sentences: dict[str, str] = {}
        for robot in self._rehab_robots().values():
            sentences.update(robot.narrowed)
        return sentences

    def restore_range(self) -> None:
        """For the operator alone: every joint may use its whole range again. It arms nothing."""
        with self.lock:
            for name, robot in self._rehab_robots().items():
                if joints := list(robot.narrowed):
                    robot.restore_range()
                    self._log("range_restored", actuator=name, joints=joints)

    def beat(self) -> None:
        """The loop is alive."""
        with self.lock:
            self._last_beat = time.perf_counter()
            for link in self.links:
                if link.active or link.state.text or not link.ready:
                    link.refresh()

    def allow(self, intents: Collection[str]) -> None:
        with self.lock:
            self.halt("allowed intents changed", everything=True)
            self._allowed = frozenset(intents)

    def arm(self) -> None:
        """For the operator alone. After a stop it also clears the actuators' faults.

        While an actuator has a fault, the mode stays STOPPED and `arming` is true until that
        actuator answers again. If it does not, its fault is reported anew.
        """
        with self.lock:
            self._dwell.clear()
            self._done.clear()
            if self.mode != Mode.STOPPED:
                self._set_mode(Mode.ARMED)
                return
            self.arming = True
            if not any(link.faulty for link in self.links):
                self.arming = False
                self._set_mode(Mode.ARMED)
            for link in self.links:
                # A simulated actuator is reset at once, and may have stopped everything again.
                if self.arming or self.mode != Mode.STOPPED:
                    link.reset()

    def stop(self, reason: str) -> None:
        """Stop everything until `arm`. No move is written once this has returned."""
        with self.lock:
            if self.mode == Mode.STOPPED and not self.arming:
                return
            self.arming = False
            self._set_mode(Mode.STOPPED, reason=reason)
            for link in self.links:
                link.stop(reason)
            self._wait_for_writes()

    def halt(self, reason: str, everything: bool = False) -> None:
        """End continuous movement, and withdraw any step that is not yet written.

        A step that is written finishes, unless `everything` is to halt.
        """
        with self.lock:
            self._refused.clear()
            if everything:
                self._done.clear()
            self._halt(reason, everything)

    def clear_screen(self) -> None:
        """An answer to the last cue must not stand over the next."""
        with self.lock:
            for link in self.links:
                if link.state.text and not link.actuator.real:
                    link.stop("the next cue")

    def submit(self, intent: Intent | None) -> None:
        """Called for every decision, with None where it asks for no movement."""
        with self.lock:
            if intent is None:
                self.halt("not decoded")
            elif objection := self._objection(intent):
                self._halt(objection, everything=False)
                self._refuse(None, intent.name, objection)
            else:
                if self._dwell.is_new(intent):
                    self._halt("a new intent", everything=False)
                if self._dwell.has_lasted(intent):
                    self._carry_out(intent)

    def submit_answer(self, intent: Intent) -> None:
        """The verdict on a whole question, which has already lasted."""
        with self.lock:
            self._refused.clear()
            if objection := self._objection(intent):
                self._refuse(None, intent.name, objection)
            else:
                # It comes after the cue, so the decisions that follow must not withdraw it.
                self._carry_out(intent, outlasts_halt=True)

    def by_hand(self, link: Link, intent: str) -> str | None:
        """The operator's own command. It needs no evidence, and meets every other condition."""
        with self.lock:
            self._refused.clear()
            return self._command(link, intent)

    def is_free(self, link: Link) -> bool:
        with self.lock:
            return self._paces[link.name].objection(self._clock.now()) is None and _can_take(link)

    def check_loop(self, silent_for: float) -> None:
        with self.lock:
            if silent_for > self._settings.watchdog and self.moving and self.mode != Mode.STOPPED:
                self._fault("The session hung while an actuator was moving.")

    def positions(self) -> Mapping[str, float]:
        return {axis: at for link in self.links for axis, at in link.state.positions.items()}

    def acknowledged(self, link: Link, what: str) -> None:
        self._log("acknowledgement", actuator=link.name, of=what)

    def withdrew(self, link: Link, intent: str, reason: str) -> None:
        with self.lock:
            self.withdrawn += 1
            self._paces[link.name].refund()
            self._done.pop(link.name, None)
            self._log("withdrawal", actuator=link.name, intent=intent, reason=reason)

    def refused(self, link: Link, intent: str, reason: str) -> None:
        with self.lock:
            self._refuse(link, intent, reason)

    def recovered(self, link: Link) -> None:
        with self.lock:
            if self.arming and not any(other.faulty for other in self.links):
                self.arming = False
                self._set_mode(Mode.ARMED)

    def unconfirmed(self, link: Link) -> None:
        self._log("unconfirmed_stop", actuator=link.name)
        self._alert(f"{link.name} did not confirm the stop. If it moves, press its emergency stop.")

    def failed(self, link: Link, cause: str) -> None:
        self._fault(f"{link.name}: {cause}")

    def _finish(self, reason: str) -> None:
        self.stop(reason)
        for link in self.links:
            link.finish()

    def _rehab_robots(self) -> Mapping[str, RehabRobot]:
        return {
            link.name: link.actuator for link in self.links if isinstance(link.actuator, RehabRobot)
        }

    def _watch(self, done: threading.Event) -> None:
        while not done.wait(_WATCH_SECONDS):
            self.check_loop(time.perf_counter() - self._last_beat)

    def _fault(self, cause: str) -> None:
        with self.lock:
            self.stop(cause)
            self.faults.append(cause)
        self._alert(f"{cause} All actuators are stopped.")

    def _objection(self, intent: Intent) -> str | None:
        if intent.name not in self._allowed:
            return "held"
        # Written so that NaN fails.
        if not self._clock.now() - intent.time <= self._settings.max_age:
            return "too old"
        if not intent.confidence >= self._settings.confidence:
            return "low confidence"
        return None

    def _carry_out(self, intent: Intent, outlasts_halt: bool = False) -> None:
        names = {link: intent_for(link.actuator, intent.name, intent.cue) for link in self.links}
        # A switch's off position is meant to move nothing.
        if names and not any(names.values()) and not intent.once:
            self._refuse(None, intent.name, "no actuator performs it")
        for link, name in names.items():
            done_before = self._done.get(link.name) == intent.name
            if intent.once and done_before and not link.actuator.continuous:
                continue
            if name is None or self._command(link, name, outlasts_halt) is None:
                self._done[link.name] = intent.name

    def _command(self, link: Link, intent: str, outlasts_halt: bool = False) -> str | None:
        """Send what the intent calls for, or say why that is refused."""
        link.refresh()
        progress = self._progress[link.name]
        if objection := self._dispatch(link, intent, outlasts_halt):
            progress.clear()
        elif link.actuator.continuous and progress.has_stalled(
            link.state.positions, link.actuator.limits, self._clock.now()
        ):
            objection = "it does not follow its commands"
        if objection:
            self._refuse(link, intent, objection)
        return objection

    def _dispatch(self, link: Link, intent: str, outlasts_halt: bool) -> str | None:
        actuator = link.actuator
        pace = self._paces[link.name]
        now = self._clock.now()
        if self.mode == Mode.STOPPED or (self.mode == Mode.DISARMED and actuator.real):
            return self.mode.value
        if objection := pace.objection(now) or (None if _can_take(link) else "busy"):
            # Between the steps of a continuous movement, waiting is no refusal.
            return None if actuator.continuous else objection
        try:
            command = _checked_plan(link, intent)
        except RefusedError as refusal:
            if link.engaged and actuator.continuous:
                link.stop(str(refusal))
            return str(refusal)
        if command is None:
            return None if actuator.continuous else "its driver has no command for it"
        pace.count(now)
        self.commands += 1
        if not command.targets:
            self._progress[link.name].clear()  # there is no position to judge it by
        details = {"targets": dict(command.targets), "speed": command.speed}
        self._log("command", actuator=link.name, intent=intent, **details)
        link.send(command, outlasts_halt)
        return None

    def _halt(self, reason: str, everything: bool) -> None:
        self._dwell.clear()
        to_stop = [k for k in self.links if k.engaged and (everything or k.actuator.continuous)]
        if to_stop:
            self._log("halt", reason=reason)
        for link in self.links:
            self._progress[link.name].clear()
            if link in to_stop:
                link.stop(reason)
            else:
                link.withdraw(reason)
        self._wait_for_writes()

    def _wait_for_writes(self) -> None:
        """A write that passed its check just before a stop or a halt ends before that does."""
        for link in self.links:
            link.wait_for_write()

    def _refuse(self, link: Link | None, intent: str, reason: str) -> None:
        """Logged once while the same intent lasts, since decisions come 25 times a second."""
        name = link.name if link else None
        if (name, intent, reason) not in self._refused:
            self._refused.add((name, intent, reason))
            self._log("refusal", actuator=name, intent=intent, reason=reason)

    def _set_mode(self, mode: Mode, **details: object) -> None:
        if mode != self.mode:
            self.mode = mode
            self._log("supervisor", mode=mode, positions=dict(self.positions()), **details)

    def _log(self, kind: str, **details: object) -> None:
        self.entries.append(Entry(kind, self._clock.now(), details))


def _checked_plan(link: Link, intent: str) -> Command | None:
    """The driver's command for an intent. Raises RefusedError if it is not within the limits."""
    actuator = link.actuator
    state = link.state
    command = actuator.plan(intent, state)
    homing = intent in actuator.operator_intents
    if command and (objection := breach(actuator, state, command, homing)):
        raise RefusedError(objection)
    return command


def _can_take(link: Link) -> bool:
    """One step is in flight at a time; a continuous movement is extended as it goes."""
    return link.ready and (link.actuator.continuous or not link.state.busy)
