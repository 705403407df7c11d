"""A paradigm's timeline, for people to read before a visit."""

from dataclasses import dataclass
from itertools import groupby

from hilbci.engine.agenda import Interlude, Item, State, Trial, count_trials, plan
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import STAGES, StageName

_STEP_NAMES = {State.INTRO: "instructions", State.RESULT: "calibration result"}


@dataclass(frozen=True)
class Step:
    """A stretch of a session or a trial. `start` is in seconds from the beginning of that."""

    name: str
    start: float
    seconds: float


@dataclass(frozen=True)
class Timeline:
    """A session in outline, for `hilbci paradigm --describe`, whose JSON has these keys.

    A phase with jitter is counted at its mean length, and a question with only its first turn.
    """

    description: str
    cues: dict[str, str]
    trials: int
    total_seconds: float
    steps: list[Step]
    phases: dict[StageName, list[Step]]


def timeline(paradigm: Paradigm, calibrate: bool) -> Timeline:
    """The outline of a session. Training is left out, since its length is not known."""
    agenda = [item for item in plan(paradigm, calibrate, 0) if not _is_training(item)]
    trials = [item for item in agenda if isinstance(item, Trial)]
    phases: dict[StageName, list[Step]] = {}
    for stage in STAGES:
        if any(trial.stage == stage for trial in trials):
            means = [(name, _mean(paradigm, name)) for name in paradigm.sequence(stage)]
            phases[stage] = _in_turn(means)
    lengths: list[tuple[str, float]] = []
    for name, group in groupby(agenda, _name):
        items = list(group)
        seconds = sum(_seconds(item, phases) for item in items)
        if isinstance(items[0], Trial):
            lengths.append((f"{name}: {_counted(items)}", seconds))
        else:
            lengths.append((name, seconds))
    steps = _in_turn(lengths)
    markers = {name: cue.marker for name, cue in paradigm.active_cues.items()}
    return Timeline(paradigm.description, markers, count_trials(trials), _end(steps), steps, phases)


def _counted(run: list[Item]) -> str:
    n_trials = count_trials(run)
    if n_trials == len(run):
        return f"{n_trials} trials"
    if any(isinstance(item, Trial) and item.known for item in run):
        return f"{n_trials} trials, and {len(run) - n_trials} with a known answer"
    return f"{n_trials} trials, and {len(run) - n_trials} to just watch"


def _is_training(item: Item) -> bool:
    return isinstance(item, Interlude) and item.state == State.TRAINING


def _seconds(item: Item, phases: dict[StageName, list[Step]]) -> float:
    return item.duration if isinstance(item, Interlude) else _end(phases[item.stage])


def _mean(paradigm: Paradigm, name: str) -> float:
    return paradigm.phases[name].duration + paradigm.phases[name].jitter / 2


def _name(item: Item) -> str:
    if isinstance(item, Trial):
        return f"run {item.run}, {item.stage}"
    return _STEP_NAMES.get(item.state, item.state.replace("_", " "))


def _end(steps: list[Step]) -> float:
    return round(steps[-1].start + steps[-1].seconds, 6) if steps else 0.0


def _in_turn(lengths: list[tuple[str, float]]) -> list[Step]:
    """Lay named lengths end to end, from 0 s."""
    steps: list[Step] = []
    for name, seconds in lengths:
        steps.append(Step(name, _end(steps), round(seconds, 6)))
    return steps
