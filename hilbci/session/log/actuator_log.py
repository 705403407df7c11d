"""Copies what the supervisor did into the recording, and explains it to the operator."""

from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import RepeatedRefusals, reason_for
from hilbci.session.log.trials import Trials


class ActuatorLog:
    """The supervisor's entries come from several threads, and only the loop's may record them."""

    def __init__(
        self, supervisor: Supervisor, log: SessionLog, trials: Trials, hardware: str
    ) -> None:
        """`hardware` names the real actuators, and is empty where there are none."""
        self._supervisor = supervisor
        self._log = log
        self._trials = trials
        self._hardware = hardware
        self._refusals = RepeatedRefusals()

    def catch_up(self) -> None:
        """Record every entry that the supervisor has made since the last call."""
        waiting = self._supervisor.entries
        while waiting:
            entry = waiting.popleft()
            self._log.note(entry, entry.at)
            match entry:
                case entries.Refused():
                    self._explain(entry)
                case entries.Withdrawn():
                    self._trials.note_withdrawal()
                case entries.RangeRestored():
                    self._log.tell("The robot has its full range again.")
                case entries.ModeChanged(mode=Mode.ARMED) if self._hardware:
                    self._log.tell(f"Armed: {self._hardware}.")

    def _explain(self, refusal: entries.Refused) -> None:
        if reason := reason_for(refusal.reason):
            self._trials.note_hindrance(reason)
        if warning := self._refusals.warning_for(refusal.actuator, refusal.reason):
            self._log.warn(warning)
