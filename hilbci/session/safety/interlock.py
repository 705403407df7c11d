"""The one place where any fault becomes a stop, and then a pause or the session's end.

The supervisor stops the actuators by itself when one of them fails or the loop hangs, since it
cannot wait for the loop. What that means for the session is decided here too.
"""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hilbci.actuators.supervisor import Mode, Supervisor
from hilbci.core.errors import FaultError, HilbciError, SetUpError, cannot
from hilbci.devices.live import is_catching_up
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.recording import entries
from hilbci.session.interfaces import COMPLETED, STOPPED_BY_OPERATOR, Ending, Screen
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import RepeatedRefusals, reason_for
from hilbci.session.log.trials import Trials
from hilbci.session.setup.rehearsal import check_bursts
from hilbci.session.setup.rig import Rig

_BURSTS_KNOWN_SECONDS = 3.5
_RATE_KNOWN_SECONDS = 3.5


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
                case entries.TaskEnded(reason=str(reason)):
                    self._log.tell(f"{entry.actuator} has given up {entry.intent}: {reason}.")
                case entries.RangeRestored():
                    self._log.tell("The robot has its full range again.")
                case entries.ModeChanged(mode=Mode.ARMED) if self._hardware:
                    self._log.tell(f"Armed: {self._hardware}.")

    def _explain(self, refusal: entries.Refused) -> None:
        if reason := reason_for(refusal.reason):
            self._trials.note_hindrance(reason)
        if warning := self._refusals.warning_for(refusal.actuator, refusal.reason):
            self._log.warn(warning)


