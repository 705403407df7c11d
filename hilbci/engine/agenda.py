"""The order of a session: which trials, with which cues, and what lies between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

import numpy as np

from hilbci.engine.paradigm import Paradigm, Stage

StageName = Literal["calibration", "feedback"]

_RESULT_SECONDS = 5.0


class State(StrEnum):
    """The states that every paradigm has. Its phases add theirs."""

    SIGNAL_CHECK = "signal_check"
    INTRO = "intro"
    BREAK = "break"
    TRAINING = "training"
    RESULT = "result"
    WAITING = "waiting"
    PAUSED = "paused"
    NO_SIGNAL = "no_signal"
    FINISHED = "finished"


@dataclass(frozen=True)
class Interlude:
    state: State
    duration: float
    stage: StageName = "calibration"


@dataclass(frozen=True)
class Trial:
    stage: StageName
    number: int  # in its stage, from 1
    run: int  # in the session, from 1
    cue: str
    durations: tuple[float, ...]
    starts_at: float | None = None  # set where a recording dictates the time


Item = Interlude | Trial


def plan(paradigm: Paradigm, calibrate: bool, seed: int) -> list[Item]:
    rng = np.random.default_rng([seed, 1])
    agenda: list[Item] = [Interlude(State.SIGNAL_CHECK, paradigm.signal.check_duration)]
    if calibrate:
        agenda += _stage(paradigm, "calibration", 1, rng)
        agenda.append(Interlude(State.TRAINING, math.inf))
        agenda.append(Interlude(State.RESULT, _RESULT_SECONDS))
    runs = max((item.run for item in agenda if isinstance(item, Trial)), default=0)
    if runs and paradigm.feedback.trials and paradigm.calibration.trials >= paradigm.runs.trials:
        agenda.append(Interlude(State.BREAK, paradigm.runs.break_duration, "feedback"))
    return agenda + _stage(paradigm, "feedback", runs + 1, rng)


def _stage(
    paradigm: Paradigm, name: StageName, first_run: int, rng: np.random.Generator
) -> list[Item]:
    stage: Stage = getattr(paradigm, name)
    phases = [paradigm.phases[phase] for phase in paradigm.trial]
    # Dealing the cues in turn before shuffling each run balances every run and the whole.
    order = rng.permutation(list(paradigm.active_cues)).tolist()
    cues = [order[index % len(order)] for index in range(stage.trials)]
    agenda: list[Item] = []
    for run, first in enumerate(range(0, stage.trials, paradigm.runs.trials), start=first_run):
        if first:
            agenda.append(Interlude(State.BREAK, paradigm.runs.break_duration, name))
        else:
            agenda.append(Interlude(State.INTRO, stage.intro_duration, name))
        shuffled = rng.permutation(cues[first : first + paradigm.runs.trials]).tolist()
        for number, cue in enumerate(shuffled, start=first + 1):
            durations = tuple(phase.duration + rng.uniform(0, phase.jitter) for phase in phases)
            agenda.append(Trial(name, number, run, cue, durations))
    return agenda


def follow(
    paradigm: Paradigm, cues: Sequence[tuple[str, float]], n_calibration: int, end: float
) -> list[Item]:
    """An agenda whose cues fall where a recording has them: (class, seconds) in order."""
    nominal = [paradigm.phases[phase].duration for phase in paradigm.trial]
    index = paradigm.cue_index
    lead, cued, tail = nominal[:index], nominal[index], nominal[index + 1 :]
    # Where cues are close, the phases after the cue give way first, then those before the next.
    next_cues = [at for _, at in cues[1:]] + [end]
    cue_ends = [min(at + cued, limit) for (_, at), limit in zip(cues, next_cues, strict=True)]
    starts = [
        max(at - sum(lead), free) for (_, at), free in zip(cues, [0.0, *cue_ends], strict=False)
    ]
    calibration_runs = math.ceil(n_calibration / paradigm.runs.trials)
    agenda: list[Item] = [
        Interlude(State.SIGNAL_CHECK, min(paradigm.signal.check_duration, starts[0]))
    ]
    for i, ((cue, at), until) in enumerate(zip(cues, [*starts[1:], end], strict=True)):
        durations = (
            *_fit(lead, at - starts[i]),
            cue_ends[i] - at,
            *_fit(tail, until - cue_ends[i]),
        )
        stage: StageName = "calibration" if i < n_calibration else "feedback"
        before, runs_before = (i, 0) if i < n_calibration else (i - n_calibration, calibration_runs)
        run = runs_before + before // paradigm.runs.trials + 1
        agenda.append(Trial(stage, before + 1, run, cue, durations, starts[i]))
        if i + 1 == n_calibration:
            agenda.append(Interlude(State.TRAINING, math.inf))
    return agenda


def _fit(durations: Sequence[float], room: float) -> list[float]:
    total = sum(durations)
    return [duration * min(1.0, max(room, 0.0) / total) for duration in durations]
