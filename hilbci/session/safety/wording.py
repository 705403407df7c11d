"""What the operator is told of holds. Nothing here decides anything."""

from collections.abc import Collection
from dataclasses import dataclass

from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.sentences import describe_proof
from hilbci.engine.definition import Definition
from hilbci.evidence.rule import Qualification
from hilbci.session.log.stillness import WORDS, Reason, first_of
from hilbci.session.safety.events import IN_CALIBRATION, Hold
from hilbci.session.safety.known_checks import SAME_IN_A_ROW, KnownChecks

# What a trial's record gives as the reason for each. The others keep only a robot unarmed.
_REASONS = {
    Hold.NO_CONTROL: Reason.NO_CONTROL,
    Hold.NEVER_SURE: Reason.NO_CONTROL,
    Hold.OTHER_MODEL: Reason.OTHER_MODEL,
    Hold.DECODER_FAILED: Reason.DECODER_FAILED,
    Hold.ELECTRODES: Reason.SIGNAL_CHANGED,
    Hold.MUSCLE_IN_CALIBRATION: Reason.MUSCLE,
    Hold.MUSCLE_IN_FEEDBACK: Reason.MUSCLE,
    Hold.GAZE_IN_CALIBRATION: Reason.GAZE,
    Hold.GAZE_IN_FEEDBACK: Reason.GAZE,
    Hold.WATCHING: Reason.WATCHING,
    Hold.KNOWN_FAILED: Reason.KNOWN_FAILED,
    Hold.NOT_CHECKED: Reason.NOT_CHECKED,
    Hold.SAME_ANSWERS: Reason.NOT_CHECKED,
}
_NOT_HELD = "what is decoded may not be the person's imagery"
_WATCHING_ENDS = "That ends once their attempts pass clearly more often than just watching."
_CHECK = "Known questions must get two different answers right"

NEVER_SURE = "Calibration tells left from right too poorly for any answer to be sure"
MODEL_ACCEPTED = "The model is accepted."
CONFOUNDS_GONE = "Muscles and eyes no longer follow the cue. The hold is lifted."
ATTEMPTS_LEAD = "Attempts clearly differ from just watching again. The hold is lifted."
CHECK_PASSED = "The known questions are right, so real questions are answered."


@dataclass(frozen=True)
class HoldWords:
    """How a hold is put into words. Each is part of a longer sentence for the operator.

    Only `to_the_person` and `instructions` are whole, and are messages of the catalogues.
    """

    now: str = "the robot is held"
    after_weak_calibration: str = "the robot is held there"
    to_the_person: str = "The robot will stay still for now."
    with_another_model: str = "The robot cannot be armed"
    when_overridden: str = "the robot may move when the person does not intend it"
    when_released: str = "the robot can move from the next trial on"
    instructions: str = "Keep imagining each movement. The screen shows how clear your signal is."


_OF_STEERING = HoldWords(instructions="Steering is not ready yet, so nothing will move.")
_OF_QUESTIONS = HoldWords(
    now="no question is answered",
    after_weak_calibration="no question will be answered",
    to_the_person="No question will be answered for now.",
    with_another_model="No question is answered",
    when_overridden="answers still need their evidence",
    when_released="questions can be answered",
    instructions="No answer can be read just now. That is not your fault.",
)


def reason_for(holds: Collection[Hold]) -> Reason | None:
    """The foremost of these holds."""
    return first_of([_REASONS[hold] for hold in holds if hold in _REASONS])


def doubt_in_words(checks: KnownChecks) -> str:
    """A sentence with a space before it, or nothing."""
    if not checks.doubted:
        return ""
    return f" Do not trust the answers to question {', '.join(map(str, checks.doubted))}."


