"""Keeps a session's permit: turns findings into events, logs them, and follows what they change."""

from collections.abc import Collection, Sequence
from contextlib import suppress

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.errors import HilbciError
from hilbci.core.events import REST
from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.model.model import Model
from hilbci.evidence.rule import Qualification
from hilbci.patients.resumption import read_visit
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import Reason
from hilbci.session.safety import events, wording
from hilbci.session.safety.events import IN_CALIBRATION, IN_FEEDBACK, Event, Hold
from hilbci.session.safety.history import permit_after
from hilbci.session.safety.permit import ON_ANSWERS, Permit, apply
from hilbci.session.safety.wording import Wording, reason_for
from hilbci.session.setup.rig import Rig

# These are findings about the person or their cap, which a stored model takes along.
_INHERITED = (
    Hold.ELECTRODES,
    *IN_CALIBRATION.values(),
    *IN_FEEDBACK.values(),
    Hold.WATCHING,
    Hold.KNOWN_FAILED,
)


class PermitKeeper:
    """The only part that tells the supervisor which intents it may carry out."""

    def __init__(self, rig: Rig, supervisor: Supervisor, log: SessionLog) -> None:
        self.permit = permit_after(rig.resumption.parts) if rig.resumption else Permit()
        self.events: list[Event] = []  # of this session
        self.wording = Wording(rig.paradigm, rig.can_calibrate_again)
        self._rig = rig
        self._rule = rig.rule
        self._supervisor = supervisor
        self._log = log
        self._asks = rig.paradigm.asks_questions
        self._has_effects = self._asks or bool(rig.actuators)
        self._cues = [label for label in rig.paradigm.active_cues if label != REST]
        self._allowed: set[str] = set()

    # What is held.

    @property
    def held(self) -> frozenset[str]:
        """The cues that are held for a fault. Waiting for a model or for a check is none."""
        return frozenset(label for label in self._cues if self.reason(label))

    @property
    def present_reason(self) -> Reason | None:
        """The foremost reason why any cue is held."""
        return reason_for({hold for label in self._cues for hold in self._faults_on(label)})

    @property
    def lacks_only_control(self) -> bool:
        """Whether more evidence of control is all that the held cues wait for."""
        return self.present_reason == Reason.NO_CONTROL

    @property
    def model_fits(self) -> bool:
        """Or the operator has accepted it, or it could do no harm."""
        return Hold.OTHER_MODEL not in self.permit.holds

    @property
    def signal_changed(self) -> bool:
        """Whether everything is held because of an electrode."""
        return Hold.ELECTRODES in self.permit.holds

    @property
    def advice_on_change(self) -> str:
        return self.wording.advice_on_change(is_held=Hold.ELECTRODES not in self._waived)

    def reason(self, label: str) -> Reason | None:
        """Why this cue moves and answers nothing just now, if it is held."""
        return reason_for(self._faults_on(label))

    # What changes that.

    def apply(self, event: Event) -> None:
        """Log the event, and let it take effect before the next decision."""
        self._log.note(entries.PermitEvent(event=event.model_dump(mode="json")))
        self.events.append(event)
        before = self.permit
        self.permit = apply(before, event)
        self._allow()
        if self.permit.causes - before.causes:
            self._log.recorder.commit()  # a crash must not lose a hold

    def begin(self, found: Collection[Hold], waived: Collection[Hold]) -> None:
        """At the session's start. `found` and `waived` are about its robots."""
        fit = self._rig.fit
        causes = [*found, *([Hold.OTHER_MODEL] if fit.mismatches else [])]
        self.apply(
            events.Started(found=tuple(causes), waived=tuple(sorted({*waived, *self._waived})))
        )
        if fit.mismatches:
            self._log.note(entries.ModelMismatch(held_out=fit.held_out))
        for mismatch in fit.mismatches:
            self._log.warn(mismatch)
        if self._rig.accept_model:
            self.accept_model()
        if not self.model_fits:
            self._log.warn(self.wording.other_model())
        if self._rig.resumption:
            self._inherit(self.permit, "Before the interruption")
        elif self._rig.model_session:
            # The model's own file is enough to run with, if its recording cannot be read.
            with suppress(HilbciError):
                theirs = permit_after(read_visit(self._rig.model_session))
                self._inherit(theirs, "In the visit that the model is from")

    def accept_model(self) -> None:
        """The operator wants to use the model although it does not fit."""
        if not self.model_fits:
            self._log.note(entries.MismatchAccepted())
            self._log.tell(wording.MODEL_ACCEPTED)
            self.apply(events.ModelAccepted())

    def judge_model(self, model: Model, is_new_calibration: bool) -> None:
        """A model takes over. Only a new calibration is evidence against what was found before."""
        qualification = self._rule.qualification(model)
        weak = qualification.weak
        self._tell_of_weakness(model, qualification)
        found = [Hold.NO_CONTROL] if weak else []
        if qualification.never_sure:
            found.append(Hold.NEVER_SURE)
            if not weak or Hold.NO_CONTROL in self.permit.waived:
                self._log.warn(self.wording.never_sure(wording.NEVER_SURE))
        confounds = [each for each in model.confounds if each.decodable]
        found += [IN_CALIBRATION[each.cause] for each in confounds]
        # Where it was the prior that did not fit, the new model has that in it too.
        if self._rig.calibrates and self._rig.fit.mismatches and not self.model_fits:
            found.append(Hold.OTHER_MODEL)
        kind = events.Calibrated if is_new_calibration else events.ModelTaken
        self.apply(kind(found=tuple(found), weak=weak))
        for confound in confounds:
            self._announce(confound, "In calibration")

    def withdraw_proof(self) -> None:
        self.apply(events.ProofWithdrawn(found=(Hold.NO_CONTROL,), weak=tuple(self._cues)))
        self._log.warn(self.wording.proof_withdrawn(Hold.NO_CONTROL in self.permit.holds))

    def judge_again(self, model: Model, announce: bool) -> None:
        """The model has learnt more, which may release cues but holds none.

        With `announce`, the operator is also told if they stay held.
        """
        if Hold.NO_CONTROL not in self.permit.holds:
            return
        qualification = self._rule.qualification(model)
        if not qualification.weak:
            self._log.note(entries.Released())
            self._log.tell(self.wording.released())
            self.apply(events.ControlShown())
        elif announce:
            self._tell_of_weakness(model, qualification)

    def note_confounds(self, confounds: Sequence[Confound], trials: int) -> None:
        """Muscles or eyes that follow the cue in so many of the latest feedback trials."""
        confounds = [each for each in confounds if each.decodable]
        before = self.permit
        reason_before = self.present_reason
        event = events.ConfoundsTested(
            found=tuple(IN_FEEDBACK[each.cause] for each in confounds), trials=trials
        )
        if apply(before, event) != before:
            self.apply(event)
        for confound in confounds:
            if not {IN_CALIBRATION[confound.cause], IN_FEEDBACK[confound.cause]} & before.causes:
                self._announce(confound, "In the latest trials")
        if reason_before in (Reason.MUSCLE, Reason.GAZE) and self.present_reason is None:
            self._log.tell(wording.CONFOUNDS_GONE)

    def note_trial(self, watch: bool, passed: bool) -> None:
        """A feedback trial has ended, with nothing but watching to hold it."""
        event = events.TrialJudged(watch=watch, passed=passed)
        before = self.permit
        if apply(before, event) == before:
            return
        self.apply(event)
        if Hold.WATCHING in self.permit.causes - before.causes:
            self._log.warn(self.wording.watching_passes(Hold.WATCHING in self.permit.holds))
        elif Hold.WATCHING in before.causes - self.permit.causes:
            self._log.tell(wording.ATTEMPTS_LEAD)

    def note_known(self, expected: str, answer: str) -> None:
        """A known question has ended, with nothing else holding it."""
        before = self.permit.holds
        forecast = self._rule.forecast
        share = forecast.answered if forecast else None
        self.apply(events.KnownAsked(expected=expected, answer=answer, forecast=share))
        after = self.permit.holds
        if Hold.KNOWN_FAILED in after - before:
            self._log.note(entries.KnownFailed())
            self._log.warn(self.wording.known_failed(self.permit.checks))
        elif Hold.KNOWN_FAILED in before - after:
            self._log.note(entries.KnownPassed())
        if before & ON_ANSWERS and not after & ON_ANSWERS:
            self._log.tell(wording.CHECK_PASSED)

    def give_up_check(self, tries: int) -> None:
        had_failed = Hold.KNOWN_FAILED in self.permit.holds
        self.apply(events.CheckGivenUp())
        text = self.wording.check_given_up(tries, self.permit.checks)
        if had_failed:
            self._log.tell(text)  # the report has the first warning already
        else:
            self._log.note(entries.KnownFailed())
            self._log.warn(text)

    def note_electrodes(self, changed: bool) -> None:
        if changed != (Hold.ELECTRODES in self.permit.causes):
            self.apply(events.ElectrodesCompared(found=(Hold.ELECTRODES,) if changed else ()))

    @property
    def _waived(self) -> list[Hold]:
        """What the operator's settings override, and what has nothing to hold in this session."""
        safety = self._rig.paradigm.safety
        overrides = {
            (Hold.NO_CONTROL, Hold.WATCHING): safety.override_chance,
            (Hold.ELECTRODES,): safety.override_signal,
            (Hold.MUSCLE_IN_CALIBRATION, Hold.MUSCLE_IN_FEEDBACK): safety.allow_muscle,
            (Hold.GAZE_IN_CALIBRATION, Hold.GAZE_IN_FEEDBACK): safety.allow_gaze,
        }
        waived: list[Hold] = []
        for holds, is_overridden in overrides.items():
            if is_overridden or not self._has_effects:
                waived += holds
        if not (self._asks or self._rig.hardware):
            waived.append(Hold.OTHER_MODEL)
        if not self._rig.asks_known_questions:
            waived += [Hold.NOT_CHECKED, Hold.SAME_ANSWERS]
        if not self._asks:
            waived.append(Hold.KNOWN_FAILED)
        if not (self._rig.paradigm.judges_trials and self._rig.paradigm.mode == "cued"):
            waived.append(Hold.WATCHING)
        return waived

    def _holds_on(self, label: str) -> frozenset[Hold]:
        return self.permit.on_question() if self._asks else self.permit.on_movement(label)

    def _faults_on(self, label: str) -> frozenset[Hold]:
        return self._holds_on(label) - {Hold.NOT_CHECKED, Hold.SAME_ANSWERS}

    def _tell_of_weakness(self, model: Model, qualification: Qualification) -> None:
        if not qualification.weak:
            return
        if not self._has_effects:
            self._log.warn(self.wording.weak_without_effect(model, qualification))
        elif Hold.NO_CONTROL in self.permit.waived:
            self._log.warn(self.wording.weak_but_overridden(model, qualification))
        else:
            self._log.warn(self.wording.weak(model, qualification))

    def _inherit(self, earlier: Permit, where: str) -> None:
        holds = tuple(hold for hold in _INHERITED if hold in earlier.causes)
        if holds:
            self.apply(events.Inherited(found=holds, trials=earlier.confound_trials))
        confounds = self._rig.model.confounds if self._rig.model else ()
        told_with_the_model = [IN_CALIBRATION[each.cause] for each in confounds if each.decodable]
        for hold in holds:
            if hold in self.permit.holds and hold not in told_with_the_model:
                self._log.warn(self.wording.still_held(hold, where))

    def _announce(self, confound: Confound, when: str) -> None:
        is_held = IN_FEEDBACK[confound.cause] not in self.permit.waived
        self._log.note(
            entries.ConfoundFound(cause=confound.cause, channel=confound.channel, held=is_held)
        )
        self._log.warn(self.wording.confound(confound, when, is_held))

    def _allow(self) -> None:
        """An intent that two cues share is held if either of them is."""
        intents_of = self._rig.paradigm.intents
        allowed = {intent for label in self._cues for intent in intents_of(label)}
        for label in self._cues:
            # That hold begins with an answer, which a halt would take back. It waits for the next.
            if self._holds_on(label) - {Hold.SAME_ANSWERS}:
                allowed -= intents_of(label)
        if allowed != self._allowed:
            self._allowed = allowed
            self._supervisor.allow(allowed)
