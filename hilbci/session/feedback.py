"""The closed loop: from chunks through decisions and intents to the supervisor."""

import time
from array import array
from pathlib import Path

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.decision import Intent
from hilbci.core.errors import FaultError
from hilbci.core.events import REST
from hilbci.core.gaps import is_long
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import save_model
from hilbci.decoding.verdict import verdict_lines
from hilbci.engine.intents import intent_of
from hilbci.engine.machine import Engine
from hilbci.recording.folder import model_names
from hilbci.session.gauge import Gauge
from hilbci.session.journal import Journal
from hilbci.session.ledger import Ledger
from hilbci.session.questions import UNDECIDED, Questions


class Feedback:
    def __init__(
        self, engine: Engine, supervisor: Supervisor, ledger: Ledger, journal: Journal
    ) -> None:
        self.model: Model | None = None
        self.held: frozenset[str] = frozenset()  # classes that may not act
        self.gauge = Gauge(engine)
        self.questions: Questions | None = None
        self.answer: str | None = None  # to the present question
        self.latencies = array("f")
        self._engine, self._supervisor = engine, supervisor
        self._ledger, self._journal = ledger, journal
        self._decoder: Decoder | None = None
        self._names = model_names()

    def start(self, model: Model, info: SignalInfo, folder: Path, continued: bool = False) -> None:
        """Decode from the next sample on. `continued` says that this signal calibrated `model`."""
        journal = self._journal
        name = next(self._names)
        save_model(model, folder / name)
        if self.model is None:
            journal.recorder.start_decisions(model.classes)
        columns = model.columns_in(info.source, info.all_names, info.sfreq)
        self.model, self._decoder = model, Decoder(model, columns, journal.n_samples, continued)
        self._ledger.window_length = model.window
        if self._engine.paradigm.control == "answer":
            if not (model.validation and model.validation.separation):
                raise FaultError(
                    "Too few trials were clean to judge answers by. Calibrate with more."
                )
            self.questions = Questions(
                self._engine, model.validation.separation, model.window / model.sfreq
            )
        journal.log("model", file=name, first_sample=journal.n_samples, continued=continued)
        for line in verdict_lines(model):
            journal.tell(line)
        self._release(model)

    def process(self, chunk: Chunk) -> None:
        if self._decoder is None or self.model is None:
            return
        for decision in self._decoder.push(chunk.signals, is_long(chunk.gap, self.model.sfreq)):
            taken_at = self._journal.time_of(decision.sample - 1)
            before = self._supervisor.commands
            self._supervisor.submit(intent_of(self._engine, decision, taken_at))
            self.latencies.append(time.perf_counter() - chunk.arrived)
            self._journal.add_decision(decision, taken_at)
            self._ledger.note(decision, self._supervisor.commands - before)
            self.gauge.add(decision, taken_at)
            if self.questions:
                self.questions.add(decision, taken_at)

    def trial_ended(self) -> None:
        self.answer = None
        if self.questions:
            self.questions.clear()

    def period_began(self, now: float) -> str | None:
        """Returns the answer, if the period before has just settled a question."""
        self.gauge.clear()
        if self.questions is None:
            return None
        verdict = self.questions.end()
        if self._engine.giving_feedback:
            self.questions.begin(swapped=self._engine.tasks_left[0] == "confirm")
        if verdict is None:
            return None
        self.answer, before = UNDECIDED if self.held else verdict.answer, self._supervisor.commands
        if self.answer != UNDECIDED:
            self._supervisor.submit_answer(Intent(self.answer, 1.0, now))
        self._ledger.answer(self.answer, verdict.chance, self._supervisor.commands - before)
        return self.answer

    def _release(self, model: Model) -> None:
        paradigm = self._engine.paradigm
        cues = [label for label in paradigm.active_cues if label != REST]
        weak = [label for label in cues if not model.has_control(label)]
        problem = f"Calibration is no better than chance for {' and '.join(weak)}"
        asking, self.held = paradigm.control == "answer", frozenset()
        if weak and not (asking or self._supervisor.links):
            self._journal.warn(f"{problem}. Check the electrodes, and calibrate with more trials.")
        elif weak and paradigm.safety.override_chance:
            risk = (
                "answers still need their evidence"
                if asking
                else "the robot may move when the person does not intend it"
            )
            self._journal.warn(f"{problem}, and the hold is overridden: {risk}.")
        elif weak:
            self.held = frozenset(cues if asking else weak)
            effect = "no question will be answered" if asking else "the robot is held still there"
            self._journal.warn(
                f"{problem}, so {effect}. Check the electrodes and calibrate with more trials, or "
                "run with --model <this session's folder> --set safety.override_chance=true."
            )
        held = {paradigm.intent(label) for label in self.held}
        self._supervisor.allow({paradigm.intent(label) for label in cues} - held)
