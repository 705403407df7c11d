"""The session loop: from a chunk of EEG to a decision, an intent and a command."""

import math
import time
from array import array
from dataclasses import asdict
from pathlib import Path

from hilbci.actuators.supervisor import Supervisor
from hilbci.core import events
from hilbci.core.decision import Decision
from hilbci.core.errors import SetUpError
from hilbci.core.signal import Chunk
from hilbci.devices.live import late_chunks
from hilbci.devices.simulation.paced import PacedDevice
from hilbci.engine.agenda import State, Trial, total_seconds
from hilbci.engine.machine import Engine
from hilbci.engine.sections import Phase
from hilbci.evidence.study import StudyRule
from hilbci.patients.watch import LimitWatch
from hilbci.recording import entries
from hilbci.session.batches import Batches
from hilbci.session.difficulty import Difficulty
from hilbci.session.interfaces import COMPLETED, Ending, Operator, Screen, pressed
from hilbci.session.keys import Keys
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trials import Trials
from hilbci.session.outcome import Outcome, findings_of, latency_ms, sum_up
from hilbci.session.presenter import Presenter
from hilbci.session.quality.headset import Headset
from hilbci.session.quality.muscles import Muscles
from hilbci.session.quality.signal_check import SignalCheck
from hilbci.session.questions import Questions
from hilbci.session.safety.arming import Arming
from hilbci.session.safety.events import DecoderFailed, Hold
from hilbci.session.safety.interlock import ActuatorLog, Interlock
from hilbci.session.safety.keeper import PermitKeeper
from hilbci.session.scoring import Scoring
from hilbci.session.setup.rehearsal import time_allowance
from hilbci.session.setup.rig import Rig
from hilbci.session.stimulation import Stimulation
from hilbci.session.training.in_use import ModelInUse
from hilbci.session.training.live_decoder import LiveDecoder
from hilbci.session.training.preview import Preview
from hilbci.session.training.trainer import Trainer
from hilbci.session.view import SessionView
from hilbci.session.watching import Watching

_IDLE_SECONDS = 0.005
_WRITING_SECONDS = 0.001


