"""The order of a session: which trials, with which cues, and what lies between them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from hilbci.core.events import REST
from hilbci.engine.definition import CALL_OPTIONS
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import StageName

_RESULT_SECONDS = 5.0
_TRIALS_BETWEEN_LOOKS = 10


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
    """A part of the session that is not a trial, such as a break.

    `duration` is in seconds, and infinite where the session itself says when it is over.
    """

    state: State
    duration: float
    stage: StageName = "calibration"
    phase: str = ""  # a prelude's step
    recorded: bool = False  # it ends when a recording has played for `duration`
    early: bool = False  # a training after which calibration goes on, unless control is shown


@dataclass(frozen=True)
class Trial:
    """One cue, with the names of its phases and how many seconds each lasts, jitter included."""

    stage: StageName
    number: int  # in its stage, from 1
    run: int  # in the session, from 1
    cue: str
    phases: tuple[str, ...]
    durations: tuple[float, ...]
    starts_at: float | None = None  # set where a recording dictates the time
    watch: bool = False  # the person only watches. It has the number of a trial beside it.
    out_of: int = 0  # the last number in its stage, where that is not the agenda's own
    known: bool = False  # a question whose answer is told. It too has a neighbour's number.
    call: bool = False  # it listens for a call, and has that confirmed. The same holds for it.
    # A scan's options in the order of their turns, for every round. Its `cue` is the one meant.
    offers: tuple[str, ...] = ()

    @property
    def is_extra(self) -> bool:
        """Whether it comes on top of the trials that are set, and is counted apart."""
        return self.watch or self.known or self.call


Item = Interlude | Trial


def plan(paradigm: Paradigm, calibrate: bool, seed: int) -> list[Item]:
    """The agenda of a live session. The same seed gives the same cues and the same jitter."""
    rng = np.random.default_rng([seed, 1])
    agenda: list[Item] = [Interlude(State.SIGNAL_CHECK, paradigm.signal.check_duration)]
    if paradigm.prelude.enabled:
        for name in paradigm.prelude.steps:
            agenda.append(Interlude(State.PRELUDE, paradigm.phases[name].duration, phase=name))
    if calibrate:
        agenda += _with_looks(paradigm, _stage(paradigm, "calibration", 1, rng))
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
    rng = np.random.default_rng([seed, 1, first_run])
    return [
        *_with_looks(paradigm, _stage(paradigm, "calibration", first_run, rng)),
        Interlude(State.TRAINING, math.inf),
        Interlude(State.RESULT, _RESULT_SECONDS),
        Interlude(State.INTRO, paradigm.feedback.intro_duration, "feedback"),
    ]


def more_calibration(paradigm: Paradigm, done: int, run: int, seed: int) -> list[Item]:
    """One more run of calibration after `done` trials of it, and the way back to feedback."""
    count = paradigm.runs.trials
    one_run = paradigm.calibration.model_copy(update={"trials": count, "least_trials": 0})
    items = another_calibration(paradigm.model_copy(update={"calibration": one_run}), run, seed)
    for index, item in enumerate(items):
        if isinstance(item, Trial):
            items[index] = replace(item, number=done + item.number, out_of=done + count)
    return items


def known_question(
    paradigm: Paradigm, before: Trial, other_than: str | None, rng: np.random.Generator
) -> Trial:
    """One more known question, to come just `before` a real one, for any answer but that."""
    cues = [cue for cue in paradigm.choices if paradigm.answer_for(cue) != other_than]
    question = replace(before, cue=str(rng.choice(cues)), known=True, call=False)
    return _with_offers(paradigm, question, rng) if paradigm.scans else question


def call_trial(paradigm: Paradigm, before: Trial, rng: np.random.Generator) -> Trial:
    """The listening for a call, to come just `before` a real question."""
    return _with_offers(paradigm, replace(before, cue=CALL_OPTIONS[0], call=True), rng)


def count_trials(agenda: Iterable[Item]) -> int:
    """How many trials there are, without the extra ones."""
    return sum(isinstance(item, Trial) and not item.is_extra for item in agenda)


def seconds_in_further_turns(paradigm: Paradigm, agenda: Iterable[Item]) -> float:
    """The most that questions can add to `total_seconds`, by needing all their rounds."""
    n_trials = sum(isinstance(item, Trial) and item.stage == "feedback" for item in agenda)
    return n_trials * (paradigm.most_turns - 1) * paradigm.turn_seconds


def total_seconds(agenda: Sequence[Item]) -> float:
    """How long the agenda lasts, leaving out what has no fixed length, such as training."""
    seconds = 0.0
    for item in agenda:
        if isinstance(item, Trial):
            start = item.starts_at or seconds
            seconds = start + sum(item.durations)
        elif not math.isfinite(item.duration):
            continue
        elif item.recorded:
            seconds = item.duration
        else:
            seconds += item.duration
    return seconds


def _stage(
    paradigm: Paradigm, name: StageName, first_run: int, rng: np.random.Generator
) -> list[Item]:
    """A stage's trials in runs, with instructions before the first run and breaks between."""
    stage = paradigm.stage(name)
    sequence = paradigm.sequence(name)
    phases = [paradigm.phases[phase] for phase in sequence]
    # Dealing the cues in turn before shuffling each run balances every run and the whole.
    order = stage.order or rng.permutation(paradigm.dealt_in(name)).tolist()
    cues = [order[index % len(order)] for index in range(stage.trials)]
    agenda: list[Item] = []
    for run, first in enumerate(range(0, stage.trials, paradigm.runs.trials), start=first_run):
        if first:
            agenda += learning_between_runs(paradigm, name)
            agenda.append(Interlude(State.BREAK, paradigm.runs.break_duration, name))
        else:
            agenda.append(Interlude(State.INTRO, stage.intro_duration, name))
        dealt = cues[first : first + paradigm.runs.trials]
        if not stage.order:
            dealt = rng.permutation(dealt).tolist()
        for number, cue in enumerate(dealt, start=first + 1):
            durations = tuple(phase.duration + rng.uniform(0, phase.jitter) for phase in phases)
            agenda.append(Trial(name, number, run, cue, sequence, durations))
    # Spawning draws nothing, so the trials that are set do not depend on the extra ones.
    (own_rng,) = rng.spawn(1)
    agenda = _with_extras(paradigm, name, agenda, own_rng)
    if paradigm.scans and name == "feedback":
        return [
            _with_offers(paradigm, item, own_rng) if isinstance(item, Trial) else item
            for item in agenda
        ]
    return agenda


