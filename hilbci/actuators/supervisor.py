"""The safety supervisor: it alone holds the actuators, and its default is to stand still."""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum

from hilbci.actuators.actuator import Actuator
from hilbci.actuators.limits import breach
from hilbci.actuators.link import Link
from hilbci.actuators.timing import Dwell, Pace
from hilbci.core.clock import Clock
from hilbci.core.decision import Intent
from hilbci.core.preferences import SafetySettings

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
    """Safe to call from any thread; no call waits for an actuator."""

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
        self.commands = 0
        self.entries: deque[Entry] = deque()
        self.faults: deque[str] = deque()  # stops that the supervisor made by itself
        self.links = [Link(name, actuator, self) for name, actuator in actuators.items()]
        self._settings, self._clock, self._alert = settings, clock, alert
        self._allowed: frozenset[str] = frozenset()
        self._dwell = Dwell(settings)
        self._paces = {link.name: Pace(settings, link.actuator.continuous) for link in self.links}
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
            yield
        finally:
            self.stop("the session ended")
            done.set()
            for link in self.links:
                link.finish()

    @property
    def moving(self) -> bool:
        return any(link.active for link in self.links)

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
        """For the operator alone. After a stop it also clears the actuators' faults."""
        with self.lock:
            stopped = self.mode == Mode.STOPPED
            self._dwell.clear()
            self._done.clear()
            self._set_mode(Mode.ARMED)
            for link in self.links if stopped else ():
                link.reset()

    def stop(self, reason: str) -> None:
        with self.lock:
            if self.mode != Mode.STOPPED:
                self._set_mode(Mode.STOPPED, reason=reason)
                for link in self.links:
                    link.stop()

    def halt(self, reason: str, everything: bool = False) -> None:
        """End continuous movement. A single step finishes, unless `everything` is to halt."""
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
                    link.stop()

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
                self._carry_out(intent)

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

    def unconfirmed(self, link: Link) -> None:
        self._log("unconfirmed_stop", actuator=link.name)
        self._alert(f"{link.name} did not confirm the stop. If it moves, press its emergency stop.")

    def failed(self, link: Link, cause: str) -> None:
        self._fault(f"{link.name}: {cause}")

    def _watch(self, done: threading.Event) -> None:
        while not done.wait(_WATCH_SECONDS):
            self.check_loop(time.perf_counter() - self._last_beat)

    def _fault(self, cause: str) -> None:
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

    def _carry_out(self, intent: Intent) -> None:
        for link in self.links:
            if (
                intent.once
                and not link.actuator.continuous
                and self._done.get(link.name) == intent.name
            ):
                continue
            name = intent_for(link.actuator, intent.name, intent.cue)
            if name is None or self._command(link, name) is None:
                self._done[link.name] = intent.name

    def _command(self, link: Link, intent: str) -> str | None:
        """Send what the intent calls for, or say why that is refused."""
        link.refresh()
        if objection := self._dispatch(link, intent):
            self._refuse(link, intent, objection)
        return objection

    def _dispatch(self, link: Link, intent: str) -> str | None:
        actuator, pace, now = link.actuator, self._paces[link.name], self._clock.now()
        if self.mode == Mode.STOPPED or (self.mode == Mode.DISARMED and actuator.real):
            return self.mode.value
        if objection := pace.objection(now) or (None if _can_take(link) else "busy"):
            # Between the steps of a continuous movement, waiting is no refusal.
            return None if actuator.continuous else objection
        if (command := actuator.plan(intent, link.state)) is None:
            return None
        if objection := breach(actuator, link.state, command, intent in actuator.operator_intents):
            if link.engaged and actuator.continuous:
                link.stop()
            return objection
        pace.count(now)
        self.commands += 1
        details = {"targets": dict(command.targets), "speed": command.speed}
        self._log("command", actuator=link.name, intent=intent, **details)
        link.send(command)
        return None

    def _halt(self, reason: str, everything: bool) -> None:
        self._dwell.clear()
        if links := [k for k in self.links if k.engaged and (everything or k.actuator.continuous)]:
            self._log("halt", reason=reason)
            for link in links:
                link.stop()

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


def _can_take(link: Link) -> bool:
    """One step is in flight at a time; a continuous movement is extended as it goes."""
    return link.ready and (link.actuator.continuous or not link.state.busy)
