"""A paradigm's timeline, for people to read before a visit."""

from dataclasses import dataclass
from itertools import groupby

from hilbci.engine.agenda import Interlude, Item, State, Trial, plan
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import STAGES, StageName

_STEP_NAMES = {State.INTRO: "instructions", State.RESULT: "calibration result"}


@dataclass(frozen=True)
class Step:
    name: str
    start: float
    seconds: float


@dataclass(frozen=True)
class Timeline:
    """The fields are the JSON keys of `hilbci paradigm --describe`. Jitter counts by its mean."""

    description: str
    cues: dict[str, str]
    trials: int
    total_seconds: float
    steps: list[Step]
    phases: dict[StageName, list[Step]]


def timeline(paradigm: Paradigm, calibrate: bool) -> Timeline:
    agenda = [
        i for i in plan(paradigm, calibrate, 0) if isinstance(i, Trial) or i.state != State.TRAINING
    ]
    trials = [item for item in agenda if isinstance(item, Trial)]
    phases = {
        stage: _in_turn([(name, _mean(paradigm, name)) for name in paradigm.sequence(stage)])
        for stage in STAGES
        if any(trial.stage == stage for trial in trials)
    }
    lengths: list[tuple[str, float]] = []
    for name, group in groupby(agenda, _name):
        items = list(group)
        seconds = sum(
            i.duration if isinstance(i, Interlude) else _end(phases[i.stage]) for i in items
        )
        lengths.append(
            (f"{name}: {len(items)} trials" if isinstance(items[0], Trial) else name, seconds)
        )
    steps = _in_turn(lengths)
    markers = {name: cue.marker for name, cue in paradigm.active_cues.items()}
    return Timeline(paradigm.description, markers, len(trials), _end(steps), steps, phases)


def _mean(paradigm: Paradigm, name: str) -> float:
    return paradigm.phases[name].duration + paradigm.phases[name].jitter / 2


def _name(item: Item) -> str:
    if isinstance(item, Trial):
        return f"run {item.run}, {item.stage}"
    return _STEP_NAMES.get(item.state, item.state.replace("_", " "))


def _end(steps: list[Step]) -> float:
    return round(steps[-1].start + steps[-1].seconds, 6) if steps else 0.0


def _in_turn(lengths: list[tuple[str, float]]) -> list[Step]:
    steps: list[Step] = []
    for name, seconds in lengths:
        steps.append(Step(name, _end(steps), round(seconds, 6)))
    return steps