def _with_offers(paradigm: Paradigm, trial: Trial, rng: np.random.Generator) -> Trial:
    offers: list[str] = []
    for level in paradigm.levels(trial.call):
        for _ in range(paradigm.answer.rounds):
            offers += rng.permutation(level).tolist()
    return replace(trial, offers=tuple(offers))


def learning_between_runs(paradigm: Paradigm, stage: StageName) -> list[Item]:
    """The training between two runs of feedback, where there is one."""
    if stage == "feedback" and paradigm.judges_trials:
        return [Interlude(State.TRAINING, math.inf, stage)]
    return []


def _with_extras(
    paradigm: Paradigm, stage: StageName, agenda: Sequence[Item], rng: np.random.Generator
) -> list[Item]:
    """Put a just-watch trial, or a known question, at a random place in each group of trials."""
    asks = paradigm.asks_questions
    every = paradigm.trials_per_watching(stage) or paradigm.trials_per_known_question(stage)
    if not every:
        return list(agenda)
    n_groups = paradigm.stage(stage).trials // every
    names = [name for name in paradigm.choices if name != REST]
    cues: list[str] = []
    while len(cues) < n_groups:
        cues += rng.permutation(names).tolist()
    places = rng.integers(every + 1, size=n_groups)
    result: list[Item] = []
    for item in agenda:
        result.append(item)
        if not isinstance(item, Trial) or item.number > every * n_groups:
            continue
        group, place = divmod(item.number - 1, every)
        extra = replace(item, cue=cues[group], watch=not asks, known=asks)
        if places[group] == place:
            result.insert(-1, extra)
        elif places[group] == every == place + 1:
            result.append(extra)
    return result


def _with_looks(paradigm: Paradigm, calibration: Sequence[Item]) -> list[Item]:
    """Add the trainings at which a calibration may end early."""
    stage = paradigm.calibration
    if not (stage.least_trials and (paradigm.judges_trials or paradigm.scans)):
        return list(calibration)
    result = list(calibration)
    for number in range(stage.least_trials, stage.trials, _TRIALS_BETWEEN_LOOKS):
        places = [
            index
            for index, item in enumerate(result)
            if isinstance(item, Trial) and item.number == number
        ]
        result.insert(places[-1] + 1, Interlude(State.TRAINING, math.inf, early=True))
    return result
