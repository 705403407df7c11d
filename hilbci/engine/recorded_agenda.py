"""The agenda for playing a recording, whose cues come when they came."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from hilbci.engine.agenda import Interlude, Item, State, Trial, learning_between_runs
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import StageName


class _AroundCue(NamedTuple):
    """The durations of a trial's phases, in seconds, grouped by where they lie."""

    before: list[float]
    during: list[float]
    after: list[float]


def follow(
    paradigm: Paradigm,
    cues: Sequence[tuple[str, float]],
    n_calibration: int,
    end: float,
    watched: Sequence[tuple[str, float]] = (),
) -> list[Item]:
    """The agenda for playback, whose cues fall where the recording has them.

    `cues` holds each cue's class and time, in order. The first `n_calibration` of them calibrate,
    and the others give feedback. `watched` holds the just-watch trials in the same way. The times,
    and the recording's `end`, are in seconds.
    """
    timed = [
        (at, _recorded_trial(paradigm, cue, index, n_calibration))
        for index, (cue, at) in enumerate(cues)
    ]
    for cue, at in watched:
        _, nearest = min(timed[: len(cues)], key=lambda pair: abs(pair[0] - at))
        timed.append((at, replace(nearest, cue=cue, watch=True)))
    timed.sort(key=lambda pair: pair[0])
    shapes = [_around_cue(paradigm, trial.stage) for _, trial in timed]
    starts, cue_ends = _trial_bounds([at for at, _ in timed], shapes, end)
    trial_ends = [*starts[1:], end]
    check = min([paradigm.signal.check_duration, *starts[:1]])
    agenda: list[Item] = [Interlude(State.SIGNAL_CHECK, check, recorded=True)]
    for index, (at, trial) in enumerate(timed):
        shape = shapes[index]
        durations = (
            *_fit(shape.before, at - starts[index]),
            *_fit(shape.during, cue_ends[index] - at),
            *_fit(shape.after, trial_ends[index] - cue_ends[index]),
        )
        agenda.append(replace(trial, durations=durations, starts_at=starts[index]))
        following = [later for _, later in timed[index + 1 : index + 2]]
        if trial.stage == "calibration" and all(each.stage == "feedback" for each in following):
            agenda.append(Interlude(State.TRAINING, math.inf))
        elif any(each.run != trial.run for each in following):
            agenda += learning_between_runs(paradigm, trial.stage)
    return agenda


def _recorded_trial(paradigm: Paradigm, cue: str, index: int, n_calibration: int) -> Trial:
    """The trial of a recording's cue number `index`, as yet without its times."""
    stage: StageName = "calibration"
    earlier_runs = 0
    if index >= n_calibration:
        stage = "feedback"
        index -= n_calibration
        earlier_runs = math.ceil(n_calibration / paradigm.runs.trials)
    run = earlier_runs + index // paradigm.runs.trials + 1
    return Trial(stage, index + 1, run, cue, paradigm.sequence(stage), ())


def _trial_bounds(
    cue_times: Sequence[float], shapes: Sequence[_AroundCue], end: float
) -> tuple[list[float], list[float]]:
    """When each trial starts, and when its cue ends.

    Where cues are close, the phases after the cue give way first, then those before the next.
    """
    starts = []
    cue_ends = []
    next_times = [*cue_times[1:], end]
    last_cue_end = 0.0
    for at, shape, next_at in zip(cue_times, shapes, next_times, strict=False):
        starts.append(max(at - sum(shape.before), last_cue_end))
        last_cue_end = min(at + sum(shape.during), next_at)
        cue_ends.append(last_cue_end)
    return starts, cue_ends


def _around_cue(paradigm: Paradigm, stage: StageName) -> _AroundCue:
    phases = [paradigm.phases[name] for name in paradigm.sequence(stage)]
    cued = [index for index, phase in enumerate(phases) if phase.task == "cue"]
    seconds = [phase.duration for phase in phases]
    first = cued[0]
    stop = cued[-1] + 1
    return _AroundCue(seconds[:first], seconds[first:stop], seconds[stop:])


def _fit(durations: Sequence[float], room: float) -> list[float]:
    """Shorten the durations in proportion, if they would take more than `room` seconds."""
    total = sum(durations)
    return [duration * min(1.0, max(room, 0.0) / total) for duration in durations]
