"""How a session came out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hilbci.core.events import REST, UNDECIDED
from hilbci.decoding.scores import guessing_limit, share
from hilbci.devices.device import Reuse
from hilbci.evidence.rule import Forecast, Qualification
from hilbci.session.counts import KnownCounts, MovementCounts
from hilbci.session.interfaces import Ending
from hilbci.session.log.stillness import count_reasons
from hilbci.session.log.trial_record import TrialRecord
from hilbci.session.log.trials import Trials
from hilbci.session.safety.history import confounds_in
from hilbci.session.setup.rig import Rig
from hilbci.session.training.in_use import ModelInUse
from hilbci.session.transcript import Spelling
from hilbci.session.verdict import RISK, Findings, Verdict


@dataclass(frozen=True)
class CalibrationResult:
    """The model's cross-validated score."""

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
    """The fields are the JSON keys of `hilbci paradigm`, which docs/commands.md explains."""

    status: Literal["completed", "stopped", "fault"]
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
    movement: MovementCounts | None
    watch_trials: int
    assembled: Reuse | None
    forecast: Forecast | None
    known_questions: KnownCounts | None
    spelling: Spelling | None
    best_run: int


def findings_of(rig: Rig, trials: Trials, in_use: ModelInUse) -> Findings:
    """What a live session knows for its verdict. A report finds the same in the recording."""
    model = in_use.decoder.model
    return Findings(
        cues=list(rig.paradigm.active_cues),
        trials=[record.entry for record in trials.valid("feedback")],
        model=model,
        calibrated_here=in_use.decoder.calibrated_here,
        error_rate=rig.paradigm.answer.error_rate if rig.paradigm.asks_questions else None,
        confounds=confounds_in(in_use.keeper.events),
        held_out=rig.fit.held_out,
        qualification=rig.rule.qualification(model) if model else Qualification(),
        options=list(rig.paradigm.answers),
        known=[record.entry for record in trials.ended_since(0) if record.trial.known],
        watched=[record.watch_entry for record in trials.ended_since(0) if record.trial.watch],
    )


def sum_up(
    rig: Rig,
    ending: Ending,
    trials: Trials,
    findings: Findings,
    commands: int,
    latencies: Sequence[float],
    dropped_frames: int | None,
    warnings: Sequence[str],
    written: str,
    best_run: int,
) -> Outcome:
    """`latencies` are in seconds, one for each decision. `written` is a speller's text."""
    feedback = trials.valid("feedback")
    cued = [record for record in feedback if record.cue]
    rests = [record.decoded_at_rest for record in feedback if record.decoded_at_rest]
    movement = None
    if feedback and findings.error_rate is None:
        movement = MovementCounts.of(findings.trials, findings.watched, rig.device.info.sfreq)
    spelling = None
    if rig.paradigm.speller.enabled:
        seconds = sum(record.stop - record.start for record in feedback) / rig.device.info.sfreq
        spelling = Spelling.of(written, findings.trials, seconds)
    return Outcome(
        status=ending.status,
        reason=ending.reason,
        trials=len(trials.valid("calibration")) + len(feedback),
        void_trials=sum(bool(record.void) and not record.trial.call for record in trials.records),
        feedback_trials=len(feedback),
        accuracy=share([record.decoded == record.cue for record in cued]),
        chance_limit=_chance_limit(len(cued), findings.n_choices),
        rest_accuracy=share([decoded == REST for decoded in rests]),
        undecided=sum(record.outcome == UNDECIDED for record in feedback),
        answers=[record.answer for record in feedback if record.answer],
        wrong_answers=_wrong_answers(feedback),
        commands=commands,
        dropped_frames=dropped_frames,
        trials_moved=sum(record.commands > 0 for record in feedback),
        latency_ms=latency_ms(latencies, (50, 99)),
        calibration=_calibration(findings),
        warnings=tuple(warnings),
        control=findings.control,
        verdict=" ".join(findings.sentences()),
        score=_score(findings),
        why_still=count_reasons(findings.trials),
        movement=movement,
        watch_trials=len(findings.watched),
        assembled=rig.reuse(),
        forecast=rig.rule.forecast,
        known_questions=KnownCounts.of(findings.known),
        spelling=spelling,
        best_run=best_run,
    )


def latency_ms(seconds: Sequence[float], ranks: Sequence[int]) -> dict[str, float | None]:
    """Percentiles in milliseconds, under keys such as p50. Each is None without a decision."""
    if not seconds:
        return {f"p{rank}": None for rank in ranks}
    return {f"p{rank}": round(1000 * float(np.percentile(seconds, rank)), 3) for rank in ranks}


def _chance_limit(n_trials: int, n_cues: int) -> float | None:
    return None if n_trials == 0 or n_cues < 2 else guessing_limit(n_trials, n_cues, RISK)


def _wrong_answers(feedback: Sequence[TrialRecord]) -> int | None:
    """None where no question was asked, or no true answer is known."""
    was_asked = any(record.answer for record in feedback)
    known = [record for record in feedback if record.cue]
    if not (was_asked and known):
        return None
    return sum(record.outcome == "wrong" for record in known)


def _score(findings: Findings) -> FeedbackScore | None:
    tally = findings.tally
    if tally is None:
        return None
    return FeedbackScore(round(tally.accuracy, 6), round(tally.chance_limit, 6), findings.held_out)


def _calibration(findings: Findings) -> CalibrationResult | None:
    score = findings.calibration
    if score is None:
        return None
    return CalibrationResult(score.accuracy, score.chance_limit, score.above_chance)
