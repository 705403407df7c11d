"""When the session arms its actuators, and what it tells the operator of that."""

from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.core.scene import Action
from hilbci.patients.kinds import Limits
from hilbci.session.log.session_log import SessionLog
from hilbci.session.safety import readiness
from hilbci.session.safety.events import Hold
from hilbci.session.safety.keeper import PermitKeeper
from hilbci.session.safety.readiness import CONFIRMATIONS, Readiness
from hilbci.session.setup.rig import Rig


class Arming:
    """Simulated actuators arm by themselves. Real ones wait for the key A, or for --arm."""

    def __init__(
        self, rig: Rig, supervisor: Supervisor, keeper: PermitKeeper, log: SessionLog
    ) -> None:
        self._rig = rig
        self._supervisor = supervisor
        self._keeper = keeper
        self._log = log
        self._hardware = rig.hardware
        self._readiness = Readiness(supervisor, rig.patient, rig.parts)
        self._followed = supervisor.limits
        self.limits: Limits = self._readiness.limits()  # as the robots hold them now

    @property
    def is_awaited(self) -> bool:
        """Whether a real actuator stands still until the operator arms it."""
        return bool(self._hardware) and self._supervisor.mode != Mode.ARMED

    @property
    def confirmations(self) -> list[Action]:
        """What the operator must press before a real actuator can be armed."""
        holds = self._keeper.permit.holds
        return [each.action for hold, each in CONFIRMATIONS.items() if hold in holds]

    def open_permit(self, can_be_asked: bool) -> None:
        """Say the limits. What nobody `can_be_asked` to confirm is warned of, and holds nothing."""
        for sentence in (*readiness.limits_in_words(self.limits), *self._readiness.wiring()):
            self._log.tell(sentence)
        concerns = self._readiness.concerns()
        for warning in (*concerns.values(), *self._readiness.warnings()):
            self._log.warn(warning)
        if Hold.DEFAULT_LIMITS not in concerns and (missing := self._readiness.missing_limits()):
            # A rehearsal hurts nobody, but with a real person the next visit may have a robot.
            say = self._log.tell if self._rig.scripted else self._log.warn
            say(missing)
        self._keeper.begin(found=concerns, waived=() if can_be_asked else concerns)

    def begin(self, attended: bool) -> None:
        if not self._hardware or (self._rig.arm and self._keeper.permit.may_arm):
            self._supervisor.arm()
        elif attended:
            self._ask()
        elif not self._rig.arm:
            self._log.warn(f"Not armed, so it will not move: {self._hardware}. Add --arm.")

    def tend(self) -> None:
        """Call after each of the supervisor's beats, to say what has become of the limits."""
        before = self._followed
        self._followed = self._supervisor.limits
        if self._followed is before:
            return
        for warning in self._readiness.news(before, self.limits):
            self._log.warn(warning)
        self.limits = self._readiness.limits()
        if Hold.DEFAULT_LIMITS not in self._readiness.concerns():
            self.confirm(Action.ACCEPT_LIMITS)

    def arm(self) -> None:
        """The operator has pressed A."""
        if self._hardware and not self._keeper.permit.may_arm:
            self._ask()
        else:
            self._supervisor.arm()

    def confirm(self, action: Action) -> None:
        """The operator has pressed one of `confirmations`. That arms nothing by itself."""
        for hold, confirmation in CONFIRMATIONS.items():
            if confirmation.action == action and hold in self._keeper.permit.holds:
                self._keeper.apply(confirmation.event)
                self.resume()

    def resume(self) -> None:
        """Going on is enough to arm a simulation again. Hardware waits for its own key."""
        if not self._hardware:
            self._supervisor.arm()
        elif self.is_awaited and not self._supervisor.arming:
            self._ask()

    def _ask(self) -> None:
        holds = self._keeper.permit.holds
        steps = [each.request for hold, each in CONFIRMATIONS.items() if hold in holds]
        if Hold.OTHER_MODEL in holds:
            steps.append("The model does not fit this session. Press M to accept it first.")
        limits = readiness.limits_in_words(self.limits, "Its limits")
        request = steps or ["Press A when it is safe to move."]
        self._log.tell(" ".join([f"Not armed: {self._hardware}.", *limits, *request]))
