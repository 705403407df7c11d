"""Puts a model to use, and keeps watch on whether it can still be trusted."""

from dataclasses import asdict, replace

from hilbci.core.decision import Intent
from hilbci.core.events import REST, UNDECIDED, UNKNOWN, Epoch
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.sentences import blind_spots, describe, describe_proof, verdict_lines
from hilbci.decoding.model.source import Source
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import Reason
from hilbci.session.log.trial_record import TrialRecord
from hilbci.session.log.trials import Trials
from hilbci.session.quality.signal_guard import ChangeNotices, SignalGuard
from hilbci.session.safety.events import Hold
from hilbci.session.safety.keeper import PermitKeeper
from hilbci.session.safety.wording import reason_for
from hilbci.session.setup.rig import Rig
from hilbci.session.training.live_decoder import LiveDecoder

_LIKELY = 0.75  # evidence that is less sure than this is what many a rest shows


class ModelInUse:
    """Carries what the model and the guard show to the permit, the decoder and the operator."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        decoder: LiveDecoder,
        keeper: PermitKeeper,
        trials: Trials,
        log: SessionLog,
    ) -> None:
        info = rig.device.info
        self.decoder = decoder
        self.keeper = keeper
        self.source: Source = {}  # both are empty until control is shown
        self.source_lines: tuple[str, ...] = ()
        self.guard = SignalGuard(info, [info.all_names[column] for column in rig.columns])
        self._rig = rig
        self._engine = engine
        self._rule = rig.rule
        self._trials = trials
        self._log = log
        self._notices = ChangeNotices(log, keeper.advice_on_change)
        self._can_clear_electrodes = True

    def put_to_use(self, model: Model, calibrated_here: bool, is_new_calibration: bool) -> None:
        """`model` decodes from the next sample on, and the cues that it has earned may act.

        One that is trained again on trials that were judged before is no new calibration.
        """
        fit = self._rig.fit
        self.decoder.start(model, calibrated_here)
        self._trials.window_length = model.window
        self._rule.start(model)
        replaces_given = is_new_calibration and self._rig.model is not None
        # A model that does not fit has no score that would hold for this session.
        if replaces_given or not fit.mismatches:
            for line in self._verdict_lines(model):
                self._log.tell(line)
            self._follow_source(model)
        own_baseline = calibrated_here or not fit.other_person
        self.guard.begin(model, own_baseline, fit.another_day and not calibrated_here)
        for line in blind_spots(model):
            self._log.tell(line)
        self._notices.clear()
        self.keeper.judge_model(model, is_new_calibration)
        # A baseline that is taken from the signal of now would pass a changed electrode as sound.
        was_changed = Hold.ELECTRODES in self.keeper.permit.causes
        self._can_clear_electrodes = bool(own_baseline and model.baseline) or not was_changed
        self._tell_forecast()

    def update(self, model: Model, announce: bool) -> None:
        """The model in use has learnt more. Its electrodes are the same, so the guard goes on."""
        self.decoder.update(model)
        self._rule.start(model)
        self.keeper.judge_again(model, announce)
        self._follow_source(model)
        self._tell_forecast()

    def has_news_by(self, sample: int) -> bool:
        """Whether `follow_guard` has anything to do once the signal has come that far."""
        return bool(self.guard.change) or self.guard.next_finding_at <= sample

    def follow_guard(self) -> None:
        """After each chunk: hold everything while an electrode has changed."""
        self.guard.advance_to(self._log.n_samples)
        if self.decoder.model is None:
            return
        change = self.guard.change
        if change or (self._can_clear_electrodes and self.guard.finds_no_change):
            self.keeper.note_electrodes(changed=bool(change))
        self._notices.note(change, self._log.time_of(self._log.n_samples), self._matters_now)
        # A decoder that adapted to a bad electrode would be wrong once that is mended.
        self.decoder.set_learning(not self.keeper.signal_changed)
        self._rule.signal_is_sound = not self.keeper.signal_changed

    def explain(self, intent: Intent | None) -> None:
        """After each decision: note what would explain a trial in which nothing moves."""
        if not self._engine.period.gives_feedback:
            return
        if hold := self.hold_on_trial():
            self._trials.note_hold(hold)
        elif intent and (not intent.gathering or intent.confidence >= _LIKELY):
            self._trials.note_hindrance(Reason.WEAK_EVIDENCE)

    def hold_on_trial(self) -> Reason | None:
        """Why the present trial can have no effect. Known questions go on after their failure."""
        if not self._rig.paradigm.asks_questions:
            return self.keeper.reason(str(self._engine.period.cue))
        trial = self._engine.trial
        return reason_for(self.keeper.permit.on_question(is_known=bool(trial and trial.known)))

    def review(self, record: TrialRecord) -> None:
        """After a feedback trial is scored: look whether muscles or eyes now follow the cue."""
        if record.signal_changed:
            self._notices.announce()
        if record.repeated:
            return  # the same stretch again would pass for a habit
        if self._rig.paradigm.has_stimuli:
            return  # every period of a stream is alike, so nothing can follow its cue
        if self._rig.paradigm.selects and record.answer == UNDECIDED and record.cue is None:
            return  # nobody knows what the person did, or when
        self.guard.add_feedback_trial(self._labelled(record))
        self.keeper.note_confounds(self.guard.confounds, self.guard.trials_tested)

    def _labelled(self, record: TrialRecord) -> list[Epoch]:
        """An open question counts as the class, or the option, that was decoded."""
        if record.decoded is None:
            return record.epochs
        decoded = [record.decoded] * len(record.epochs)
        if record.offers:
            (cue,) = self._rig.paradigm.active_cues
            leads_to = self._rig.paradigm.leads_to
            decoded = [cue if leads_to(offer, record.decoded) else REST for offer in record.offers]
        labels = iter(decoded)
        return [
            replace(epoch, label=next(labels)) if epoch.label == UNKNOWN else epoch
            for epoch in record.epochs
        ]

    def _follow_source(self, model: Model) -> None:
        lines = tuple(model.source_lines)
        if lines != self.source_lines:
            for line in lines:
                self._log.tell(line)
        self.source_lines = lines
        self.source = model.source if lines else {}

    def _tell_forecast(self) -> None:
        """A person whose answers are held has been spoken of already."""
        forecast = self._rule.forecast
        if forecast is None:
            return
        if self.keeper.present_reason in (Reason.NO_CONTROL, Reason.MUSCLE, Reason.GAZE):
            self._rule.forecast = replace(forecast, answered=0.0)
        else:
            self._log.note(entries.ForecastGiven(**asdict(forecast)))
            self._log.tell(forecast.sentence)

    def _verdict_lines(self, model: Model) -> list[str]:
        if self._rig.skips_calibration and not self.decoder.calibrated_here:
            whose = "The last visit's" if self._rig.earlier_visit else "The built-in"
            return [f"{whose} decoder is tried first. If it does not work, calibration follows."]
        if not self._rule.qualification(model).by_release_test or model.proof is None:
            return verdict_lines(model)
        lines = []
        if model.proof.shown:
            lines.append(f"{describe_proof(model.proof)}.")
        if model.cue_against_cue:
            lines.append(f"One cue against another, {describe(model.cue_against_cue)}.")
        return lines

    @property
    def _matters_now(self) -> bool:
        """People move during a break, so a change then is not worth a warning."""
        trial = self._engine.trial
        if trial:
            return trial.stage == "feedback"
        return self._engine.state in (State.SELF_PACED, State.INTRO)
