"""Why nothing moved, or no answer came, although the person tried."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from enum import StrEnum

from hilbci.recording.entries import ScoredTrial


class Reason(StrEnum):
    """The values are stored in recordings. Where several apply, the first is given."""

    DECODER_FAILED = "decoder_failed"
    SIGNAL_CHANGED = "signal_changed"
    MUSCLE = "muscle"
    GAZE = "gaze"
    OTHER_MODEL = "other_model"
    NO_CONTROL = "no_control"
    WATCHING = "watching"
    KNOWN_FAILED = "known_failed"
    NOT_CHECKED = "not_checked"
    NOT_ARMED = "not_armed"
    TOO_LATE = "too_late"
    LIMIT = "limit"
    NOT_FOLLOWING = "not_following"
    NO_CLEAN_SIGNAL = "no_clean_signal"
    NOT_READY = "not_ready"
    WEAK_EVIDENCE = "weak_evidence"
    NOT_RECOGNISED = "not_recognised"


WORDS: Mapping[str, str] = {
    Reason.DECODER_FAILED: "the decoder had failed",
    Reason.SIGNAL_CHANGED: "an electrode had changed since calibration",
    Reason.MUSCLE: "muscles followed the cue",
    Reason.GAZE: "the eyes followed the cue",
    Reason.OTHER_MODEL: "the model did not fit this session, and was not accepted",
    Reason.NO_CONTROL: "calibration was too weak",
    Reason.WATCHING: "just watching did as well as an attempt",
    Reason.KNOWN_FAILED: "the known questions had failed",
    Reason.NOT_CHECKED: "the known questions had not passed yet",
    Reason.NOT_ARMED: "the robot was not armed",
    Reason.TOO_LATE: "the signal arrived too late",
    Reason.LIMIT: "the robot was at a limit",
    Reason.NOT_FOLLOWING: "the robot did not take or follow its commands",
    Reason.NO_CLEAN_SIGNAL: "there was no clean signal",
    Reason.NOT_READY: "the robot was not ready for another step",
    Reason.WEAK_EVIDENCE: "the evidence was too weak or too brief",
    Reason.NOT_RECOGNISED: "the attempt was not recognised",
}
# These lie with the person's signal. Any other reason is one that the operator can mend.
ORDINARY = (Reason.WEAK_EVIDENCE, Reason.NOT_RECOGNISED)
BURST_REMEDY = (
    "Lower the sender's block size. For an OpenBCI dongle, set its port's latency timer to 1 ms."
)

_ORDER = list(Reason)
_REFUSALS = {
    "disarmed": Reason.NOT_ARMED,
    "stopped": Reason.NOT_ARMED,
    "too old": Reason.TOO_LATE,
    "low confidence": Reason.WEAK_EVIDENCE,
    "busy": Reason.NOT_READY,
    "refractory": Reason.NOT_READY,
    "rate limit": Reason.NOT_READY,
    "it does not follow its commands": Reason.NOT_FOLLOWING,
    "its driver has no command for it": Reason.NOT_FOLLOWING,
    "no actuator performs it": Reason.NOT_FOLLOWING,
    "no program is listening": Reason.NOT_FOLLOWING,
}
_REMEDIES = {
    Reason.NOT_ARMED: "Press A when it is safe to move.",
    Reason.TOO_LATE: f"Close other programs. {BURST_REMEDY}",
    Reason.LIMIT: "Check its position and its limits.",
    Reason.NOT_FOLLOWING: "Check that it is switched on and free to move.",
}
_REFUSALS_BEFORE_WARNING = 2


def reason_for(refusal: str) -> Reason | None:
    """What one of the supervisor's refusals means. A hold has a reason of its own."""
    return None if refusal == "held" else _REFUSALS.get(refusal, Reason.LIMIT)


def first_of(reasons: Collection[Reason]) -> Reason | None:
    return min(reasons, key=_ORDER.index, default=None)


def count_reasons(trials: Iterable[ScoredTrial]) -> dict[str, int]:
    """In how many trials each reason applied, the commonest first."""
    counts = Counter(trial.why_still for trial in trials if trial.why_still)
    return dict(counts.most_common())


def explain(counts: Mapping[str, int]) -> str:
    """As in "the robot was not armed (3 trials)"."""
    return "; ".join(
        f"{WORDS.get(reason, reason)} ({count} trial{'s' * (count != 1)})"
        for reason, count in counts.items()
    )


class RepeatedRefusals:
    """Finds the refusals that the operator must hear of. One alone may be a hiccup."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str | None, str]] = Counter()

    def warning_for(self, actuator: str | None, refusal: str) -> str | None:
        """Each refusal gets one warning, when it comes again."""
        reason = reason_for(refusal)
        if reason not in _REMEDIES:
            return None
        self._counts[actuator, refusal] += 1
        if self._counts[actuator, refusal] != _REFUSALS_BEFORE_WARNING:
            return None
        cause = WORDS[reason]
        if reason in (Reason.LIMIT, Reason.NOT_FOLLOWING):
            cause = refusal  # the actuator's own words say more
        name = actuator or "The robot"
        return f"{name} keeps refusing to move: {cause}. {_REMEDIES[reason]}"
