"""Which cues may act now, why the others are held, and what the operator is told of it."""

from collections.abc import Sequence

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.events import REST
from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.model import Model
from hilbci.decoding.verdict import describe_proof
from hilbci.session.control.base import Control
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import Reason, first_of
from hilbci.session.setup.rig import Rig
from hilbci.session.training.known_checks import KnownChecks
from hilbci.session.verdict import Rule, weak_cues

_ACCEPT = "Press M if it is right to use it all the same, or add --accept-model."
_NOT_HELD = "what is decoded may not be the person's imagery"


class Holds:
    """The only part that tells the supervisor which intents it may carry out.

    Until the first model is judged, that is none.
    """

    def __init__(self, rig: Rig, control: Control, supervisor: Supervisor, log: SessionLog) -> None:
        self.model_fits = True  # or the operator has accepted it, or it could do no harm
        self.confounds_found: set[str] = set()  # "muscle" or "gaze", with the present model
        self.decoder_failed = False
        self._rig = rig
        self._safety = rig.paradigm.safety
        self._control = control
        self._words = control.hold_words
        self._supervisor = supervisor
        self._log = log
        self._has_effects = control.gives_answers or bool(rig.actuators)
        self._cues = [label for label in rig.paradigm.active_cues if label != REST]
        self._again = "calibrate again"
        if rig.can_calibrate_again:
            self._again = "press C to calibrate again"
        self._has_model = False
        self._weak: Sequence[str] = ()
        self._calibration_confounds: Sequence[Confound] = ()
        self._feedback_confounds: Sequence[Confound] = ()
        self._electrodes_changed = False
        self._known = KnownChecks()
        self._allowed: set[str] = set()

    @property
    def held(self) -> frozenset[str]:
        """The cues that may not act now."""
        return frozenset(label for label in self._cues if self.reason(label))

    @property
    def present_reason(self) -> Reason | None:
        """The foremost reason why any cue is held."""
        reasons = [self.reason(label) for label in self._cues]
        return first_of([reason for reason in reasons if reason])

    @property
    def lacks_only_control(self) -> bool:
        """Whether more evidence of control is all that the held cues wait for."""
        return self.present_reason == Reason.NO_CONTROL

    @property
    def signal_changed(self) -> bool:
        """Whether everything is held because of an electrode."""
        return self._electrodes_changed and self._holds_for_electrodes

    @property
    def advice_on_change(self) -> str:
        """What a changed electrode leads to in this session, and what to do about it."""
        effect = self._effect(self._holds_for_electrodes)
        return f"so {effect}. Pause with Space and mend the cap, or {self._again}."

    def reason(self, label: str) -> Reason | None:
        """Why this cue moves and answers nothing just now, if it is held."""
        reasons = [Reason(each.cause) for each in self._confounds if self._holds_for(each)]
        if self.signal_changed:
            reasons.append(Reason.SIGNAL_CHANGED)
        # A real robot is kept from a model that does not fit by staying unarmed.
        if not self.model_fits and self._control.gives_answers:
            reasons.append(Reason.OTHER_MODEL)
        if label in self._weak:
            reasons.append(Reason.NO_CONTROL)
        if self.decoder_failed:
            reasons.append(Reason.DECODER_FAILED)
        if self._known.failure:
            reasons.append(Reason.KNOWN_FAILED)
        return first_of(reasons)

    def note_mismatches(self, mismatches: Sequence[str]) -> None:
        """What is known to be wrong with the model that the session was given."""
        for mismatch in mismatches:
            self._log.warn(mismatch)
        can_do_harm = self._control.gives_answers or bool(self._rig.hardware)
        self.model_fits = not (mismatches and can_do_harm)
        if self._rig.accept_model:
            self.accept_model()
        if not self.model_fits:
            self._log.warn(f"{self._words.with_another_model} with this model. {_ACCEPT}")

    def accept_model(self) -> None:
        """The operator wants to use the model although it does not fit."""
        if not self.model_fits:
            self._log.note("model_accepted")
            self._log.tell("The model is accepted.")
        self.model_fits = True
        self._apply()

    def judge_model(self, model: Model, replaces_given: bool) -> None:
        """A new model takes over. One that `replaces_given` ends that one's mismatches."""
        self._has_model = True
        if replaces_given:
            self.model_fits = True
        self._electrodes_changed = False
        self._feedback_confounds = ()
        self.confounds_found.clear()
        self._known = KnownChecks()
        self._weak = self._judge_calibration(model) or self._judge_use(model)
        self._calibration_confounds = [each for each in model.confounds if each.decodable]
        for confound in self._calibration_confounds:
            self._announce(confound, "In calibration")
        self._apply()

    def judge_again(self, model: Model, announce: bool) -> None:
        """The model has learnt more, which may release cues but holds none.

        With `announce`, the operator is also told if they stay held.
        """
        if not self._weak:
            return
        if not weak_cues(model, self._cues, self._rig.rule_for(model)):
            self._weak = ()
            self._log.note("released")
            self._log.tell(f"Control is now shown, so {self._words.when_released}.")
            self._apply()
        elif announce:
            self._judge_calibration(model)

    def note_confounds(self, confounds: Sequence[Confound]) -> None:
        """Muscles or eyes that follow the cue in the latest feedback trials."""
        known_causes = {each.cause for each in self._confounds}
        reason_before = self.present_reason
        self._feedback_confounds = [each for each in confounds if each.decodable]
        for confound in self._feedback_confounds:
            if confound.cause not in known_causes:
                self._announce(confound, "In the latest trials")
        if reason_before in (Reason.MUSCLE, Reason.GAZE) and self.present_reason is None:
            self._log.tell("Muscles and eyes no longer follow the cue. The hold is lifted.")
        self._apply()

    def note_known(self, outcome: str) -> None:
        """A question with a known answer was correct, wrong or undecided."""
        before = self._known.failure
        self._known.add(outcome, self._control.forecast)
        failure = self._known.failure
        if failure and not before:
            self._log.note("known_failed")
            self._log.warn(
                f"{failure}, so the answers stop, and the latest ones are in doubt. Check that the "
                f"person is awake and the cap sits well, and {self._again}. Two right known "
                "questions in a row also bring the answers back."
            )
        elif before and not failure:
            self._log.note("known_passed")
            self._log.tell("The known questions are right again, so the answers go on.")
        self._apply()

    def recall_known(self, outcomes: Sequence[str]) -> None:
        """How the known questions went before the visit was interrupted."""
        for outcome in outcomes:
            self._known.add(outcome, self._control.forecast)
        if self._known.failure:
            self._log.warn(
                f"{self._known.failure} before the interruption, so no question is answered until "
                f"two known ones in a row are right. Or {self._again}."
            )
        self._apply()

    def note_decoder(self, failed: bool) -> None:
        if failed != self.decoder_failed:
            self.decoder_failed = failed
            self._apply()

    def note_electrodes(self, changed: bool) -> None:
        if changed != self._electrodes_changed:
            self._electrodes_changed = changed
            self._apply()

    @property
    def _confounds(self) -> list[Confound]:
        return [*self._calibration_confounds, *self._feedback_confounds]

    @property
    def _holds_for_electrodes(self) -> bool:
        return self._has_effects and not self._safety.override_signal

    def _holds_for(self, confound: Confound) -> bool:
        allowed = {"muscle": self._safety.allow_muscle, "gaze": self._safety.allow_gaze}
        return self._has_effects and not allowed[confound.cause]

    def _judge_calibration(self, model: Model) -> Sequence[str]:
        """The cues to hold because calibration did not show control of them."""
        rule = self._rig.rule_for(model)
        weak = weak_cues(model, self._cues, rule)
        if not weak:
            return ()
        problem = f"Calibration is no better than chance for {' and '.join(weak)}"
        if rule != Rule.WINDOWS and model.proof:
            problem = describe_proof(model.proof)
            if model.proof.shown:
                problem = "The imagined movements cannot be told from each other yet"
        if not self._has_effects:
            self._log.warn(f"{problem}. Check the electrodes, and calibrate with more trials.")
            return ()
        if self._safety.override_chance:
            self._log.warn(f"{problem}, and the hold is overridden: {self._words.when_overridden}.")
            return ()
        self._log.warn(f"{problem}, so {self._advice_on_weakness(rule)}")
        return self._control.cues_to_hold(weak)

    def _advice_on_weakness(self, rule: Rule) -> str:
        if self._rig.paradigm.control == "answer":
            return f"{self._words.after_weak_calibration}. {self._advice_on_hands}"
        if rule == Rule.WINDOWS:
            return (
                f"{self._words.after_weak_calibration}. Check the electrodes and {self._again}, "
                "or run with --model <this session's folder> --set safety.override_chance=true."
            )
        advice = f"{self._words.now}."
        if rule == Rule.TRIALS:
            advice += (
                " Feedback goes on, on the screen, and the robot is released at a break if control "
                "is shown by then."
            )
        if self._rig.can_calibrate_again:
            advice += " C calibrates more."
        return advice

    def _judge_use(self, model: Model) -> Sequence[str]:
        """Every cue, if the model could never act in this session's way."""
        problem = self._control.why_useless(model)
        if problem is None:
            return ()
        effect = self._words.after_weak_calibration
        self._log.warn(f"{problem}, so {effect}. {self._advice_on_hands}")
        return self._cues

    @property
    def _advice_on_hands(self) -> str:
        return (
            f"Check the electrodes and {self._again}, with more trials. Or use yes_no_scan, which "
            "works for more people."
        )

    def _announce(self, confound: Confound, when: str) -> None:
        held = self._holds_for(confound)
        self.confounds_found.add(confound.cause)
        self._log.note("confound", cause=confound.cause, channel=confound.channel, held=held)
        advice = f"{confound.remedy}, and {self._again}."
        if held:
            advice += f" To let that count, run with --set safety.allow_{confound.cause}=true."
        self._log.warn(f"{when}: {confound.finding}, so {self._effect(held)}. {advice}")

    def _effect(self, held: bool) -> str:
        if held:
            return self._words.now
        return _NOT_HELD

    def _apply(self) -> None:
        """An intent that two cues share is held if either of them is."""
        intents_of = self._rig.paradigm.intents
        allowed = {intent for label in self._cues for intent in intents_of(label)}
        for label in self.held:
            allowed -= intents_of(label)
        if self._has_model and allowed != self._allowed:
            self._allowed = allowed
            self._supervisor.allow(allowed)
