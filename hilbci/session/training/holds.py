"""Which cues may act now, why the others are held, and what the operator is told of it."""

from collections.abc import Sequence

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.events import REST
from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.model import Model
from hilbci.engine.paradigm import Paradigm
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import Reason, first_of
from hilbci.session.verdict import weak_cues

# While a change comes on, the electrode that seems to blame can differ from moment to moment.
_FIRST_NAMING_SECONDS = 0.9
_RENAMING_SECONDS = 6.0
_ACCEPT = "Press M if it is right to use it all the same, or add --accept-model."


class Holds:
    def __init__(
        self, paradigm: Paradigm, supervisor: Supervisor, log: SessionLog, can_calibrate: bool
    ) -> None:
        self.mismatches: Sequence[str] = ()  # of the model, until the operator accepts them
        self.confounds_found: set[str] = set()  # with the present model
        self._paradigm = paradigm
        self._supervisor = supervisor
        self._log = log
        self._asks = paradigm.control == "answer"
        self._acts = self._asks or bool(supervisor.links)
        self._cues = [label for label in paradigm.active_cues if label != REST]
        self._again = "press C to calibrate again" if can_calibrate else "calibrate again"
        self._weak: Sequence[str] = ()
        self._has_model = False
        self._calibration_confounds: Sequence[Confound] = ()
        self._feedback_confounds: Sequence[Confound] = ()
        self._allowed: set[str] = set()
        self._change = ""
        self._change_began = 0.0
        self._announced_change = ""
        self._passed_change = ""  # one that ended before it was announced

    @property
    def signal_changed(self) -> bool:
        """Whether everything is held because of an electrode."""
        return bool(self._change) and self._acts and not self._paradigm.safety.override_signal

    @property
    def held(self) -> frozenset[str]:
        return frozenset(label for label in self._cues if self.reason(label))

    @property
    def present_reason(self) -> Reason | None:
        """Why any cue is held."""
        return first_of([reason for label in self._cues if (reason := self.reason(label))])

    def reason(self, label: str) -> Reason | None:
        """Why this cue moves and answers nothing just now, if it is held."""
        confounds = (*self._calibration_confounds, *self._feedback_confounds)
        reasons = [Reason(each.cause) for each in confounds if self._holds_for(each)]
        if self.signal_changed:
            reasons.append(Reason.SIGNAL_CHANGED)
        if self.mismatches and self._asks:
            reasons.append(Reason.OTHER_MODEL)
        if label in self._weak:
            reasons.append(Reason.NO_CONTROL)
        return first_of(reasons)

    def note_mismatches(self, mismatches: Sequence[str], hardware: bool, accepted: bool) -> None:
        """What is known to be wrong with the model that the session was given.

        `hardware` says that a real actuator is connected, and `accepted` that the operator has
        accepted it all beforehand.
        """
        for mismatch in mismatches:
            self._log.warn(mismatch)
        self.mismatches = mismatches if self._asks or hardware else ()
        if accepted:
            self.accept_model()
        if self.mismatches:
            effect = "No question is answered" if self._asks else "The robot cannot be armed"
            self._log.warn(f"{effect} with this model. {_ACCEPT}")

    def judge_model(self, model: Model, replaces_given: bool) -> None:
        """A new model takes over. One that `replaces_given` ends that one's mismatches."""
        self._has_model = True
        if replaces_given:
            self.mismatches = ()
        self._change = self._announced_change = ""
        self._feedback_confounds = ()
        self.confounds_found.clear()
        self._judge_calibration(model)
        self._calibration_confounds = [each for each in model.confounds if each.decodable]
        for confound in self._calibration_confounds:
            self._announce(confound, "In calibration")
        self._apply()

    def accept_model(self) -> None:
        if self.mismatches:
            self._log.note("model_accepted")
            self._log.tell("The model is accepted.")
        self.mismatches = ()
        self._apply()

    def note_confounds(self, confounds: Sequence[Confound]) -> None:
        """Those of the latest feedback trials."""
        known = {each.cause for each in (*self._calibration_confounds, *self._feedback_confounds)}
        before = self.present_reason
        self._feedback_confounds = [each for each in confounds if each.decodable]
        for confound in self._feedback_confounds:
            if confound.cause not in known:
                self._announce(confound, "In the latest trials")
        if before in (Reason.MUSCLE, Reason.GAZE) and self.present_reason is None:
            self._log.tell("Muscles and eyes no longer follow the cue. The hold is lifted.")
        self._apply()

    def note_change(self, change: str, now: float, in_use: bool) -> None:
        """`change` is what the guard finds now. Outside trials, it is held without a word."""
        if change != self._change:
            self._passed_change = "" if self._announced_change else self._change
            self._change = change
            self._change_began = now
            self._apply()
        if change == self._announced_change:
            return
        if not change:
            self._announced_change = ""
            self._log.note("electrodes", change=None)
            self._log.tell("The electrodes are as they were before.")
            return
        patience = _RENAMING_SECONDS if self._announced_change else _FIRST_NAMING_SECONDS
        if in_use and now - self._change_began >= patience:
            self.announce_change()

    def announce_change(self) -> None:
        """Tell the operator now of the latest change, if they have not heard of it."""
        if self._passed_change and not self._change:
            self._log.note("electrodes", change=self._passed_change)
            self._log.note("electrodes", change=None)
            self._log.warn(f"{self._passed_change}, but only for a moment.")
            self._passed_change = ""
        if not self._change or self._change == self._announced_change:
            return
        self._announced_change = self._change
        self._log.note("electrodes", change=self._change)
        effect = self._effect(self.signal_changed)
        advice = f"Pause with Space and mend the cap, or {self._again}."
        self._log.warn(f"{self._change}, so {effect}. {advice}")

    def _judge_calibration(self, model: Model) -> None:
        weak = weak_cues(model, self._cues)
        overridden = self._paradigm.safety.override_chance
        problem = f"Calibration is no better than chance for {' and '.join(weak)}"
        self._weak = ()
        if weak and not self._acts:
            self._log.warn(f"{problem}. Check the electrodes, and calibrate with more trials.")
        elif weak and overridden:
            risk = "the robot may move when the person does not intend it"
            if self._asks:
                risk = "answers still need their evidence"
            self._log.warn(f"{problem}, and the hold is overridden: {risk}.")
        elif weak:
            self._weak = self._cues if self._asks else weak
            effect = "no question will be answered" if self._asks else "the robot is held there"
            self._log.warn(
                f"{problem}, so {effect}. Check the electrodes and {self._again}, or run with "
                "--model <this session's folder> --set safety.override_chance=true."
            )
        if self._asks and not self._weak and not model.can_answer(self._paradigm.answer.error_rate):
            self._weak = self._cues
            self._log.warn(
                "Calibration tells left from right too poorly for any answer to be sure, so no "
                f"question will be answered. Check the electrodes and {self._again}, with more "
                "trials."
            )

    def _announce(self, confound: Confound, when: str) -> None:
        held = self._holds_for(confound)
        self.confounds_found.add(confound.cause)
        self._log.note("confound", cause=confound.cause, channel=confound.channel, held=held)
        advice = f"{confound.remedy}, and {self._again}."
        if held:
            advice += f" To let that count, run with --set safety.allow_{confound.cause}=true."
        self._log.warn(f"{when}: {confound.finding}, so {self._effect(held)}. {advice}")

    def _holds_for(self, confound: Confound) -> bool:
        safety = self._paradigm.safety
        allowed = safety.allow_muscle if confound.cause == "muscle" else safety.allow_gaze
        return self._acts and not allowed

    def _effect(self, held: bool) -> str:
        if not held:
            return "what is decoded may not be the person's imagery"
        return "no question is answered" if self._asks else "the robot is held"

    def _apply(self) -> None:
        held = {self._paradigm.intent(label) for label in self.held}
        allowed = {self._paradigm.intent(label) for label in self._cues} - held
        if self._has_model and allowed != self._allowed:
            self._allowed = allowed
            self._supervisor.allow(allowed)
