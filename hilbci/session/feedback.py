"""The closed loop: from chunks through decisions and intents to the supervisor."""

import time
from array import array
from pathlib import Path

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.decision import Decision
from hilbci.core.gaps import is_long
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.decoding.decoder import Decoder
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import save_model
from hilbci.decoding.verdict import verdict_lines
from hilbci.engine.machine import Engine
from hilbci.recording.folder import MODEL
from hilbci.session.journal import Journal
from hilbci.session.ledger import Ledger

_EVIDENCE_SMOOTHING = 0.2


class Feedback:
    def __init__(
        self, engine: Engine, supervisor: Supervisor, ledger: Ledger, journal: Journal
    ) -> None:
        self.model: Model | None = None
        self.held: frozenset[str] = frozenset()
        self.evidence = 0.0  # for the cue, smoothed for the eye
        self.latencies = array("f")
        self._engine, self._supervisor, self._ledger, self._journal = (
            engine,
            supervisor,
            ledger,
            journal,
        )
        self._decoder: Decoder | None = None

    def start(self, model: Model, info: SignalInfo, folder: Path, continued: bool = False) -> None:
        """Decode from the next sample on. `continued` says that this signal calibrated `model`."""
        journal = self._journal
        save_model(model, folder / MODEL)
        columns = model.columns_in(info.source, info.all_names, info.sfreq)
        self.model, self._decoder = model, Decoder(model, columns, journal.n_samples, continued)
        self._ledger.window_length = model.window
        journal.recorder.start_decisions(model.classes)
        journal.log("model", file=MODEL, first_sample=journal.n_samples, continued=continued)
        for line in verdict_lines(model):
            journal.tell(line)
        self._release(model)

    def process(self, chunk: Chunk) -> None:
        if self._decoder is None or self.model is None:
            return
        for decision in self._decoder.push(chunk.signals, is_long(chunk.gap, self.model.sfreq)):
            taken_at = self._journal.time_of(decision.sample - 1)
            before = self._supervisor.commands
            self._supervisor.submit(self._engine.intent(decision, taken_at))
            self.latencies.append(time.perf_counter() - chunk.arrived)
            self._journal.add_decision(decision, taken_at)
            self._ledger.note(decision, self._supervisor.commands - before)
            self._follow_evidence(decision)

    def _release(self, model: Model) -> None:
        paradigm = self._engine.paradigm
        cues = paradigm.active_cues
        weak = [label for label in cues if not model.has_control(label)]
        if weak and paradigm.safety.override_chance:
            self._journal.warn(
                f"Calibration is no better than chance for {' and '.join(weak)}, and the hold is "
                "overridden: the robot may move when the person does not intend it."
            )
        elif weak:
            self.held = frozenset(cues[label].intent for label in weak)
            self._journal.warn(
                f"Calibration is no better than chance for {' and '.join(weak)}, so the robot is "
                "held still there. Check the electrodes and calibrate with more trials, or run "
                "with --model <this session's folder> --set safety.override_chance=true."
            )
        self._supervisor.allow({cue.intent for cue in cues.values()} - self.held)

    def _follow_evidence(self, decision: Decision) -> None:
        trial = self._engine.trial
        if trial and self._engine.giving_feedback:
            target = decision.probabilities.get(trial.cue, 0.0)
            self.evidence += _EVIDENCE_SMOOTHING * (target - self.evidence)
        else:
            self.evidence = 0.0
