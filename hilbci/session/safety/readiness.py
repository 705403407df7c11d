"""What the operator must know before a real robot is armed, in a session and in `actuate`."""

from collections.abc import Collection
from dataclasses import dataclass

from hilbci.actuators.arm import Arm
from hilbci.actuators.patient_limits import PULSED, LimitsInForce, limits_held_by, parts_of
from hilbci.actuators.rehab import JOINTS, RehabRobot
from hilbci.actuators.rehamove import RehaMove
from hilbci.actuators.supervisor import Supervisor
from hilbci.actuators.trigger import Trigger
from hilbci.core.scene import Action
from hilbci.patients.file import PATIENT
from hilbci.patients.kinds import Limits, narrowest, only_for, part_of, parts_in_words
from hilbci.patients.subject import Subject
from hilbci.session.safety.events import Event, Hold, LimitsAccepted, LineConfirmed


@dataclass(frozen=True)
class Confirmation:
    """The key that ends a hold, the event that it gives, and the sentence that asks for it."""

    action: Action
    event: Event
    request: str


CONFIRMATIONS = {
    Hold.DEFAULT_LIMITS: Confirmation(
        Action.ACCEPT_LIMITS, LimitsAccepted(), "Press L to accept the default limits."
    ),
    Hold.TRIGGER_LINE: Confirmation(
        Action.CONFIRM_LINE,
        LineConfirmed(),
        "With the stimulator off, check that the trigger's line is at rest, and press T.",
    ),
}


def limits_in_words(limits: Limits, heading: str = "Limits") -> list[str]:
    """One sentence, or none where nothing has a patient's limits."""
    return [f"{heading}: {'; '.join(parts_in_words(limits))}."] if limits else []


class Readiness:
    """It reads the actuators themselves, so what it says is what they would do."""

    def __init__(self, supervisor: Supervisor, subject: Subject, parts: Collection[str]) -> None:
        """`parts` are the joints that can be asked for. A trigger or stimulator always can."""
        self._supervisor = supervisor
        self._subject = subject
        self._parts = {*PULSED, *parts}
        self._actuators = {link.name: link.actuator for link in supervisor.links}
        self._real = [each for each in self._actuators.values() if each.real]

    def limits(self) -> Limits:
        """Those of the real robots, and of simulated ones only for what no real one moves."""
        every = narrowest(*map(limits_held_by, self._actuators.values()))
        return only_for(self._parts, every | narrowest(*map(limits_held_by, self._real)))

    def wiring(self) -> list[str]:
        """Which cable goes where, since nothing but the operator can check that."""
        return [
            f"This stimulates the {words}."
            for actuator in self._real
            if isinstance(actuator, RehaMove)
            for joint, words in actuator.wiring.items()
            if joint in self._parts
        ]

    def concerns(self) -> dict[Hold, str]:
        """The causes not to arm unasked, each with its warning."""
        concerns = {}
        if self._unset() & {part for actuator in self._real for part in parts_of(actuator)}:
            concerns[Hold.DEFAULT_LIMITS] = self.missing_limits()
        for actuator in self._real:
            if isinstance(actuator, Trigger) and actuator.line_at_rest:
                unstated = "" if actuator.settings.polarity else "trigger.polarity is not stated. "
                concerns[Hold.TRIGGER_LINE] = (
                    f"{unstated}{actuator.line_at_rest} Opening or closing the port can switch "
                    "that line, so it is no safe gate for a stimulator."
                )
        return concerns

    def missing_limits(self) -> str:
        """A warning if something would move by its defaults. A nameless rehearsal gets none."""
        unset = self._unset()
        subject = self._subject
        if not unset or not (subject.folder or self._real):
            return ""
        defaults = "; ".join(parts_in_words(only_for(unset, self.limits())))
        if subject.folder is None:
            return (
                f"NO PATIENT'S LIMITS hold, since no patient is named, so the defaults do: "
                f"{defaults}. With a patient in the robot, give --subject."
            )
        return (
            f"NO LIMITS ARE SET for this in {(subject.folder / PATIENT).absolute()}, so the "
            f"defaults hold: {defaults}. Check the pseudonym and the working folder, or set them "
            f"with `hilbci patient {subject.folder.name}`."
        )

    def warnings(self) -> list[str]:
        """Of the side that is not affected, of a robot that no limit reaches, and of an arm."""
        side = self._subject.patient.side
        joints = [part for part in JOINTS if part in self._parts]
        moved = {part for actuator in self._actuators.values() for part in parts_of(actuator)}
        warnings = [
            f"{self._subject.name}'s side is {side}, and this moves the {joint.replace('_', ' ')}."
            for joint in joints
            if side and joint in moved and not joint.startswith(side)
        ]
        is_limited = bool(only_for(joints, self._subject.patient.limits))
        for name, actuator in self._actuators.items():
            if isinstance(actuator, Arm):
                warnings += actuator.warnings
            if isinstance(actuator, RehaMove):
                warnings += [
                    f"{self._subject.name}'s side is {side}, and this stimulates the {words}."
                    for joint, words in actuator.wiring.items()
                    if side and joint in joints and not joint.startswith(side)
                ]
            has_other_axes = actuator.limits and not (
                parts_of(actuator) or isinstance(actuator, Arm)
            )
            if is_limited and actuator.real and has_other_axes:
                warnings.append(
                    f"{name} has no axis with a joint's name, so the patient's limits do not reach "
                    "it. Check its own settings."
                )
        return [*warnings, *self._ways_back()]

    def _ways_back(self) -> list[str]:
        robots = [each for each in self._actuators.values() if isinstance(each, RehabRobot)]
        return [
            f"The {joint.replace('_', ' ')} stands outside its limits. Its next movement takes it "
            "slowly back within them."
            for joint in sorted({joint for robot in robots for joint in robot.stranded})
            if joint in self._parts
        ]

    def news(self, before: LimitsInForce | None, held_before: Limits) -> list[str]:
        """What has changed since the supervisor's limits were `before`."""
        held = self.limits()
        news = []
        if held != held_before:
            news += [*limits_in_words(held, "The limits are narrowed"), *self._ways_back()]
        parts = set(map(part_of, held)) | (self._parts - set(PULSED) if held else set())
        was, now = (_bars(limits, parts) for limits in (before, self._supervisor.limits))
        news += [f"The robot is kept still there, since {why}." for why in sorted(now - was)]
        if was and not now:
            news.append("The patient's file is read again, so the robot can move.")
        return news

    def _unset(self) -> frozenset[str]:
        limits = self._supervisor.limits
        return limits.unset & set(map(part_of, self.limits())) if limits else frozenset()


def _bars(limits: LimitsInForce | None, parts: Collection[str]) -> set[str]:
    return {why for part, why in limits.barred.items() if part in parts} if limits else set()