class Interlock:
    """Watches the signal, the actuators and the screen, and catches every error of the loop."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        supervisor: Supervisor,
        log: SessionLog,
        actuator_log: ActuatorLog,
        screen: Screen | None,
        attended: bool,
    ) -> None:
        """Unless the session is `attended`, nobody could resume it, so a fault ends it."""
        self.cause = ""  # of the present pause, for the screen
        self.ending = COMPLETED
        self.refusal: SetUpError | None = None
        self._rig = rig
        self._engine = engine
        self._supervisor = supervisor
        self._log = log
        self._actuator_log = actuator_log
        self._screen = screen
        self._attended = attended
        self._bursts_are_judged = False
        self._rate_is_judged = False

    def check(self) -> None:
        """Call once in each turn of the loop. Raises HilbciError if the session cannot go on."""
        self._check_signal()
        self._check_rate()
        self._check_bursts()
        self._check_actuators()
        self._check_screen()

    def check_last_stop(self) -> None:
        """Call after the actuators' threads have ended. Raises FaultError if that stop failed."""
        self._actuator_log.catch_up()
        if self._supervisor.faults:
            self._note_narrowing()
            raise FaultError(self._supervisor.faults[0])

    @contextmanager
    def ending_on_error(self, folder: Path) -> Iterator[None]:
        """Whatever is raised within, the actuators stop and the session ends in good order."""
        try:
            yield
        except KeyboardInterrupt:
            self.end(STOPPED_BY_OPERATOR)
        except SetUpError as error:
            self.refusal = error
            self.end(Ending("fault", str(error)))
        except HilbciError as error:
            self.end(Ending("fault", str(error)))
        except OSError as error:
            self.end(Ending("fault", str(cannot("write to", folder, error))))
        except Exception as error:
            reason = f"A bug in hilbci: {error!r}. The recording's log has the details."
            self.end(Ending("fault", reason))
            self._log.note(entries.Traceback(text=traceback.format_exc()))

    def end(self, ending: Ending) -> None:
        """Stop everything, and finish the session. The first fault stays its reason."""
        self._stop_actuators(str(ending.reason))
        if ending.status == "fault":
            self._log.note(entries.FaultFound(cause=str(ending.reason)))
        if self.ending.status != "fault":
            self.ending = ending
        self._engine.stop("the session ended")

    def lose_decoder(self, cause: str) -> None:
        """Stop the actuators. The trials go on, after a pause if someone can end that."""
        self._stop_actuators("the decoder failed")
        self._note_fault(cause)
        self._log.warn(f"{cause} The robot is stopped, and the recording goes on.")
        if self._attended:
            self._engine.pause("the decoder failed")

    def _check_signal(self) -> None:
        silence = self._rig.device.silence()
        if self._engine.state == State.NO_SIGNAL:
            self._await_signal(silence)
        elif silence and self._engine.state != State.FINISHED:
            self._lose_signal(silence)

    def _lose_signal(self, cause: str) -> None:
        timeout = self._rig.paradigm.signal.return_timeout
        self._stop_actuators("signal lost")
        self._log.signal_is_lost = True
        self._note_fault(cause)
        self._log.warn(f"{cause} The robot is stopped. Waiting {timeout:g} s for the signal.")
        self._engine.lose_signal()

    def _await_signal(self, silence: str | None) -> None:
        timeout = self._rig.paradigm.signal.return_timeout
        if silence is None:
            self._regain_signal()
        elif self._rig.clock.now() > self._engine.began + timeout:
            if is_catching_up(self._rig.device):
                return
            raise FaultError(
                f"{silence} It did not return within {timeout:g} s. Check its battery, its radio "
                "link and its connector program, then go on with `hilbci resume`."
            )

    def _regain_signal(self) -> None:
        self._log.signal_is_lost = False
        if not self._attended:
            raise FaultError(
                "The signal was lost and is back, but only an operator may resume. To be able to, "
                "run in a terminal or with a window."
            )
        self.cause = "The signal is back."
        self._log.tell("The signal is back. Press Space to go on, or Esc to end the session.")
        self._engine.regain_signal()

    def _check_rate(self) -> None:
        """Once, as soon as enough signal has come to tell, which is before the first cue."""
        if self._rate_is_judged or self._log.timing.seconds_measured < _RATE_KNOWN_SECONDS:
            return
        self._rate_is_judged = True
        if wrong := self._log.timing.wrong_rate():
            raise SetUpError(wrong)

    def _check_bursts(self) -> None:
        """Once, as soon as enough signal has come to tell."""
        seconds = self._log.n_samples / self._log.sfreq
        if self._bursts_are_judged or seconds < _BURSTS_KNOWN_SECONDS:
            return
        self._bursts_are_judged = True
        rig = self._rig
        if not (rig.actuators and rig.device.live):
            return
        pause = self._log.timing.usual_pause()
        for warning in check_bursts(pause, rig.paradigm, rig.rule, rig.calibrates):
            self._log.warn(warning)

    def _check_actuators(self) -> None:
        self._actuator_log.catch_up()
        if not self._supervisor.faults:
            return
        cause = self._supervisor.faults.popleft()
        self._note_narrowing()
        if not self._attended:
            raise FaultError(cause)
        self._note_fault(cause)
        # The supervisor has told the operator already.
        self._log.warnings.append(cause)
        for sentence in self._supervisor.narrowed.values():
            self._log.tell(f"{sentence} Press R, while paused, to give it its full range.")
        self._engine.pause("the actuators were stopped")

    def _note_narrowing(self) -> None:
        if ranges := self._supervisor.narrowed_ranges:
            self._log.note(entries.RangeNarrowed(ranges=ranges))

    def _check_screen(self) -> None:
        if self._screen is None or self._screen.refresh is None:
            return
        if cause := self._screen.refresh.take_trouble():
            self._note_fault(cause)
            self._log.warn(cause)
            self._engine.pause("frames were dropped")

    def _stop_actuators(self, reason: str) -> None:
        self._supervisor.stop(reason)
        self._actuator_log.catch_up()

    def _note_fault(self, cause: str) -> None:
        self.cause = cause
        self._log.note(entries.FaultFound(cause=cause))