class Wording:
    """The sentences for one session, which differ between a robot and questions."""

    def __init__(self, paradigm: Definition, can_calibrate: bool) -> None:
        self.words = _OF_STEERING if paradigm.mode == "self_paced" else HoldWords()
        if paradigm.asks_questions:
            self.words = _OF_QUESTIONS
        self._can_calibrate = can_calibrate
        self._asks_by_hands = paradigm.control == "answer"
        self._learns_in_feedback = paradigm.judges_trials and paradigm.mode == "cued"
        self._again = "press C to calibrate again" if can_calibrate else "calibrate again"

    def other_model(self) -> str:
        return (
            f"{self.words.with_another_model} with this model. Press M if it is right to use it "
            "all the same, or add --accept-model."
        )

    def released(self) -> str:
        return f"Control is now shown, so {self.words.when_released}."

    def advice_on_change(self, is_held: bool) -> str:
        """What a changed electrode leads to, and what to do about it."""
        return f"so {self._effect(is_held)}. Pause with Space and mend the cap, or {self._again}."

    def confound(self, confound: Confound, when: str, is_held: bool) -> str:
        advice = f"{confound.remedy}, and {self._again}."
        if is_held:
            advice += f" To let that count, run with --set safety.allow_{confound.cause}=true."
        return f"{when}: {confound.finding}, so {self._effect(is_held)}. {advice}"

    def watching_passes(self, is_held: bool) -> str:
        return (
            f"Just watching has often had enough evidence to move the robot, so "
            f"{self._effect(is_held)}. The person may have stopped trying, be drowsy, or imagine "
            f"in those trials too. Pause and ask them. {_WATCHING_ENDS} Or {self._again}."
        )

    def weak_without_effect(self, model: Model, qualification: Qualification) -> str:
        problem = _weakness(model, qualification)
        return f"{problem}. Check the electrodes, and calibrate with more trials."

    def weak_but_overridden(self, model: Model, qualification: Qualification) -> str:
        problem = _weakness(model, qualification)
        return f"{problem}, and the hold is overridden: {self.words.when_overridden}."

    def weak(self, model: Model, qualification: Qualification) -> str:
        problem = _weakness(model, qualification)
        if self._asks_by_hands:
            return self.never_sure(problem)
        if not qualification.by_release_test:
            return (
                f"{problem}, so {self.words.after_weak_calibration}. Check the electrodes and "
                f"{self._again}, or run with --model <this session's folder> --set "
                "safety.override_chance=true."
            )
        sentences = [f"{problem}, so {self.words.now}."]
        if self._learns_in_feedback:
            sentences.append(
                "Feedback goes on, on the screen, and the robot is released at a break if control "
                "is shown by then."
            )
        if self._can_calibrate:
            sentences.append("C calibrates more.")
        return " ".join(sentences)

    def proof_withdrawn(self, is_held: bool) -> str:
        return (
            f"Its proof of control rests on dropped trials, so {self._effect(is_held)}. Restore "
            f"some, or {self._again}."
        )

    def never_sure(self, problem: str) -> str:
        return (
            f"{problem}, so {self.words.after_weak_calibration}. Check the electrodes and "
            f"{self._again}, with more trials. Or use yes_no_scan, which works for more people."
        )

    def known_failed(self, checks: KnownChecks) -> str:
        failure = "A known question was answered wrongly"
        if checks.unanswered:
            failure = f"{checks.unanswered} known questions in a row got no answer"
        return self._answers_stop(failure, checks)

    def check_given_up(self, tries: int, checks: KnownChecks) -> str:
        return self._answers_stop(f"{tries} known questions have not passed the check", checks)

    def why_known(self, holds: Collection[Hold], latest: str) -> str:
        """Why a known question comes now. `latest` is the word that the last answer was."""
        if set(holds) == {Hold.SAME_ANSWERS}:
            return f"The last {SAME_IN_A_ROW} answers were all {latest}, so another one is checked."
        return f"{_CHECK} before a real question is answered."

    def still_held(self, hold: Hold, where: str) -> str:
        """For a hold that an earlier session has left."""
        way = f"That ends once new trials are free of it. Or {self._again}."
        if hold == Hold.ELECTRODES:
            way = f"That ends once they are as they were. Or {self._again}."
        elif hold in IN_CALIBRATION.values():
            way = f"To end that, {self._again}."
        elif hold == Hold.WATCHING:
            way = f"{_WATCHING_ENDS} Or {self._again}."
        elif hold == Hold.KNOWN_FAILED:
            way = f"{_CHECK} to end that."
        return f"{where}, {WORDS[_REASONS[hold]]}, so {self.words.now}. {way}"

    def _answers_stop(self, failure: str, checks: KnownChecks) -> str:
        return (
            f"{failure}, so the answers stop.{doubt_in_words(checks)} Check that the person is "
            f"awake and the cap sits well, or {self._again}. {_CHECK} to bring the answers back."
        )

    def _effect(self, is_held: bool) -> str:
        return self.words.now if is_held else _NOT_HELD


def _weakness(model: Model, qualification: Qualification) -> str:
    if model.recipe.follows_stimuli:
        return "Calibration has found no clear response to the targets"
    if not qualification.by_release_test or model.proof is None:
        return f"Calibration is no better than chance for {' and '.join(qualification.weak)}"
    if model.proof.shown:
        return "The imagined movements cannot be told from each other yet"
    return describe_proof(model.proof)