class Session:
    """Joins a session's parts, and runs them in the calling thread. Start reading at `_loop`."""

    def __init__(
        self, rig: Rig, folder: Path, log: SessionLog, operator: Operator, screen: Screen | None
    ) -> None:
        self._rig = rig
        self._folder = folder
        self._log = log
        self._operator = operator
        self._screen = screen
        self._latencies = array("f")  # in seconds, from a chunk's arrival until it has acted
        attended = screen is not None or operator.present
        self._attended = attended
        paradigm = rig.paradigm

        waits_for_enter = attended and rig.speed == 1
        self._engine = engine = Engine(paradigm, rig.agenda, rig.clock, self, waits_for_enter)
        self._rule = rule = rig.rule
        patient = LimitWatch(rig.patient, rig.limits)
        self._supervisor = supervisor = Supervisor(
            rig.actuators, paradigm.safety_in_force, rig.clock, self._alert, patient
        )
        self._trials = Trials(
            paradigm, log, folder, rig.scripted, bool(rig.actuators), rig.is_repeat
        )
        self._decoder = LiveDecoder(rig.device.info, log, folder, time_allowance(rig.device))

        self._keeper = keeper = PermitKeeper(rig, supervisor, log)
        self._in_use = in_use = ModelInUse(rig, engine, self._decoder, keeper, self._trials, log)
        self._trainer = Trainer(rig, engine, self._trials, self._in_use, log, folder, attended)
        self._questions = Questions(rig, engine, supervisor, in_use, self._trials, log, operator)
        self._stimulation = Stimulation(rig, engine, self._decoder, self._trials, log)
        self._watching = Watching(rig, keeper, self._trials)
        self._check = check = SignalCheck(rig.device, rig.decoded_electrodes, engine, log, attended)
        self._headset = headset = Headset(rig.device.info, total_seconds(rig.agenda))
        self._muscles = Muscles(rig.device.info)

        actuator_log = ActuatorLog(supervisor, log, self._trials, rig.hardware)
        interlock = Interlock(rig, engine, supervisor, log, actuator_log, screen, attended)
        self._interlock = interlock
        self._arming = arming = Arming(rig, supervisor, keeper, log)
        self._difficulty = Difficulty(rule, paradigm.safety.easiest_rate, self._trials, log)
        self._scoring = Scoring(rig, self._trials, log)
        self._keys = Keys(
            engine,
            rule,
            supervisor,
            interlock,
            arming,
            keeper,
            self._trainer,
            self._questions.calls,
            None if rig.study else self._difficulty,
            log,
        )
        self._preview = Preview(rig, log) if attended else None
        view = SessionView(
            rig,
            engine,
            supervisor,
            in_use,
            check,
            headset,
            self._muscles,
            interlock,
            arming,
            self._preview,
            self._questions,
            self._scoring,
        )
        self._presenter = Presenter(
            rig, engine, view, self._keys, self._stimulation, log, operator, screen
        )
        is_watched = attended or log.has_audience or self._headset.has_readings
        self._batches: Batches | None = None
        if isinstance(rig.device, PacedDevice) and rig.speed == math.inf and not is_watched:
            self._batches = Batches(
                rig.device, rig.clock, supervisor, in_use, interlock, log, self._act_on
            )

    @property
    def refusal(self) -> SetUpError | None:
        """After `run`: the fault of the set-up that ended the session at its start, if one did."""
        return self._interlock.refusal

    def run(self) -> Outcome:
        """Run to the end. Whatever happens, the actuators are stopped and the recording closed."""
        interlock = self._interlock
        try:
            with (
                self._supervisor.running(self._rig.needs_watchdog),
                interlock.ending_on_error(self._folder),
            ):
                self._begin()
                self._loop()
                if self._decoder.failure and interlock.ending == COMPLETED:
                    interlock.end(Ending("fault", self._decoder.failure))
            with interlock.ending_on_error(self._folder):
                interlock.check_last_stop()
            with interlock.ending_on_error(self._folder):
                self._trials.score_ended(wait_for_samples=False)
            with interlock.ending_on_error(self._folder):
                self._record_late_samples()
            self._conclude()
        finally:
            with interlock.ending_on_error(self._folder):
                self._log.recorder.close()
        return self._outcome()

    def say_goodbye(self) -> None:
        """After `run`, when nothing can move or be lost any more."""
        moved, attempts = self._scoring.totals
        has_game = self._rig.paradigm.display.scene != "plain"
        if has_game and attempts and self._interlock.ending == COMPLETED:
            self._presenter.say_goodbye(moved, attempts)

    def _loop(self) -> None:
        while self._engine.state != State.FINISHED:
            self._presenter.present()
            if self._batches and self._is_uneventful:
                until = min(self._engine.deadline, self._presenter.next_attempt_change)
                if chunk := self._batches.take(until):
                    self._trainer.add(chunk)
            self._take_next_block()
            self._questions.tend()
            self._check_decoder()
            self._interlock.check()
            self._score_trials()
            self._trainer.tend()
            self._log.recorder.commit_if_due(self._rig.clock.now())

    def _take_next_block(self) -> None:
        chunks = self._read()
        self._supervisor.beat()
        self._arming.tend()
        self._keys.obey(pressed(self._operator, self._screen))
        self._check.tend(self._rig.clock.now())
        self._engine.update()
        decided_before = len(self._latencies)
        for chunk in chunks:
            self._log.add_chunk(chunk)
            for decision in self._decoder.push(chunk):
                self._act_on(decision, chunk.arrived)
            self._in_use.guard.add(chunk, self._engine.state != State.SIGNAL_CHECK)
            self._in_use.follow_guard()
            self._trainer.add(chunk)
            if self._preview:
                self._preview.add(chunk, self._trainer.is_calibrating)
            self._check.add(chunk.eeg)
            self._watch_headset(chunk)
            self._muscles.add(chunk)
        # Polls that keep in step with the blocks are not in the way of the next block's command.
        if len(self._latencies) > decided_before:
            for link in self._supervisor.links:
                link.poll_early()

    @property
    def _is_uneventful(self) -> bool:
        """Whether only decisions and the guard's findings can come before the next deadline."""
        is_waiting = self._engine.state in (State.SIGNAL_CHECK, State.TRAINING, State.PAUSED)
        is_open_ended = self._rule.may_hear_enough or self._supervisor.has_task
        is_busy = self._trials.awaits_samples or self._stimulation.is_running
        return not (is_waiting or is_open_ended or is_busy or self._decoder.is_timed)

    def _act_on(self, decision: Decision, arrived: float) -> None:
        taken_at = self._log.time_of(decision.sample - 1)
        intent = self._rule.intent(decision, taken_at)
        sent_before = self._supervisor.commands
        self._supervisor.submit(intent)
        commands = self._supervisor.commands - sent_before
        self._latencies.append(time.perf_counter() - arrived)
        if commands and self._rig.hardware:
            # Only one thread runs Python at a time, and the robot's own has yet to write it.
            time.sleep(_WRITING_SECONDS)
        self._log.add_decision(decision, taken_at)
        shown = self._rule.as_shown(decision)
        self._trials.add(shown, commands)
        self._in_use.explain(intent)
        self._rule.observe(shown, taken_at)

    def _check_decoder(self) -> None:
        """A researcher's decoder that fails costs the movement, and not the recording."""
        failure = self._decoder.failure
        if failure and Hold.DECODER_FAILED not in self._keeper.permit.causes:
            self._interlock.lose_decoder(failure)
            self._keeper.apply(DecoderFailed(found=(Hold.DECODER_FAILED,)))
        if failure:
            self._in_use.explain(None)

    def _watch_headset(self, chunk: Chunk) -> None:
        was_known = bool(self._headset.in_words)
        warnings = self._headset.add(chunk)
        if self._headset.in_words and not was_known:
            self._log.tell(f"Headset: {self._headset.in_words}.")
        for warning in warnings:
            self._log.warn(warning)

    def _read(self) -> list[Chunk]:
        device = self._rig.device
        if not device.live and self._engine.state in (State.TRAINING, State.PAUSED):
            # A file or a simulation can wait, so virtual time stands still.
            time.sleep(_IDLE_SECONDS)
            return []
        return device.read(until=min(self._engine.deadline, self._presenter.next_frame))

    def _score_trials(self) -> None:
        for record in self._trials.score_ended():
            if record.void or record.trial.watch or record.trial.call:
                continue
            if self._trainer.is_calibrating:
                self._trainer.measure(record)
            else:
                self._in_use.review(record)

    def _begin(self) -> None:
        # A script that says --arm may have a window, and still nobody to press a key in it.
        self._arming.open_permit(self._operator.present or (self._attended and not self._rig.arm))
        if self._rig.model:
            self._in_use.put_to_use(
                self._rig.model, calibrated_here=False, is_new_calibration=False
            )
        if self._rig.resumption:
            self._supervisor.keep_within(self._rig.resumption.narrowed_ranges)
            for sentence in self._supervisor.narrowed.values():
                self._log.tell(f"{sentence} Press R, while paused, to give it its full range.")
        self._arming.begin(self._attended)
        self._rig.device.start(self._rig.clock)
        self._engine.start()

    def _record_late_samples(self) -> None:
        """They move nothing, but are decoded, so that a replay finds the same decisions."""
        for chunk in late_chunks(self._rig.device):
            self._log.add_chunk(chunk)
            for decision in self._decoder.push(chunk):
                self._log.add_decision(decision, self._log.time_of(decision.sample - 1))

    def _conclude(self) -> None:
        ending = self._interlock.ending
        self._log.conclude()
        p50, p90, p99, p100 = latency_ms(self._latencies, (50, 90, 99, 100)).values()
        self._log.note(entries.Latency(p50=p50, p90=p90, p99=p99, p100=p100))
        if reuse := self._rig.reuse():
            self._log.note(entries.StretchesReused(**asdict(reuse)))
        self._log.mark(events.SESSION_END)
        self._log.note(entries.End(status=ending.status, reason=ending.reason))

    def _outcome(self) -> Outcome:
        dropped_frames = None
        if self._screen and self._screen.refresh:
            dropped_frames = self._screen.refresh.dropped
        return sum_up(
            self._rig,
            self._interlock.ending,
            self._trials,
            findings_of(self._rig, self._trials, self._in_use),
            self._supervisor.commands - self._supervisor.withdrawn,
            self._latencies,
            dropped_frames,
            self._log.warnings,
            self._questions.transcript.said,
            self._scoring.best_run,
        )

    def _alert(self, text: str) -> None:
        """The supervisor calls this from its own threads, also while the loop hangs."""
        self._operator.tell(text, True)

    # The engine calls these as it moves on.

    def trial_before(self, trial: Trial) -> Trial | None:
        return self._questions.check_before(trial) or self._watching.check_before(trial)

    def trial_started(self, trial: Trial, at: float) -> None:
        self._trials.start_trial(trial, at)
        self._questions.trial_started(trial)
        self._watching.trial_started(trial)

    def next_turn(self) -> int | None:
        return self._questions.next_turn()

    def trial_ended(self, void: str | None, at: float) -> None:
        self._trials.end_trial(void, self._rule.reached, at)
        self._watching.trial_ended(void, self._rule.reached.get("cue"))
        self._scoring.trial_ended()
        self._rule.trial_ended()

    def state_entered(self, state: str, phase: Phase | None, at: float) -> None:
        engine = self._engine
        self._supervisor.halt("the phase ended", everything=state == State.PAUSED)
        self._check.state_entered(state, self._rig.calibrates)
        self._log.note(entries.StateEntered(name=state), at)
        if phase and (phase.cued or phase.wait):
            self._supervisor.clear_screen()
        reply = self._questions.phase_began()
        if isinstance(self._rule, StudyRule):
            for entry in self._rule.take_finished(is_held=bool(self._keeper.held)):
                self._log.note(entry)
        if state == State.BREAK:
            self._difficulty.follow_last_run()
        if engine.starts_period:
            self._stimulation.period_began()
        if self._preview and engine.starts_period:
            self._preview.begin(engine.period)
        if phase:
            self._trials.start_phase(
                phase, engine.period.cue, engine.offered, engine.starts_period, at
            )
        if engine.awaits_operator:
            self._log.tell(self._invitation())
        if state == State.RESULT and self._attended:
            self._trainer.offer_choices()
        self._presenter.state_changed(phase, reply)

    def _invitation(self) -> str:
        if self._engine.listens:
            return "Listening for a call. To ask a question yourself, press Enter."
        if self._engine.takes_question and not (self._engine.trial and self._engine.trial.known):
            return "Ask your question, type it for the report if you like, and press Enter."
        return "Press Enter to go on."
