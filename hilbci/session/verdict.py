"""Did the person have control? The terminal, the console and the report all say it from here."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from hilbci.core.events import REST
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.sentences import describe_proof
from hilbci.decoding.scores import Score, guessing_limit, passes_more_often
from hilbci.evidence.rule import Qualification
from hilbci.recording.entries import ScoredTrial, WatchTrial
from hilbci.session.log.stillness import WORDS, Reason

RISK = 0.05

# Fewer just-watch trials than this could not be proved to differ even from good attempts.
_ENOUGH_WATCHED = 10


class Verdict(StrEnum):
    """The values are those of the JSON key `control`."""

    SHOWN = "shown"
    PARTLY_SHOWN = "partly_shown"
    CALIBRATION_ONLY = "calibration_only"
    UNCERTAIN = "uncertain"
    NOT_SHOWN = "not_shown"
    NOT_BRAIN = "not_brain"
    NOT_HELD_OUT = "not_held_out"
    UNTESTED = "untested"


@dataclass(frozen=True)
class Tally:
    """A count of right choices, each one out of `n_classes`.

    With one cue, a trial is two choices: its cue and its rest. `abstained` are the questions
    that got no answer. They are not right, and were no guess either.
    """

    right: int
    total: int
    n_classes: int
    abstained: int = 0
    against_rest: bool = False

    @property
    def accuracy(self) -> float:
        return self.right / self.total

    @property
    def chance_limit(self) -> float:
        """The accuracy that as many guesses exceed with a probability of 5 % at most."""
        guesses = self.total - self.abstained
        if not guesses:
            return 0.0
        return round(guessing_limit(guesses, self.n_classes, RISK) * guesses) / self.total

    @property
    def above_chance(self) -> bool:
        return self.accuracy > self.chance_limit

    @property
    def too_few(self) -> bool:
        """Whether even a perfect score could be luck."""
        return self.chance_limit >= 1


def scorable(trials: Sequence[ScoredTrial]) -> list[ScoredTrial]:
    """The trials whose true class is known, with unchanged electrodes and signal that is new."""
    known = [trial for trial in trials if trial.cue]
    return [trial for trial in known if not (trial.signal_changed or trial.repeated)]


def tally_of(trials: Sequence[ScoredTrial], n_cues: int, asks: bool) -> Tally | None:
    """The score of feedback trials among so many cues or options. None if they can give none."""
    scored = scorable(trials)
    if not scored:
        return None
    if asks:
        outcomes = [trial.outcome for trial in scored]
        return Tally(outcomes.count("correct"), len(scored), n_cues, outcomes.count("undecided"))
    if any(trial.rest_would_move is not None for trial in scored):
        return _attempts_against_rests(scored)
    hits = sum(trial.decoded == trial.cue for trial in scored)
    if n_cues > 1:
        return Tally(hits, len(scored), n_cues)
    # With only one cue, a decoder that always names it is always right. So the rests count too.
    if not all(any(epoch.task == "rest" for epoch in trial.epochs) for trial in scored):
        return None
    hits += sum(trial.decoded_at_rest == REST for trial in scored)
    return Tally(hits, 2 * len(scored), 2, against_rest=True)


def _attempts_against_rests(trials: Sequence[ScoredTrial]) -> Tally:
    """An attempt is right if its evidence was enough to move, and a rest if its was not."""
    attempts = [trial for trial in trials if trial.cue != REST]
    rests = [trial.rest_would_move for trial in trials if trial.rest_would_move is not None]
    right = sum(bool(trial.would_move) for trial in attempts) + rests.count(False)
    # Standing still is right for every rest, so rests may not outnumber the attempts.
    extra_rests = max(len(rests) - len(attempts), 0)
    total = len(attempts) + len(rests)
    return Tally(max(right - extra_rests, 0), max(total - extra_rests, 1), 2, against_rest=True)


@dataclass(frozen=True)
class Findings:
    """All that a verdict rests on."""

    cues: Sequence[str]
    trials: Sequence[ScoredTrial]  # the feedback trials that were not void, as the log has them
    model: Model | None
    calibrated_here: bool
    error_rate: float | None  # set where the session asks questions
    confounds: Sequence[str] = ()  # "muscle" or "gaze", where the decoder could read them
    held_out: bool = True
    qualification: Qualification = field(default_factory=Qualification)  # of the model
    options: Sequence[str] = ()  # of a scan
    known: Sequence[ScoredTrial] = ()  # the known questions that were not void
    watched: Sequence[WatchTrial] = ()  # the just-watch trials that were not void

    @property
    def n_choices(self) -> int:
        return len(self.options or self.cues)

    @property
    def tally(self) -> Tally | None:
        """Only a living person knows their true answers, so for them the known questions count."""
        trials = self.trials
        if not any(trial.cue for trial in trials):
            trials = self.known
        return tally_of(trials, self.n_choices, self.error_rate is not None)

    @property
    def calibration(self) -> Score | None:
        if self.model is None or self.model.validation is None:
            return None
        return self.model.validation.overall

    @property
    def weak(self) -> list[str]:
        """The cues that calibration did not show to work. Questions need both."""
        found = self.qualification
        needs_both = self.error_rate is not None and not self.options
        return list(self.cues if needs_both and (found.weak or found.never_sure) else found.weak)

    @property
    def control(self) -> Verdict:
        if not self.held_out:
            return Verdict.NOT_HELD_OUT
        if self.confounds:
            return Verdict.NOT_BRAIN
        if self._is_held_for_watching:
            return Verdict.NOT_SHOWN
        tally = self.tally
        calibrated = len(self.weak) < len(set(self.cues) - {REST})
        if tally is None or tally.too_few:
            return self._from_calibration(calibrated)
        if tally.above_chance and calibrated and self._beats_watching:
            return Verdict.PARTLY_SHOWN if self.weak else Verdict.SHOWN
        calibrated_well_here = calibrated and self.calibrated_here and self.model is not None
        if tally.above_chance or calibrated_well_here:
            return Verdict.UNCERTAIN
        return Verdict.NOT_SHOWN

    def sentences(self) -> list[str]:
        """The verdict, then the figures behind it."""
        figures = [
            self._feedback_figures(),
            self._watching_figures(),
            self._left_out(),
            self._calibration_figures(),
        ]
        return [self._opening(), *filter(None, figures)]

    @property
    def _passes(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """How many attempts had enough evidence and of how many, and the same for watching."""
        attempts = [trial for trial in scorable(self.trials) if trial.cue != REST]
        watched = [trial.would_move for trial in self.watched if trial.would_move is not None]
        passed = sum(bool(trial.would_move) for trial in attempts)
        return (passed, len(attempts)), (sum(watched), len(watched))

    @property
    def _beats_watching(self) -> bool:
        (passed, attempts), (watched_passed, watched) = self._passes
        if passes_more_often(*self._passes, RISK):
            return True
        return watched < _ENOUGH_WATCHED and 2 * watched_passed * attempts <= passed * watched

    @property
    def _is_held_for_watching(self) -> bool:
        """At the end, and for long enough that the attempts as a whole prove nothing."""
        is_held = any(trial.why_still == Reason.WATCHING for trial in self.trials[-1:])
        return is_held and not passes_more_often(*self._passes, RISK)

    def _watching_figures(self) -> str:
        (passed, attempts), (watched_passed, watched) = self._passes
        if not (attempts and watched and self.held_out):
            return ""
        return (
            f"The evidence was enough in {passed} of {attempts} attempts, and in {watched_passed} "
            f"of {watched} just-watch trials."
        )

    def _from_calibration(self, calibrated: bool) -> Verdict:
        if not self.calibrated_here or self.calibration is None:
            return Verdict.UNTESTED
        if not calibrated:
            return Verdict.NOT_SHOWN
        tally = self.tally
        went_badly = tally is not None and tally.accuracy <= 1 / tally.n_classes
        answers = {trial.answer for trial in self.trials}
        if went_badly or answers == {"undecided"}:
            return Verdict.UNCERTAIN
        return Verdict.PARTLY_SHOWN if self.weak else Verdict.CALIBRATION_ONLY

    def _opening(self) -> str:
        weak = " and ".join(label.replace("_", " ") for label in self.weak)
        source = "muscle" if Reason.MUSCLE in self.confounds else "eye"
        openings = {
            Verdict.SHOWN: "The person had control.",
            Verdict.PARTLY_SHOWN: f"Control was shown only in part, and not for {weak}.",
            Verdict.CALIBRATION_ONLY: "Calibration showed control, which feedback did not test.",
            Verdict.UNCERTAIN: "Control is uncertain: calibration and feedback disagree.",
            Verdict.NOT_SHOWN: f"Control was not shown: {self._shortfall()}.",
            Verdict.NOT_BRAIN: f"Control by imagery was not shown: {source} activity followed "
            "the cue, and could explain the scores.",
            Verdict.NOT_HELD_OUT: "Control was not tested: the decoder had already learnt from "
            "this recording.",
            Verdict.UNTESTED: "This session has too few scored trials to tell whether the "
            "person had control.",
        }
        if self.control == Verdict.CALIBRATION_ONLY and self.tally:
            return "Calibration showed control, and feedback had too few trials to confirm it."
        if self.control == Verdict.UNCERTAIN and not self._beats_watching:
            return "Control is uncertain: attempts did not do clearly better than just watching."
        return openings[self.control]

    def _shortfall(self) -> str:
        tally = self.tally
        score = self.calibration
        if tally and tally.abstained == tally.total:
            return "no question was answered"
        if self._is_held_for_watching:
            return WORDS[Reason.WATCHING]
        if tally and not tally.too_few:
            return "feedback was no better than chance"
        if self.qualification.by_release_test:
            return "calibration gave no clear signal"
        if score and not score.above_chance:
            return "calibration was no better than chance"
        if self.error_rate is not None:
            return "calibration was too weak for any answer to be sure"
        return "calibration told no cue from rest"

    def _feedback_figures(self) -> str:
        if (tally := self.tally) is None:
            return ""
        limit = f"guessing can reach {tally.chance_limit:.0%}"
        if not self.held_out:
            return f"It got {tally.accuracy:.0%} right, which proves nothing."
        if self.error_rate is not None:
            kind = "questions" if any(trial.cue for trial in self.trials) else "known questions"
            if tally.abstained == tally.total:
                return f"None of {tally.total} {kind} was answered."
            wrong = tally.total - tally.right - tally.abstained
            return (
                f"Of {tally.total} {kind}, {tally.right} were answered rightly "
                f"({tally.accuracy:.0%}), {wrong} wrongly and {tally.abstained} not at all; "
                f"with as many answers, {limit}."
            )
        if tally.against_rest:
            return (
                f"With feedback, {tally.right} of {tally.total} cues and rests were recognised "
                f"({tally.accuracy:.0%}); {limit}."
            )
        return (
            f"With feedback, {tally.right} of {tally.total} trials were correct "
            f"({tally.accuracy:.0%}); {limit}."
        )

    def _left_out(self) -> str:
        count = sum(bool(trial.signal_changed) for trial in self.trials)
        sentences = []
        if count:
            sentences.append(f"{count} trial(s) are not scored, because an electrode had changed.")
        if repeats := sum(bool(trial.repeated) for trial in self.trials):
            sentences.append(f"{repeats} trial(s) are not scored, because they reused signal.")
        return " ".join(sentences)

    def _calibration_figures(self) -> str:
        if (score := self.calibration) is None or not self.held_out:
            return ""
        if self.qualification.by_release_test and self.model and self.model.proof:
            return f"{describe_proof(self.model.proof)}."
        where = "In calibration" if self.calibrated_here else "In the model's own calibration"
        return (
            f"{where}, {score.accuracy:.0%} was recognised; guessing can reach "
            f"{score.chance_limit:.0%}."
        )
