"""Whether a person may act: one frozen value, which only `apply` changes.

Every event is logged, so a resumption gets the same permit by applying them again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from hilbci.session.safety.events import (
    IN_FEEDBACK,
    Answered,
    Calibrated,
    CheckGivenUp,
    ConfoundsTested,
    ControlShown,
    ElectrodesCompared,
    Event,
    Hold,
    Inherited,
    KnownAsked,
    LimitsAccepted,
    LineConfirmed,
    ModelAccepted,
    ModelTaken,
    ProofWithdrawn,
    Started,
    TrialJudged,
)
from hilbci.session.safety.known_checks import KnownChecks
from hilbci.session.safety.watch_checks import WatchChecks

# The only events that can end each hold. They end it unless they find its cause again.
ENDED_BY: Mapping[Hold, tuple[type[Event], ...]] = {
    Hold.NO_MODEL: (ModelTaken, Calibrated),
    Hold.NO_CONTROL: (ModelTaken, Calibrated, ControlShown),
    Hold.NEVER_SURE: (ModelTaken, Calibrated),
    Hold.OTHER_MODEL: (ModelAccepted, Calibrated),
    Hold.DECODER_FAILED: (ModelTaken, Calibrated),
    Hold.ELECTRODES: (ElectrodesCompared, Calibrated),
    Hold.MUSCLE_IN_CALIBRATION: (Calibrated,),
    Hold.GAZE_IN_CALIBRATION: (Calibrated,),
    Hold.MUSCLE_IN_FEEDBACK: (ConfoundsTested, Calibrated),
    Hold.GAZE_IN_FEEDBACK: (ConfoundsTested, Calibrated),
    Hold.WATCHING: (TrialJudged, Calibrated),
    Hold.NOT_CHECKED: (KnownAsked,),
    Hold.KNOWN_FAILED: (KnownAsked,),
    Hold.SAME_ANSWERS: (KnownAsked, Calibrated),
    Hold.DEFAULT_LIMITS: (LimitsAccepted, Started),
    Hold.TRIGGER_LINE: (LineConfirmed, Started),
}
# These keep a real robot from being armed. A simulated one still moves.
ON_ARMING = frozenset({Hold.OTHER_MODEL, Hold.DEFAULT_LIMITS, Hold.TRIGGER_LINE})
# These hold only real questions, since it is the known ones that end them.
ON_ANSWERS = frozenset({Hold.NOT_CHECKED, Hold.KNOWN_FAILED, Hold.SAME_ANSWERS})


@dataclass(frozen=True)
class Permit:
    """It starts with nothing allowed. A waived hold keeps its cause, for a later session."""

    causes: frozenset[Hold] = frozenset({Hold.NO_MODEL, Hold.NOT_CHECKED})
    waived: frozenset[Hold] = frozenset()
    weak: frozenset[str] = frozenset()  # the cues that NO_CONTROL holds
    confound_trials: int = 0  # how many feedback trials showed the muscles or the eyes
    checks: KnownChecks = field(default_factory=KnownChecks)
    watching: WatchChecks = field(default_factory=WatchChecks)

    @cached_property
    def holds(self) -> frozenset[Hold]:
        return self.causes - self.waived

    @property
    def may_arm(self) -> bool:
        return not self.holds & ON_ARMING

    def on_movement(self, cue: str) -> frozenset[Hold]:
        """Why this cue moves nothing, if it does not."""
        holds = self.holds - ON_ARMING - ON_ANSWERS
        return holds if cue in self.weak else holds - {Hold.NO_CONTROL}

    def on_question(self, is_known: bool = False) -> frozenset[Hold]:
        """Why a question gets no answer. With one weak cue, all would get the other's."""
        holds = self.holds - {Hold.DEFAULT_LIMITS, Hold.TRIGGER_LINE}
        return holds - ON_ANSWERS if is_known else holds


def apply(permit: Permit, event: Event) -> Permit:
    """The permit after this event."""
    after = replace(_with_details(permit, event), watching=_watching(permit.watching, event))
    found = {*event.found, *after.checks.holds}
    if after.watching.has_failed:
        found.add(Hold.WATCHING)
    if isinstance(event, ConfoundsTested) and event.trials < permit.confound_trials:
        # Fewer trials than showed a cause cannot show that it is gone.
        found |= permit.causes
    kept = {hold for hold in permit.causes if not isinstance(event, ENDED_BY[hold])}
    return replace(after, causes=frozenset(kept | found))


def _with_details(permit: Permit, event: Event) -> Permit:
    checks = permit.checks
    match event:
        case Started():
            return replace(permit, waived=frozenset(event.waived))
        case ModelTaken() | ProofWithdrawn():
            return replace(permit, weak=frozenset(event.weak))
        case Calibrated():
            checks = checks.after_calibration()
            return replace(permit, weak=frozenset(event.weak), confound_trials=0, checks=checks)
        case KnownAsked():
            return replace(permit, checks=checks.after_known(event))
        case CheckGivenUp():
            return replace(permit, checks=checks.failed())
        case Answered():
            return replace(permit, checks=checks.after_answer(event))
        case ConfoundsTested() | Inherited():
            if Hold.KNOWN_FAILED in event.found:
                checks = checks.failed()
            return replace(permit, confound_trials=_confound_trials(permit, event), checks=checks)
    return permit


def _watching(checks: WatchChecks, event: Event) -> WatchChecks:
    if Hold.WATCHING in event.found:
        return replace(checks, has_failed=True)
    if isinstance(event, Calibrated):
        return WatchChecks()
    return checks.after(event) if isinstance(event, TrialJudged) else checks


def _confound_trials(permit: Permit, event: ConfoundsTested | Inherited) -> int:
    if set(event.found) & set(IN_FEEDBACK.values()):
        return max(permit.confound_trials, event.trials)
    return permit.confound_trials
