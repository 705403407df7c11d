"""The order of a session: which trials, with which cues, and what lies between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import StageName

_RESULT_SECONDS = 5.0


class State(StrEnum):
    """The states that every paradigm has. Its phases add theirs."""

    SIGNAL_CHECK = "signal_check"
    PRELUDE = "prelude"
    INTRO = "intro"
    BREAK = "break"
    TRAINING = "training"
    RESULT = "result"
    SELF_PACED = "self_paced"
    WAITING = "waiting"
    PAUSED = "paused"
    NO_SIGNAL = "no_signal"
    FINISHED = "finished"


@dataclass(frozen=True)
class Interlude:
    state: State
    duration: float
    stage: StageName = "calibration"
    phase: str = ""  # a prelude's step
    recorded: bool = False  # it ends when a recording has played for `duration`


@dataclass(frozen=True)
class Trial:
    stage: StageName
    number: int  # in its stage, from 1
    run: int  # in the session, from 1
    cue: str
    phases: tuple[str, ...]
    durations: tuple[float, ...]
    starts_at: float | None = None  # set where a recording dictates the time


Item = Interlude | Trial


def plan(paradigm: Paradigm, calibrate: bool, seed: int) -> list[Item]:
    rng = np.random.default_rng([seed, 1])
    agenda: list[Item] = [Interlude(State.SIGNAL_CHECK, paradigm.signal.check_duration)]
    for name in paradigm.prelude.steps if paradigm.prelude.enabled else ():
        agenda.append(Interlude(State.PRELUDE, paradigm.phases[name].duration, phase=name))
    if calibrate:
        agenda += _stage(paradigm, "calibration", 1, rng)
        agenda.append(Interlude(State.TRAINING, math.inf))
        agenda.append(Interlude(State.RESULT, _RESULT_SECONDS))
    runs = max((item.run for item in agenda if isinstance(item, Trial)), default=0)
    if runs and paradigm.has_feedback and paradigm.calibration.trials >= paradigm.runs.trials:
        agenda.append(Interlude(State.BREAK, paradigm.runs.break_duration, "feedback"))
    if paradigm.mode == "cued":
        return agenda + _stage(paradigm, "feedback", runs + 1, rng)
    agenda.append(Interlude(State.INTRO, paradigm.feedback.intro_duration, "feedback"))
    return [*agenda, Interlude(State.SELF_PACED, paradigm.self_paced.duration, "feedback")]


def another_calibration(paradigm: Paradigm, first_run: int, seed: int) -> list[Item]:
    """A whole calibration in the middle of a session, and the way back to feedback."""
    return [
        *_stage(paradigm, "calibration", first_run, np.random.default_rng([seed, 1, first_run])),
        Interlude(State.TRAINING, math.inf),
        Interlude(State.RESULT, _RESULT_SECONDS),
        Interlude(State.INTRO, paradigm.feedback.intro_duration, "feedback"),
    ]


def total_seconds(agenda: Sequence[Item]) -> float:
    seconds = 0.0
    for item in agenda:
        if isinstance(item, Trial):
            seconds = (item.starts_at or seconds) + sum(item.durations)
        elif math.isfinite(item.duration):
            seconds = item.duration + (0.0 if item.recorded else seconds)
    return seconds


def _stage(
    paradigm: Paradigm, name: StageName, first_run: int, rng: np.random.Generator
) -> list[Item]:
    stage, sequence = paradigm.stage(name), paradigm.sequence(name)
    phases = [paradigm.phases[phase] for phase in sequence]
    # Dealing the cues in turn before shuffling each run balances every run and the whole.
    order = stage.order or rng.permutation(list(paradigm.active_cues)).tolist()
    cues = [order[index % len(order)] for index in range(stage.trials)]
    agenda: list[Item] = []
    for run, first in enumerate(range(0, stage.trials, paradigm.runs.trials), start=first_run):
        if first:
            agenda.append(Interlude(State.BREAK, paradigm.runs.break_duration, name))
        else:
            agenda.append(Interlude(State.INTRO, stage.intro_duration, name))
        dealt = cues[first : first + paradigm.runs.trials]
        for number, cue in enumerate(
            dealt if stage.order else rng.permutation(dealt).tolist(), first + 1
        ):
            durations = tuple(phase.duration + rng.uniform(0, phase.jitter) for phase in phases)
            agenda.append(Trial(name, number, run, cue, sequence, durations))
    return agenda


def follow(
    paradigm: Paradigm, cues: Sequence[tuple[str, float]], n_calibration: int, end: float
) -> list[Item]:
    """An agenda whose cues fall where a recording has them: (class, seconds) in order."""
    stages: list[StageName] = [
        "calibration" if i < n_calibration else "feedback" for i in range(len(cues))
    ]
    shapes = [_around_cue(paradigm, stage) for stage in stages]
    times = [at for _, at in cues]
    # Where cues are close, the phases after the cue give way first, then those before the next.
    cue_ends = [
        min(at + sum(s[1]), limit)
        for at, s, limit in zip(times, shapes, [*times[1:], end], strict=False)
    ]
    starts = [
        max(at - sum(s[0]), free)
        for at, s, free in zip(times, shapes, [0.0, *cue_ends], strict=False)
    ]
    calibration_runs = math.ceil(n_calibration / paradigm.runs.trials)
    check = min([paradigm.signal.check_duration, *starts[:1]])
    agenda: list[Item] = [Interlude(State.SIGNAL_CHECK, check, recorded=True)]
    for i, ((cue, at), until) in enumerate(zip(cues, [*starts[1:], end], strict=False)):
        rooms = (at - starts[i], cue_ends[i] - at, until - cue_ends[i])
        durations = tuple(
            d for part, room in zip(shapes[i], rooms, strict=True) for d in _fit(part, room)
        )
        before, runs_before = (i, 0) if i < n_calibration else (i - n_calibration, calibration_runs)
        run = runs_before + before // paradigm.runs.trials + 1
        agenda.append(
            Trial(
                stages[i], before + 1, run, cue, paradigm.sequence(stages[i]), durations, starts[i]
            )
        )
        if i + 1 == n_calibration:
            agenda.append(Interlude(State.TRAINING, math.inf))
    return agenda


def _around_cue(
    paradigm: Paradigm, stage: StageName
) -> tuple[list[float], list[float], list[float]]:
    """The durations of the phases before the cue, during it and after it."""
    phases = [paradigm.phases[name] for name in paradigm.sequence(stage)]
    cued = [index for index, phase in enumerate(phases) if phase.task == "cue"]
    seconds = [phase.duration for phase in phases]
    return seconds[: cued[0]], seconds[cued[0] : cued[-1] + 1], seconds[cued[-1] + 1 :]


def _fit(durations: Sequence[float], room: float) -> list[float]:
    total = sum(durations)
    return [duration * min(1.0, max(room, 0.0) / total) for duration in durations]
