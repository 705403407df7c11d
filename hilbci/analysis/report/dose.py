"""How much therapy a visit gave, whatever its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from hilbci.analysis.report.visit import Visit
from hilbci.evidence.sham import ATTEMPT
from hilbci.recording import entries


@dataclass(frozen=True)
class Dose:
    """The fields are columns of `visits.csv`, whose legend explains them."""

    calibration_trials: int
    attempts: int
    attempts_moved: int
    rests: int
    rests_would_move: int
    therapy_minutes: float
    recorded_minutes: float
    attempts_with_evidence: int

    @classmethod
    def of(cls, parts: Sequence[Visit]) -> Self:
        counts = [part.movement for part in parts if part.cues and not part.asks]
        trials = [trial for part in parts for trial in part.trials]
        given = [each for part in parts for each in part.stored.entries(entries.FeedbackGiven)]
        recorded = sum(part.stored.file.n_samples / part.stored.file.sfreq for part in parts)
        return cls(
            calibration_trials=sum(trial.stage == "calibration" for trial in trials),
            attempts=sum(each.attempts for each in counts),
            attempts_moved=sum(each.attempts_moved for each in counts),
            rests=sum(each.rests for each in counts),
            rests_would_move=sum(each.rests_would_move for each in counts),
            therapy_minutes=round(sum(map(_therapy_seconds, parts)) / 60, 2),
            recorded_minutes=round(recorded / 60, 2),
            attempts_with_evidence=sum(
                each.own_would_move for each in given if each.task == ATTEMPT
            ),
        )


def _therapy_seconds(part: Visit) -> float:
    """From the start of each feedback trial to the end of its attempt."""
    if part.asks:
        return 0.0
    trials = [trial for trial in part.trials if trial.stage == "feedback" and trial.epochs]
    samples = sum(trial.epochs[-1].stop - trial.start_sample for trial in trials)
    return samples / part.stored.file.sfreq
