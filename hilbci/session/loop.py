"""The session loop."""

import time
import traceback
from collections.abc import Callable
from pathlib import Path

from hilbci.core import events
from hilbci.core.errors import FaultError, HilbciError, SetUpError, cannot
from hilbci.core.scene import Action
from hilbci.core.signal import Chunk
from hilbci.engine.agenda import State, Trial
from hilbci.engine.machine import Engine
from hilbci.engine.sections import Phase
from hilbci.session.interfaces import Operator, Screen
from hilbci.session.interlock import Interlock
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trials import Trials
from hilbci.session.outcome import Ending, Outcome, latency_ms, sum_up
from hilbci.session.presenter import Presenter
from hilbci.session.quality.signal_check import SignalCheck
from hilbci.session.quality.stream_timing import check_bursts
from hilbci.session.setup.rig import Rig
from hilbci.session.training.live_decoder import Feedback
from hilbci.session.training.trainer import Trainer

_IDLE_SECONDS = 0.005
_BURSTS_KNOWN_SECONDS = 3.5
_BEFORE_CHECK_ENDS = (State.SIGNAL_CHECK, State.PAUSED, State.NO_SIGNAL, State.FINISHED)


class Session:
    def __init__(
        self, rig: Rig, folder: Path, log: SessionLog, operator: Operator, screen: Screen | None
    ) -> None:
        paradigm, info = rig.paradigm, rig.device.info
        self._rig, self._clock, self._device = rig, rig.clock, rig.device
        self._folder = folder
        self._log = log
        self._operator = operator
        self._screen = screen
        self._attended = screen is not None or operator.present
        self._trials = Trials(rig, log, folder)
        self._interlock = Interlock(rig, log, self._trials, operator, self._attended)
        self._supervisor = self._interlock.supervisor
        self._engine = Engine(
            paradigm, rig.agenda, rig.clock, self, self._attended and rig.speed == 1
        )
        self._feedback = Feedback(rig, self._engine, self._supervisor, self._trials, log)
        self._trainer = Trainer(rig, self._engine, self._trials, self._feedback, log, folder)
        decoded = [info.ch_names[column] for column in rig.columns if column < len(info.ch_names)]
        self._check = SignalCheck(info, rig.device.live, decoded, log)
        self._presenter = Presenter(
            rig, self._engine, self._interlock, self._feedback, log, operator, screen
        )
        self._bursts_are_judged = False
        self.refusal: SetUpError | None = None
        self._ending: tuple[Ending, str | None] = ("completed", None)

    def run(self) -> Outcome:
        try:
            with self._supervisor.running(self._interlock.needs_watchdog):
                self._guarded(self._loop)
            self._guarded(self._tend_last_faults)
            self._guarded(lambda: self._trials.settle(wait_for_samples=False))
            self._log.conclude()
            self._log.note("latency", **latency_ms(self._feedback.latencies, (50, 90, 99, 100)))
            self._log.mark(events.SESSION_END)
            self._log.note("end", status=self._ending[0], reason=self._ending[1])
        finally:
            self._guarded(self._log.recorder.close)
        dropped = self._screen.refresh.dropped if self._screen and self._screen.refresh else None
        commands = self._supervisor.commands - self._supervisor.withdrawn
        warnings = self._log.warnings
        return sum_up(
            self._ending, self._rig, self._trials, self._feedback, commands, dropped, warnings
        )

    def _loop(self) -> None:
        self._feedback.begin(self._folder)
        self._interlock.begin(self._model_fits)
        self._device.start(self._clock)
        self._engine.start()
        while self._engine.state != State.FINISHED:
            self._presenter.present(self._check, self._offers)
            chunks = self._acquire()
            self._supervisor.beat()
            self._obey()
            self._tend_signal_check()
            self._engine.update()
            for chunk in chunks:
                self._digest(chunk)
            self._watch_signal()
            self._judge_bursts()
            self._watch_actuators()
            self._watch_screen()
            self._settle_trials()
            self._trainer.tend()
            self._log.recorder.commit_if_due(self._clock.now())

    @property
    def _model_fits(self) -> bool:
        return not self._feedback.holds.mismatches

    @property
    def _can_restore_range(self) -> bool:
        """Only while paused, so that no slip of a finger sends a joint into the limb."""
        return self._engine.state == State.PAUSED and bool(self._supervisor.narrowed)

    def _offers(self) -> list[Action]:
        """The rarer keys that would do something now."""
        offered = {
            Action.ACCEPT_MODEL: not self._model_fits,
            Action.CALIBRATE: self._trainer.can_calibrate_again,
            Action.RESTORE_RANGE: self._can_restore_range,
        }
        return [action for action, is_offered in offered.items() if is_offered]

    def _settle_trials(self) -> None:
        for record in self._trials.settle():
            if record.void:
                continue
            if record.trial.stage == "calibration":
                self._trainer.measure(record)
            else:
                self._feedback.trial_scored(record)

    def _acquire(self) -> list[Chunk]:
        if not self._device.live and self._engine.state in (State.TRAINING, State.PAUSED):
            # A file or a simulation can wait, so virtual time stands still.
            time.sleep(_IDLE_SECONDS)
            return []
        return self._device.read(min(self._engine.deadline, self._presenter.next_frame))

    def _obey(self) -> None:
        actions = self._operator.poll() + (self._screen.poll() if self._screen else [])
        for action in [Action.STOP] if Action.STOP in actions else actions:
            self._log.note("operator", action=action.value)
            self._perform(action)

    def _perform(self, action: Action) -> None:
        match action:
            case Action.STOP:
                self._end("stopped", "Stopped by the operator.")
            case Action.SKIP:
                self._engine.skip()
            case Action.ARM:
                self._interlock.arm(self._model_fits)
            case Action.PROCEED if self._engine.awaits_operator:
                self._engine.proceed()
            case Action.RETRAIN:
                self._trainer.train_again()
            case Action.CALIBRATE:
                self._trainer.calibrate_again()
            case Action.RESTORE_RANGE if self._can_restore_range:
                self._supervisor.restore_range()
            case Action.ACCEPT_MODEL if not self._model_fits:
                self._feedback.holds.accept_model()
                self._interlock.resume()
            case Action.TOGGLE_PAUSE if not self._trainer.retraining:
                self._toggle_pause()

    def _toggle_pause(self) -> None:
        if self._engine.state == State.PAUSED:
            self._presenter.fault = ""
            self._interlock.resume()
            self._engine.resume()
        else:
            self._engine.pause()

    def _digest(self, chunk: Chunk) -> None:
        self._log.add_chunk(chunk)
        self._feedback.process(chunk)
        self._trainer.add(chunk)
        if not self._check.concluded:
            self._check.add(chunk.eeg)

    def _watch_signal(self) -> None:
        cause, engine = self._device.silence(), self._engine
        timeout = self._rig.paradigm.signal.return_timeout
        if engine.state == State.NO_SIGNAL and cause is None:
            self._regain_signal()
        elif engine.state == State.NO_SIGNAL and self._clock.now() > engine.began + timeout:
            raise FaultError(
                f"{cause} It did not return within {timeout:g} s. Check its battery, its radio "
                "link and its connector program, then start a new session."
            )
        elif cause and engine.state not in (State.NO_SIGNAL, State.FINISHED):
            self._supervisor.stop("signal lost")
            self._interlock.record()
            self._log.signal_is_lost = True
            self._log.note("fault", cause=cause)
            self._log.warn(f"{cause} The robot is stopped. Waiting {timeout:g} s for the signal.")
            self._presenter.fault = cause
            engine.lose_signal()

    def _judge_bursts(self) -> None:
        """Once, as soon as enough signal has come to tell."""
        rig = self._rig
        seconds = self._log.n_samples / rig.device.info.sfreq
        if self._bursts_are_judged or seconds < _BURSTS_KNOWN_SECONDS:
            return
        self._bursts_are_judged = True
        if rig.actuators and rig.device.live:
            pause = self._log.timing.usual_pause()
            for warning in check_bursts(pause, rig.paradigm, rig.model is None):
                self._log.warn(warning)

    def _regain_signal(self) -> None:
        self._log.signal_is_lost = False
        if not self._attended:
            raise FaultError(
                "The signal was lost and is back, but only an operator may resume. To be able to, "
                "run in a terminal or with a window."
            )
        self._presenter.fault = "The signal is back."
        self._log.tell("The signal is back. Press Space to go on, or Esc to end the session.")
        self._engine.regain_signal()

    def _watch_actuators(self) -> None:
        if cause := self._interlock.take_fault():
            self._presenter.fault = cause
            self._engine.pause("the actuators were stopped")

    def _watch_screen(self) -> None:
        if self._screen and self._screen.refresh and (cause := self._screen.refresh.take_trouble()):
            self._log.note("fault", cause=cause)
            self._log.warn(cause)
            self._presenter.fault = cause
            self._engine.pause("frames were dropped")

    def _tend_last_faults(self) -> None:
        """The last stop may itself have failed."""
        self._interlock.record()
        if self._supervisor.faults:
            raise FaultError(self._supervisor.faults[0])

    def _tend_signal_check(self) -> None:
        engine, check = self._engine, self._check
        if engine.state != State.SIGNAL_CHECK:
            return
        if check.waiting and check.passed:
            engine.proceed()
        elif self._attended and not check.waiting and self._clock.now() >= engine.deadline:
            patience = self._rig.paradigm.signal.check_patience
            if not check.passed and engine.extend(patience):
                check.ask_for_repair(patience)

    def _guarded(self, work: Callable[[], object]) -> None:
        """Whatever goes wrong, the actuators stop and the recording is closed."""
        try:
            work()
        except KeyboardInterrupt:
            self._end("stopped", "Stopped by the operator.")
        except SetUpError as error:
            self.refusal = error
            self._end("fault", str(error))
        except HilbciError as error:
            self._end("fault", str(error))
        except OSError as error:
            self._end("fault", str(cannot("write to", self._folder, error)))
        except Exception as error:
            self._end("fault", f"A bug in hilbci: {error!r}. The recording's log has the details.")
            self._log.note("traceback", text=traceback.format_exc())

    def _end(self, status: Ending, reason: str) -> None:
        self._supervisor.stop(reason)
        self._interlock.record()
        if status == "fault":
            self._log.note("fault", cause=reason)
        if self._ending[0] != "fault":
            self._ending = (status, reason)
        self._engine.stop("the session ended")

    # What the engine reports.

    def trial_started(self, trial: Trial, at: float) -> None:
        self._trials.start_trial(trial, at)

    def trial_ended(self, void: str | None, at: float) -> None:
        self._trials.end_trial(void, at)
        self._feedback.trial_ended()

    def state_entered(self, state: str, phase: Phase | None, at: float) -> None:
        self._supervisor.halt("the phase ended", everything=state == State.PAUSED)
        self._check.waiting = False
        if not self._check.concluded and state not in _BEFORE_CHECK_ENDS:
            self._check.conclude(calibrating=self._rig.model is None)
        self._log.recorder.log("state", at, self._log.sample_at(at), name=state)
        engine, answer = self._engine, None
        if phase and (phase.cued or phase.wait):
            self._supervisor.clear_screen()
        if engine.trial and engine.starts_period:
            answer = self._feedback.period_began(self._clock.now())
        if phase:
            self._trials.start_phase(phase, engine.cue, engine.starts_period, at)
        if engine.awaits_operator:
            self._log.tell("Press Enter to go on.")
        self._presenter.state_changed(phase, answer)
