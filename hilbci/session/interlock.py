"""The session's side of the supervisor: arming, its record, and what its stops mean."""

from collections.abc import Mapping
from typing import Any

from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.core.errors import FaultError
from hilbci.session.interfaces import Operator
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import RepeatedRefusals, reason_for
from hilbci.session.log.trials import Trials
from hilbci.session.setup.rig import Rig


class Interlock:
    def __init__(
        self, rig: Rig, log: SessionLog, trials: Trials, operator: Operator, attended: bool
    ) -> None:
        self._trials = trials
        self._refusals = RepeatedRefusals()
        self.supervisor = Supervisor(
            rig.actuators,
            rig.paradigm.safety_in_force,
            rig.clock,
            lambda text: operator.tell(text, True),
        )
        self._rig, self._log, self._attended = rig, log, attended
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

    def begin(self, model_fits: bool) -> None:
        if self._hardware and not model_fits:
            return
        if self._rig.arm or not self._hardware:
            self.arm()
        elif self._attended:
            self._log.tell(f"Not armed: {self._hardware}. Press A when it is safe to move.")
        else:
            self._log.warn(f"Not armed, so it will not move: {self._hardware}. Add --arm.")

    def arm(self, model_fits: bool = True) -> None:
        if self._hardware and not model_fits:
            self._log.tell("The model does not fit this session. Press M to accept it first.")
            return
        self.supervisor.arm()

    def resume(self) -> None:
        """Going on is enough to re-arm a simulation. Hardware waits for its own key."""
        if not self._hardware:
            self.arm()
        elif self.awaits_arming and not self.supervisor.arming:
            self._log.tell(f"Not armed: {self._hardware}. Press A when it is safe to move.")

    def record(self) -> None:
        log, entries = self._log, self.supervisor.entries
        while entries:
            entry = entries.popleft()
            log.recorder.log(entry.kind, entry.at, log.sample_at(entry.at), **entry.details)
            if entry.kind == "refusal":
                self._explain(entry.details)
            elif entry.kind == "withdrawal":
                self._trials.note_withdrawal()
            elif entry.kind == "range_restored":
                log.tell("The robot has its full range again.")
            elif entry.details.get("mode") == Mode.ARMED and self._hardware:
                log.tell(f"Armed: {self._hardware}.")

    def _explain(self, refusal: Mapping[str, Any]) -> None:
        if reason := reason_for(refusal["reason"]):
            self._trials.note_hindrance(reason)
        if warning := self._refusals.warning_for(refusal["actuator"], refusal["reason"]):
            self._log.warn(warning)

    def take_fault(self) -> str | None:
        """The cause of a stop that the supervisor has made by itself."""
        self.record()
        if not self.supervisor.faults:
            return None
        cause = self.supervisor.faults.popleft()
        if not self._attended:
            raise FaultError(cause)
        self._log.note("fault", cause=cause)
        self._log.warnings.append(cause)
        for sentence in self.supervisor.narrowed.values():
            self._log.tell(f"{sentence} Press R, while paused, to give it its full range.")
        return cause
