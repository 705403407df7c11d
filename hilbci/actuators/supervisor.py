"""The safety supervisor: it alone holds the actuators, and its default is to stand still.

An intent becomes a command only if it passes every one of these steps. `submit` checks that it is
allowed, fresh and confident (`_objection`), and that it has lasted. `_dispatch` then checks, for
each actuator, the mode, the rate limit, that the actuator is free, and that the planned command is
within the limits. `_dispatch` is the only place that sends a command. With every `beat` it asks for
the patient's limits anew, so that no way to a robot can miss a narrowing.

Movement ends in two ways. A halt is routine and leaves the mode alone, so the next intent can move
again. A stop lasts until the operator arms again.

An arm's task gets its later steps from `beat`, through `_dispatch` like any other. A refusal, a
stop or a halt of everything ends it for good.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from functools import partial

from hilbci.actuators.actuator import Actuator, ActuatorState, Command, RefusedError
from hilbci.actuators.limits import breach
from hilbci.actuators.link import Link
from hilbci.actuators.patient_limits import (
    LimitsInForce,
    LimitSource,
    limits_held_by,
    narrow,
    parts_of,
)
from hilbci.actuators.pulsed import Pulsed
from hilbci.actuators.rehab import RehabRobot
from hilbci.actuators.tasks import TaskArm
from hilbci.actuators.timing import Dwell, RateLimit, StallWatch, is_confident
from hilbci.config.preferences import SafetySettings
from hilbci.core.clock import Clock
from hilbci.core.decision import Intent
from hilbci.recording import entries
from hilbci.recording.entries import Entry
from hilbci.system.interrupts import last_duty

_WATCH_SECONDS = 0.01


class Mode(StrEnum):
    """Which actuators may move."""

    DISARMED = "disarmed"  # only simulated and on-screen actuators move
    ARMED = "armed"
    STOPPED = "stopped"  # nothing moves until `arm`


def intent_for(actuator: Actuator, name: str, cue: str) -> str | None:
    """Return the name under which this actuator carries out an intent, or None if it cannot.

    The intent's own name is tried first, and then the cue's. So an arm, which does not know the
    intent "left_hand", still moves for the cue "left". An operator's intent is never returned.
    """
    for candidate in (name, cue):
        is_known = actuator.intents is None or candidate in actuator.intents
        if is_known and candidate not in actuator.operator_intents:
            return candidate
    return None


class Supervisor:
    """Decides which intents become commands, and stops every actuator at any fault.

    It is safe to call from any thread, and no call waits for an actuator's reply. The session takes
    events to record from `entries`, and the causes of the supervisor's own stops from `faults`.
    """

    def __init__(
        self,
        actuators: Mapping[str, Actuator],
        settings: SafetySettings,
        clock: Clock,
        alert: Callable[[str], None] = lambda text: None,
        patient: LimitSource | None = None,
    ) -> None:
        """Take charge of connected actuators, given by name. It starts disarmed.

        `alert` shows the operator a sentence. It is called from any thread, and must work even
        while the session's loop hangs. Without a `patient`, only the actuators' own limits hold.
        """
        self.lock = threading.RLock()
        self.mode = Mode.DISARMED
        self.arming = False  # asked to arm, and stopped until every faulty actuator answers
        self.commands = 0  # how many were handed to the links
        self.withdrawn = 0  # those of the commands that were taken back before they were written
        self.entries: deque[Entry] = deque()
        self.faults: deque[str] = deque()  # stops that the supervisor made by itself
        self.links = [Link(name, actuator, self) for name, actuator in actuators.items()]
        self._settings = settings
        self._clock = clock
        self._alert = alert
        self._allowed: frozenset[str] = frozenset()
        self._dwell = Dwell(settings)
        self._rate_limits = {
            link.name: RateLimit(settings, link.actuator.continuous) for link in self.links
        }
        self._stall_watches = {link.name: StallWatch() for link in self.links}
        self._logged_refusals: set[tuple[str | None, str, str]] = set()
        self._last_intents: dict[str, str] = {}  # by actuator, for intents that act only once
        self._last_beat = time.perf_counter()
        self._patient = patient
        self.limits: LimitsInForce | None = None  # the patient's, as last asked for
        for actuator in actuators.values():
            if patient and isinstance(actuator, Pulsed):
                seconds_ago = patient.seconds_since_pulse(actuator.part)
                actuator.go_on_after(seconds_ago, partial(patient.note_pulse, actuator.part))
        self._follow_limits()

    @contextmanager
    def running(self, watchdog: bool) -> Iterator[None]:
        """Run the actuators' threads, and the watchdog's if asked, for the length of the block.

        However the block ends, the actuators are stopped.
        """
        done = threading.Event()
        for link in self.links:
            link.start()
        if watchdog:
            thread = threading.Thread(
                target=self._watch, args=(done,), name="supervisor", daemon=True
            )
            thread.start()
        try:
            with last_duty(lambda: self._finish("the terminal was closed")):
                yield
        finally:
            done.set()
            self._finish("the session ended")

    @property
    def moving(self) -> bool:
        """Whether any actuator moves, or may be about to."""
        return any(link.active for link in self.links)

    @property
    def has_task(self) -> bool:
        """Whether an arm is in the middle of a task, also between two of its steps."""
        return any(map(_arm_at_work, self.links))

    @property
    def narrowed(self) -> Mapping[str, str]:
        """For each joint whose range resistance has narrowed, a sentence that gives the range."""
        sentences: dict[str, str] = {}
        for robot in self._rehab_robots().values():
            sentences.update(robot.narrowed)
        return sentences

    @property
    def narrowed_ranges(self) -> Mapping[str, tuple[float, float]]:
        """The lowest and the highest angle of the same joints."""
        ranges: dict[str, tuple[float, float]] = {}
        for robot in self._rehab_robots().values():
            ranges.update(robot.narrowed_ranges)
        return ranges

    def keep_within(self, ranges: Mapping[str, tuple[float, float]]) -> None:
        """Narrow these joints as resistance did earlier in the visit."""
        with self.lock:
            for robot in self._rehab_robots().values():
                robot.keep_within(ranges)

    def restore_range(self) -> None:
        """Let every joint use its whole range again. Only the operator may ask. It arms nothing."""
        with self.lock:
            for name, robot in self._rehab_robots().items():
                joints = list(robot.narrowed)
                if joints:
                    robot.restore_range()
                    self._log(entries.RangeRestored(actuator=name, joints=joints))

    def beat(self) -> None:
        """Tell the watchdog that the session's loop is alive, and update simulated actuators.

        While anything moves, it must be called at least every `safety.watchdog` seconds.
        """
        self._follow_limits()
        with self.lock:
            self._last_beat = time.perf_counter()
            for link in self.links:
                if link.active or link.state.text or not link.ready:
                    link.refresh()
                self._go_on_with_task(link)

    def allow(self, intents: Collection[str]) -> None:
        """Halt everything, and from now on refuse every intent but these.

        Until this is called, no intent is allowed.
        """
        with self.lock:
            self.halt("allowed intents changed", everything=True)
            self._allowed = frozenset(intents)

    def arm(self) -> None:
        """Let real actuators move. Only the operator may ask for this.

        After a stop it also clears the actuators' faults. While an actuator has a fault, the mode
        stays STOPPED and `arming` is true until that actuator answers again. If it does not, its
        fault is reported anew.
        """
        with self.lock:
            self._dwell.clear()
            self._last_intents.clear()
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
                self._end_task(link, reason)
                link.stop(reason)
            self._wait_for_writes()

    def halt(self, reason: str, everything: bool = False) -> None:
        """End continuous movement, and withdraw any step that is not yet written.

        A step that is written finishes, unless `everything` is to halt.
        """
        with self.lock:
            self._logged_refusals.clear()
            if everything:
                self._last_intents.clear()
            self._halt(reason, everything)

    def clear_screen(self) -> None:
        """Take any answer off the screen, so that it is not still shown during the next cue."""
        with self.lock:
            for link in self.links:
                if link.state.text and not link.actuator.real:
                    link.stop("the next cue")

    def submit(self, intent: Intent | None) -> None:
        """Act on one decision. Call it for every decision, with None if that asks for no movement.

        An intent is carried out once it has passed every check for `safety.dwell` seconds without
        a break. None, a refused intent and a new intent each halt the movement before them.
        """
        with self.lock:
            if intent is None:
                self.halt("not decoded")
                return
            objection = self._objection(intent)
            if objection:
                self._halt(objection, everything=False)
                self._refuse(None, intent.name, objection)
                return
            if self._dwell.is_new(intent):
                self._halt("a new intent", everything=False)
            if self._dwell.has_lasted(intent) and not intent.gathering:
                self._carry_out(intent)

    def submit_answer(self, intent: Intent) -> None:
        """Act on the answer to a whole question.

        It rests on many decisions, so the dwell time does not apply. Every other check does.
        """
        with self.lock:
            self._logged_refusals.clear()
            objection = self._objection(intent)
            if objection:
                self._refuse(None, intent.name, objection)
            else:
                # It comes after the cue, so the decisions that follow must not withdraw it.
                self._carry_out(intent, outlasts_halt=True)

    def by_hand(self, link: Link, intent: str) -> str | None:
        """Send the operator's own intent. Return why it was refused, or None.

        No decision is needed, but the mode, the rate limit and the actuator's limits all apply.
        """
        with self.lock:
            self._logged_refusals.clear()
            return self._begin(link, intent)

    def is_free(self, link: Link) -> bool:
        """Whether the actuator can take a command now, and its rate limit allows one."""
        with self.lock:
            rate_limit = self._rate_limits[link.name]
            too_soon = rate_limit.objection(self._clock.now()) is not None
            return not too_soon and _can_take(link)

    def check_loop(self, silent_for: float) -> None:
        """Stop everything if something moves and the loop has been silent for too long.

        `silent_for` is the time since the last `beat`, in seconds.
        """
        with self.lock:
            has_hung = silent_for > self._settings.watchdog
            if has_hung and self.moving and self.mode != Mode.STOPPED:
                self._fault("The session hung while an actuator was moving.")

    def positions(self) -> Mapping[str, float]:
        """The last polled position of every axis, in millimetres or degrees."""
        positions: dict[str, float] = {}
        for link in self.links:
            positions.update(link.state.positions)
        return positions

    # The links call the next six methods, from their own threads. `link.Owner` describes them.

    def acknowledged(self, link: Link, what: str) -> None:
        self._log(entries.Acknowledged(actuator=link.name, of=what))

    def withdrew(self, link: Link, intent: str, reason: str) -> None:
        with self.lock:
            self.withdrawn += 1
            self._rate_limits[link.name].refund()
            self._last_intents.pop(link.name, None)
            self._log(entries.Withdrawn(actuator=link.name, intent=intent, reason=reason))

    def refused(self, link: Link, intent: str, reason: str) -> None:
        with self.lock:
            self._refuse(link, intent, reason)

    def recovered(self, link: Link) -> None:
        with self.lock:
            if self.arming and not any(other.faulty for other in self.links):
                self.arming = False
                self._set_mode(Mode.ARMED)

    def unconfirmed(self, link: Link) -> None:
        self._log(entries.StopUnconfirmed(actuator=link.name))
        self._alert(f"{link.name} did not confirm the stop. If it moves, press its emergency stop.")

    def failed(self, link: Link, cause: str) -> None:
        self._fault(f"{link.name}: {cause}")

    def _follow_limits(self) -> None:
        # Asking may wait for a disk, so it is done outside the lock that the watchdog needs.
        limits = self._patient.present() if self._patient else None
        if limits is None or limits is self.limits:
            return
        with self.lock:
            before = self.limits
            self.limits = limits
            held = [limits_held_by(link.actuator) for link in self.links]
            for link in self.links:
                narrow(link.actuator, limits)
            is_narrower = held != [limits_held_by(link.actuator) for link in self.links]
            if before and (is_narrower or limits.barred != before.barred):
                # A step that is under way was planned for the limits before.
                self._halt("the limits changed", everything=True)
                self._log(
                    entries.LimitsNarrowed(limits=dict(limits.values), barred=dict(limits.barred))
                )

    def _bar(self, actuator: Actuator, intent: str) -> str | None:
        """Why the patient's limits allow this intent no movement at all, if they do not."""
        if self.limits is None or not self.limits.barred:
            return None
        # A stimulator acts on the joint that its intent names, and homing on every joint.
        parts = [intent]
        if intent not in actuator.limits:
            parts += parts_of(actuator)
        return next(filter(None, map(self.limits.barred.get, parts)), None)

    def _finish(self, reason: str) -> None:
        self.stop(reason)
        for link in self.links:
            link.finish()

    def _rehab_robots(self) -> Mapping[str, RehabRobot]:
        robots = {}
        for link in self.links:
            if isinstance(link.actuator, RehabRobot):
                robots[link.name] = link.actuator
        return robots

    def _watch(self, done: threading.Event) -> None:
        while not done.wait(_WATCH_SECONDS):
            self.check_loop(time.perf_counter() - self._last_beat)

    def _fault(self, cause: str) -> None:
        with self.lock:
            self.stop(cause)
            self.faults.append(cause)
        self._alert(f"{cause} All actuators are stopped.")

    def _objection(self, intent: Intent) -> str | None:
        """Return why this intent may not move any actuator, or None if it may."""
        if intent.name not in self._allowed:
            return "held"
        age = self._clock.now() - intent.time
        # The comparison is negated, so that NaN fails it.
        if not age <= self._settings.max_age:
            return "too old"
        if not is_confident(intent, self._settings):
            return "low confidence"
        return None

    def _carry_out(self, intent: Intent, outlasts_halt: bool = False) -> None:
        """Offer an intent that has passed its checks to every actuator."""
        names = {link: intent_for(link.actuator, intent.name, intent.cue) for link in self.links}
        # A switch's intents act once. Its off position is meant to move nothing, so that is
        # not logged as a refusal.
        if names and not any(names.values()) and not intent.once:
            self._refuse(None, intent.name, "no actuator performs it")
        for link, name in names.items():
            done_before = self._last_intents.get(link.name) == intent.name
            if intent.once and done_before and not link.actuator.continuous:
                continue
            refusal = self._begin(link, name, outlasts_halt) if name is not None else None
            if refusal is None:
                self._last_intents[link.name] = intent.name

    def _begin(self, link: Link, intent: str, outlasts_halt: bool = False) -> str | None:
        """A new intent cannot get in between the steps of a task."""
        if _arm_at_work(link):
            self._refuse(link, intent, "busy")
            return "busy"
        return self._command(link, intent, outlasts_halt)

    def _go_on_with_task(self, link: Link) -> None:
        arm = _arm_at_work(link)
        if not (arm and arm.task and self._clock.now() >= arm.task.waits_until):
            return
        if _can_take(link) and arm.has_finished(link.state):
            self._end_task(link, None)
        elif self.is_free(link):
            self._command(link, arm.task.intent)

    def _end_task(self, link: Link, reason: str | None) -> None:
        arm = _arm_at_work(link)
        if arm and arm.task:
            self._log(entries.TaskEnded(actuator=link.name, intent=arm.task.intent, reason=reason))
            arm.task = None

    def _command(self, link: Link, intent: str, outlasts_halt: bool = False) -> str | None:
        """Send what the intent calls for. If that is refused, log the reason and return it."""
        link.refresh()
        stall_watch = self._stall_watches[link.name]
        objection = self._dispatch(link, intent, outlasts_halt)
        is_at_work_without_axes = link.state.busy and not link.actuator.limits
        if objection or is_at_work_without_axes:
            stall_watch.clear()
        elif link.actuator.continuous:
            now = self._clock.now()
            if stall_watch.has_stalled(link.state.positions, link.actuator.limits, now):
                objection = "it does not follow its commands"
        if objection:
            self._refuse(link, intent, objection)
            self._end_task(link, objection)
        return objection

    def _dispatch(self, link: Link, intent: str, outlasts_halt: bool) -> str | None:
        """Check one actuator's conditions and, if all hold, hand its link the command.

        Returns the reason for a refusal. None means that the command was handed over, or that a
        continuous movement is not yet due for its next step.
        """
        actuator = link.actuator
        rate_limit = self._rate_limits[link.name]
        now = self._clock.now()

        if self.mode == Mode.STOPPED:
            return self.mode.value
        if self.mode == Mode.DISARMED and actuator.real:
            return self.mode.value
        if bar := self._bar(actuator, intent):
            return bar

        reason_to_wait = rate_limit.objection(now)
        if reason_to_wait is None and not _can_take(link):
            reason_to_wait = "busy"
        if reason_to_wait:
            return _refusal_unless_continuous(actuator, reason_to_wait)

        state = link.state
        try:
            command = _checked_plan(actuator, intent, state)
        except RefusedError as refusal:
            if link.engaged and actuator.continuous:
                link.stop(str(refusal))
            return str(refusal)
        if command is None:
            return _refusal_unless_continuous(actuator, "its driver has no command for it")

        rate_limit.count(now)
        self._hand_over(link, intent, state, command, outlasts_halt)
        return None

    def _hand_over(
        self, link: Link, intent: str, state: ActuatorState, command: Command, outlasts_halt: bool
    ) -> None:
        """`state` is the one that the command was planned from."""
        if isinstance(link.actuator, TaskArm):
            link.actuator.note_step(intent, state)
        self.commands += 1
        if not command.targets:
            self._stall_watches[link.name].clear()  # there is no position to judge it by
        targets = dict(command.targets)
        self._log(
            entries.CommandSent(
                actuator=link.name, intent=intent, targets=targets, speed=command.speed
            )
        )
        link.send(command, outlasts_halt or bool(_arm_at_work(link)))

    def _halt(self, reason: str, everything: bool) -> None:
        self._dwell.clear()
        to_stop = []
        for link in self.links:
            follows_intent = link.actuator.continuous and not link.outlasts_halt
            if link.engaged and (everything or follows_intent):
                to_stop.append(link)
        if to_stop:
            self._log(entries.Halted(reason=reason))
        for link in self.links:
            self._stall_watches[link.name].clear()
            if everything:
                self._end_task(link, reason)
            if link in to_stop:
                link.stop(reason)
            else:
                link.withdraw(reason)
        self._wait_for_writes()

    def _wait_for_writes(self) -> None:
        """Wait for any write that passed its check just before a stop or a halt.

        Without this, a move could still go out after the stop or the halt had returned.
        """
        for link in self.links:
            link.wait_for_write()

    def _refuse(self, link: Link | None, intent: str, reason: str) -> None:
        """Log a refusal, but only once while the intent lasts: decisions come 25 times a second."""
        name = link.name if link is not None else None
        refusal = (name, intent, reason)
        if refusal not in self._logged_refusals:
            self._logged_refusals.add(refusal)
            self._log(entries.Refused(actuator=name, intent=intent, reason=reason))

    def _set_mode(self, mode: Mode, reason: str | None = None) -> None:
        if mode != self.mode:
            self.mode = mode
            self._log(
                entries.ModeChanged(mode=mode, positions=dict(self.positions()), reason=reason)
            )

    def _log(self, entry: Entry) -> None:
        self.entries.append(replace(entry, at=self._clock.now()))


def _arm_at_work(link: Link) -> TaskArm | None:
    arm = link.actuator
    return arm if isinstance(arm, TaskArm) and arm.task else None


def _checked_plan(actuator: Actuator, intent: str, state: ActuatorState) -> Command | None:
    """The driver's command for an intent. Raises RefusedError if it is not within the limits."""
    command = actuator.plan(intent, state)
    is_way_back = isinstance(actuator, RehabRobot) and command == actuator.way_back(intent, state)
    homing = intent in actuator.operator_intents or is_way_back
    if command:
        objection = breach(actuator, state, command, homing)
        if objection:
            raise RefusedError(objection)
    return command


def _can_take(link: Link) -> bool:
    """Whether the actuator can be given a command now.

    One that moves in steps must finish each step first. A continuous one takes its next target
    while it still moves.
    """
    if not link.ready:
        return False
    return link.actuator.continuous or not link.state.busy


def _refusal_unless_continuous(actuator: Actuator, reason: str) -> str | None:
    """Waiting between the steps of a continuous movement is normal, and is not a refusal."""
    return None if actuator.continuous else reason
