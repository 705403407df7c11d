"""How a session came out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hilbci.core.events import REST
from hilbci.decoding.model import Model
from hilbci.decoding.scores import guessing_limit, share
from hilbci.session.log.stillness import count_reasons
from hilbci.session.log.trials import TrialRecord, Trials
from hilbci.session.setup.rig import Rig
from hilbci.session.training.live_decoder import Feedback
from hilbci.session.verdict import RISK, Findings, Verdict

Ending = Literal["completed", "stopped", "fault"]


@dataclass(frozen=True)
class CalibrationResult:
    accuracy: float
    chance_limit: float
    above_chance: bool


@dataclass(frozen=True)
class FeedbackScore:
    """The score that the verdict rests on."""

    accuracy: float
    chance_limit: float
    held_out: bool


@dataclass(frozen=True)
class Outcome:
    """The fields are the JSON keys of `hilbci paradigm`."""

    status: Ending
    reason: str | None
    trials: int
    void_trials: int
    feedback_trials: int
    accuracy: float | None
    chance_limit: float | None
    rest_accuracy: float | None
    undecided: int
    answers: Sequence[str]
    wrong_answers: int | None
    commands: int
    trials_moved: int
    latency_ms: dict[str, float | None]
    dropped_frames: int | None
    calibration: CalibrationResult | None
    warnings: Sequence[str]
    control: Verdict
    verdict: str
    score: FeedbackScore | None
    why_still: Mapping[str, int]


def sum_up(
    ending: tuple[Ending, str | None],
    rig: Rig,
    trials: Trials,
    feedback: Feedback,
    commands: int,
    dropped_frames: int | None,
    warnings: Sequence[str],
) -> Outcome:
    scored = trials.valid("feedback")
    known = [record for record in scored if record.cue]
    answers = [record.answer for record in scored if record.answer]
    at_rest = [record.decoded_at_rest == REST for record in scored if record.decoded_at_rest]
    n_cues = len(rig.paradigm.active_cues)
    findings = _findings(rig, scored, feedback)
    return Outcome(
        *ending,
        trials=len(trials.valid("calibration")) + len(scored),
        void_trials=sum(bool(record.void) for record in trials.records),
        feedback_trials=len(scored),
        accuracy=share([record.decoded == record.cue for record in known]),
        chance_limit=guessing_limit(len(known), n_cues, RISK) if known and n_cues > 1 else None,
        rest_accuracy=share(at_rest),
        undecided=sum(record.outcome == "undecided" for record in scored),
        answers=answers,
        wrong_answers=sum(r.outcome == "wrong" for r in known) if answers and known else None,
        commands=commands,
        dropped_frames=dropped_frames,
        trials_moved=sum(record.commands > 0 for record in scored),
        latency_ms=latency_ms(feedback.latencies, (50, 99)),
        calibration=_calibration(feedback.model),
        warnings=tuple(warnings),
        control=findings.control,
        verdict=" ".join(findings.sentences()),
        score=_score(findings),
        why_still=count_reasons(findings.trials),
    )


def _findings(rig: Rig, scored: Sequence[TrialRecord], feedback: Feedback) -> Findings:
    paradigm = rig.paradigm
    return Findings(
        list(paradigm.active_cues),
        [record.entry for record in scored],
        feedback.model,
        feedback.calibrated_here,
        paradigm.answer.error_rate if paradigm.control == "answer" else None,
        sorted(feedback.holds.confounds_found),
        rig.fit.held_out,
    )


def _score(findings: Findings) -> FeedbackScore | None:
    if (tally := findings.tally) is None:
        return None
    return FeedbackScore(round(tally.accuracy, 6), round(tally.chance_limit, 6), findings.held_out)


def latency_ms(seconds: Sequence[float], ranks: Sequence[int]) -> dict[str, float | None]:
    return {
        f"p{rank}": round(1000 * float(np.percentile(seconds, rank)), 3) if seconds else None
        for rank in ranks
    }


def _calibration(model: Model | None) -> CalibrationResult | None:
    if model is None or model.validation is None:
        return None
    overall = model.validation.overall
    return CalibrationResult(overall.accuracy, overall.chance_limit, overall.above_chance)
