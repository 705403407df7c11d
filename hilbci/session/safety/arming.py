"""When the session arms its actuators, and what it tells the operator of that."""

from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.patients.kinds import parts_in_words
from hilbci.session.log.session_log import SessionLog
from hilbci.session.setup.rig import Rig


class Arming:
    """Simulated actuators arm by themselves. Real ones wait for the key A, or for --arm."""

    def __init__(self, rig: Rig, supervisor: Supervisor, log: SessionLog, attended: bool) -> None:
        self._supervisor = supervisor
        self._log = log
        self._hardware = rig.hardware
        self._limits = "; ".join(parts_in_words(rig.limits))
        self._arm_at_start = rig.arm
        self._attended = attended

    @property
    def is_awaited(self) -> bool:
        """Whether a real actuator stands still until the operator arms it."""
        return bool(self._hardware) and self._supervisor.mode != Mode.ARMED

    def begin(self, model_fits: bool) -> None:
        if not self._hardware:
            self._supervisor.arm()
        elif not model_fits:
            return
        elif self._arm_at_start:
            self._supervisor.arm()
        elif self._attended:
            self._ask()
        else:
            self._log.warn(f"Not armed, so it will not move: {self._hardware}. Add --arm.")

    def arm(self, model_fits: bool) -> None:
        """The operator has pressed A."""
        if self._hardware and not model_fits:
            self._log.tell("The model does not fit this session. Press M to accept it first.")
        else:
            self._supervisor.arm()

    def resume(self) -> None:
        """Going on is enough to arm a simulation again. Hardware waits for its own key."""
        if not self._hardware:
            self._supervisor.arm()
        elif self.is_awaited and not self._supervisor.arming:
            self._ask()

    def _ask(self) -> None:
        limits = ""
        if self._limits:
            limits = f" Its limits: {self._limits}."
        self._log.tell(f"Not armed: {self._hardware}.{limits} Press A when it is safe to move.")
