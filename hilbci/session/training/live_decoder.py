"""The closed loop: from chunks through decisions and intents to the supervisor."""

import time
from array import array
from dataclasses import replace
from pathlib import Path

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.decision import Decision, Intent
from hilbci.core.errors import FaultError
from hilbci.core.events import UNKNOWN
from hilbci.core.gaps import is_long
from hilbci.core.signal import Chunk
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import save_model
from hilbci.decoding.verdict import verdict_lines
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.recording.folder import model_names
from hilbci.session.control.answer import UNDECIDED, Questions
from hilbci.session.control.base import intent_of
from hilbci.session.control.meter import FeedbackMeter
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import Reason
from hilbci.session.log.trials import TrialRecord, Trials
from hilbci.session.quality.signal_guard import SignalGuard
from hilbci.session.setup.rig import Rig
from hilbci.session.training.holds import Holds


class Feedback:
    def __init__(
        self, rig: Rig, engine: Engine, supervisor: Supervisor, trials: Trials, log: SessionLog
    ) -> None:
        info = rig.device.info
        self.model: Model | None = None
        self.calibrated_here = False
        self.guard = SignalGuard(info, [info.all_names[column] for column in rig.columns])
        self.holds = Holds(rig.paradigm, supervisor, log, rig.can_calibrate_again)
        self.meter = FeedbackMeter(engine)
        self.questions: Questions | None = None
        self.answer: str | None = None  # to the present question
        self.latencies = array("f")
        self._rig = rig
        self._engine, self._supervisor = engine, supervisor
        self._trials, self._log = trials, log
        self._decoder: Decoder | None = None
        self._learning = True
        self._names = model_names()

    def begin(self, folder: Path) -> None:
        """At the session's start: take up the model that it was given, if any."""
        rig = self._rig
        if rig.fit.mismatches:
            self._log.note("model_mismatch", held_out=rig.fit.held_out)
        hardware = any(actuator.real for actuator in rig.actuators.values())
        self.holds.note_mismatches(rig.fit.mismatches, hardware, rig.accept_model)
        if rig.model:
            self.start(rig.model, folder, calibrated_here=False)

    def start(self, model: Model, folder: Path, calibrated_here: bool) -> None:
        """Decode with `model` from the next sample on."""
        log, info = self._log, self._rig.device.info
        name = next(self._names)
        save_model(model, folder / name)
        if self.model is None:
            log.recorder.start_decisions(model.classes)
        columns = model.columns_in(info.source, info.all_names, info.sfreq)
        self.model = model
        self.calibrated_here = calibrated_here
        self._decoder = Decoder(model, columns, log.n_samples, continued=calibrated_here)
        self._learning = True
        self._trials.window_length = model.window
        if self._engine.paradigm.control == "answer":
            if not (model.validation and model.validation.separation):
                raise FaultError(
                    "Too few trials were clean to judge answers by. Calibrate with more."
                )
            self.questions = Questions(
                self._engine, model.validation.separation, model.window / model.sfreq
            )
        log.note("model", file=name, first_sample=log.n_samples, continued=calibrated_here)
        self._release(model)

    def process(self, chunk: Chunk) -> None:
        if self._decoder and self.model:
            after_gap = is_long(chunk.gap, self.model.sfreq)
            for decision in self._decoder.push(chunk.signals, after_gap):
                self._act_on(decision, chunk.arrived)
        self._guard(chunk)

    def trial_ended(self) -> None:
        self.answer = None
        if self.questions:
            self.questions.clear()

    def trial_scored(self, record: TrialRecord) -> None:
        """A feedback trial goes to the guard. An open question counts as what was decoded."""
        if record.signal_changed:
            self.holds.announce_change()
        epochs = [
            replace(epoch, label=record.decoded or UNKNOWN) if epoch.label == UNKNOWN else epoch
            for epoch in record.epochs
        ]
        self.guard.add_feedback_trial(epochs)
        self.holds.note_confounds(self.guard.confounds)

    def period_began(self, now: float) -> str | None:
        """Returns the answer, if the period before has just settled a question."""
        self.meter.clear()
        if self.questions is None:
            return None
        verdict = self.questions.end()
        if self._engine.giving_feedback:
            self.questions.begin(swapped=self._engine.tasks_left[0] == "confirm")
        if verdict is None:
            return None
        # A hold at any time in the question spoils its evidence.
        was_held = bool(self.holds.held) or self._trials.was_held
        self.answer = UNDECIDED if was_held else verdict.answer
        before = self._supervisor.commands
        if self.answer != UNDECIDED:
            self._supervisor.submit_answer(Intent(self.answer, 1.0, now))
        self._trials.answer(self.answer, verdict.chance, self._supervisor.commands - before)
        return self.answer

    def _act_on(self, decision: Decision, arrived: float) -> None:
        taken_at = self._log.time_of(decision.sample - 1)
        before = self._supervisor.commands
        intent = intent_of(self._engine, decision, taken_at)
        self._supervisor.submit(intent)
        self.latencies.append(time.perf_counter() - arrived)
        self._log.add_decision(decision, taken_at)
        self._trials.note(decision, self._supervisor.commands - before)
        if self._engine.giving_feedback:
            self._note_hindrances(intent)
        self.meter.add(decision, taken_at)
        if self.questions:
            self.questions.add(decision, taken_at)

    def _note_hindrances(self, intent: Intent | None) -> None:
        if hold := self.holds.reason(str(self._engine.cue)):
            self._trials.note_hold(hold)
        elif intent:
            self._trials.note_hindrance(Reason.WEAK_EVIDENCE)

    def _guard(self, chunk: Chunk) -> None:
        engine = self._engine
        in_feedback = engine.trial is not None and engine.trial.stage == "feedback"
        in_use = in_feedback or engine.state == State.SELF_PACED
        self.guard.add(chunk, engine.state != State.SIGNAL_CHECK)
        if self._decoder is None:
            return
        now = self._log.time_of(self._log.n_samples)
        self.holds.note_change(self.guard.change, now, in_use or engine.state == State.INTRO)
        # A decoder that adapted to a bad electrode would be wrong once that is mended.
        may_learn = not self.holds.signal_changed
        if may_learn != self._learning:
            self._learning = may_learn
            self._decoder.set_learning(self._learning)
            first_sample = self._log.n_samples
            self._log.note("adaptation", learning=self._learning, first_sample=first_sample)

    def _release(self, model: Model) -> None:
        fit = self._rig.fit
        replaces_given = self.calibrated_here and self._rig.model is not None
        # A model that does not fit has no score that would hold for this session.
        if replaces_given or not fit.mismatches:
            for line in verdict_lines(model):
                self._log.tell(line)
        self.guard.begin(model, own_baseline=self.calibrated_here or not fit.other_person)
        self.holds.judge_model(model, replaces_given)
