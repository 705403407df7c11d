"""The session's side of the supervisor: arming, its record, and what its stops mean."""

from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.core.errors import FaultError
from hilbci.session.journal import Journal
from hilbci.session.ports import Operator
from hilbci.session.rig import Rig


class Guardian:
    def __init__(self, rig: Rig, journal: Journal, operator: Operator, attended: bool) -> None:
        self.supervisor = Supervisor(
            rig.actuators,
            rig.paradigm.safety_in_force,
            rig.clock,
            lambda text: operator.tell(text, True),
        )
        self._rig, self._journal, self._attended = rig, journal, attended
        self._hardware = ", ".join(
            name for name, actuator in rig.actuators.items() if actuator.real
        )

    @property
    def needs_watchdog(self) -> bool:
        """In a simulation, time stands still while the loop does."""
        return self._rig.device.live or bool(self._hardware)

    @property
    def awaits_arming(self) -> bool:
        return bool(self._hardware) and self.supervisor.mode != Mode.ARMED

    def begin(self) -> None:
        if self._rig.arm or not self._hardware:
            self.arm()
        elif self._attended:
            self._journal.tell(f"Not armed: {self._hardware}. Press A when it is safe to move.")
        else:
            self._journal.warn(f"Not armed, so it will not move: {self._hardware}. Add --arm.")

    def arm(self) -> None:
        if self.awaits_arming:
            self._journal.tell(f"Armed: {self._hardware}.")
        self.supervisor.arm()

    def resume(self) -> None:
        """Going on is enough to re-arm a simulation. Hardware waits for its own key."""
        if not self._hardware:
            self.arm()
        elif self.awaits_arming:
            self._journal.tell(f"Not armed: {self._hardware}. Press A when it is safe to move.")

    def record(self) -> None:
        journal, entries = self._journal, self.supervisor.entries
        while entries:
            entry = entries.popleft()
            journal.recorder.log(entry.kind, entry.at, journal.sample_at(entry.at), **entry.details)

    def take_fault(self) -> str | None:
        """The cause of a stop that the supervisor has made by itself."""
        self.record()
        if not self.supervisor.faults:
            return None
        cause = self.supervisor.faults.popleft()
        if not self._attended:
            raise FaultError(cause)
        self._journal.log("fault", cause=cause)
        self._journal.warnings.append(cause)
        return cause
