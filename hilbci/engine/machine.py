"""The paradigm engine: a `transitions` machine that walks through an agenda on a clock."""

import math
from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import pairwise, takewhile
from typing import Protocol

from transitions import Machine

from hilbci.core.clock import Clock
from hilbci.engine.agenda import Interlude, Item, State, Trial
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import STAGES, Phase

_PHASE = "phase_"
_HELD = (State.PAUSED, State.NO_SIGNAL)
# A phase that ends later than this was not shown for the time that its label claims.
_MAX_LATENESS = 0.5


class Listener(Protocol):
    def trial_started(self, trial: Trial, at: float) -> None: ...

    def state_entered(self, state: str, phase: Phase | None, at: float) -> None: ...

    def trial_ended(self, void: str | None, at: float) -> None:
        """`void` says why the trial does not count."""


class Engine:
    def __init__(
        self,
        paradigm: Paradigm,
        agenda: Sequence[Item],
        clock: Clock,
        listener: Listener,
        waits: bool = False,
    ) -> None:
        """With `waits`, someone is there to end the phases that wait."""
        self.paradigm = paradigm
        self.item: Item | None = None
        self.began = 0.0
        # Neighbouring phases with one task are one period.
        self.period_began, self.decoded_from, self.period_ends = 0.0, math.inf, math.inf
        self.starts_period = False
        self.deadline = math.inf
        self.total_trials = sum(isinstance(item, Trial) for item in agenda)
        self._trials_left = self.total_trials
        self._agenda = deque(agenda)
        self._clock, self._listener = clock, listener
        self._origin = clock.now()
        self._recorded_cues = any(isinstance(item, Interlude) and item.recorded for item in agenda)
        self._waits = waits and not self._recorded_cues
        self._machine = self._build()

    @property
    def state(self) -> str:
        return str(self._machine.state)

    @property
    def phase(self) -> Phase | None:
        if isinstance(self.item, Interlude):
            return self.paradigm.phases.get(self.item.phase)
        return self.paradigm.phases.get(self.state.removeprefix(_PHASE)) if self.item else None

    @property
    def cue(self) -> str | None:
        """The class that is asked for now. To confirm an answer takes the other one."""
        phase, trial = self.phase, self.trial
        if not (trial and phase and phase.cued):
            return None
        others = (name for name in self.paradigm.active_cues if name != trial.cue)
        return next(others) if phase.task == "confirm" else trial.cue

    @property
    def tasks_left(self) -> list[str]:
        """Those of this trial's phases, from the current one on."""
        names = self._phases_left(self.trial) if self.trial else ()
        return [self.paradigm.phases[name].task for name in names]

    @property
    def awaits_operator(self) -> bool:
        return self.phase is not None and self.deadline == math.inf

    @property
    def trial(self) -> Trial | None:
        return self.item if isinstance(self.item, Trial) else None

    @property
    def trials_done(self) -> int:
        return self.total_trials - self._trials_left

    @property
    def giving_feedback(self) -> bool:
        phase, trial = self.phase, self.trial
        return bool(phase and trial and phase.cued and trial.stage == "feedback")

    def start(self) -> None:
        self._fire("resume")

    def update(self) -> None:
        while (now := self._clock.now()) >= self.deadline:
            if now - self.deadline <= _MAX_LATENESS:
                # The next phase counts from when this one was due, so the schedule never drifts.
                self._fire("advance", self.deadline)
            elif self.trial:
                self._leave("the computer stalled", repeat=True)
                self._fire("move_on")
            else:
                self._fire("advance")

    def proceed(self) -> None:
        """What an interlude or a phase was waiting for has happened."""
        self._fire("advance")

    def extend(self, seconds: float) -> bool:
        """Give an interlude more time, unless a recording's cues cannot wait."""
        if not self._recorded_cues:
            self.deadline += seconds
        return not self._recorded_cues

    def pause(self, why: str = "paused") -> None:
        if self.state not in (*_HELD, State.FINISHED):
            self._leave(why, repeat=True)
            self._fire("pause")

    def resume(self) -> None:
        if self.state == State.PAUSED:
            self._fire("resume")

    def skip(self) -> None:
        """Drop what is running or, while held or waiting, what would run next."""
        if self.state == State.TRAINING:
            self._drop_upcoming(0)
        elif self.item is None:
            self._drop_upcoming(int(self._upcoming() == State.TRAINING))
            self._fire("move_on")
        else:
            self._leave("skipped", repeat=False)
            self._fire("move_on")

    def insert(self, items: Sequence[Item], why: str) -> None:
        """Run `items` now, and then what was left. A paused session stays paused."""
        self._leave(why, repeat=True)
        self._agenda.extendleft(reversed(items))
        added = sum(isinstance(item, Trial) for item in items)
        self.total_trials += added
        self._trials_left += added
        self._fire("move_on")

    def lose_signal(self) -> None:
        self._leave("signal lost", repeat=True)
        self._fire("lose_signal")

    def regain_signal(self) -> None:
        self._fire("regain_signal")

    def stop(self, reason: str) -> None:
        self._leave(reason, repeat=True)
        self._fire("stop")

    def _build(self) -> Machine:
        phases = [_PHASE + name for name in self.paradigm.phases]
        between = [str(state) for state in State if state not in (*_HELD, State.FINISHED)]
        machine = Machine(
            states=[*phases, *map(str, State)],
            initial=str(State.PAUSED),
            auto_transitions=False,
            ignore_invalid_triggers=True,
            after_state_change=self._enter,
        )
        sequences = [[_PHASE + name for name in self.paradigm.sequence(stage)] for stage in STAGES]
        for phase, following in dict.fromkeys(
            pair for each in sequences for pair in pairwise(each)
        ):
            machine.add_transition("advance", phase, following, partial(self._follows, following))
        running = phases + between
        to_agenda = {"advance": running, "move_on": running, "resume": [str(State.PAUSED)]}
        for trigger, sources in to_agenda.items():
            for state in dict.fromkeys(
                [*(each[0] for each in sequences), *between, str(State.FINISHED)]
            ):
                condition = partial(self._comes_next, state)
                machine.add_transition(
                    trigger, [*sources], state, condition, before=self._take_next
                )
        machine.add_transition("pause", [*running], str(State.PAUSED))
        machine.add_transition("lose_signal", [*running, str(State.PAUSED)], str(State.NO_SIGNAL))
        machine.add_transition("regain_signal", str(State.NO_SIGNAL), str(State.PAUSED))
        machine.add_transition("stop", [*running, *map(str, _HELD)], str(State.FINISHED))
        return machine

    def _phases_left(self, trial: Trial) -> tuple[str, ...]:
        """The current one first."""
        return trial.phases[trial.phases.index(self.state.removeprefix(_PHASE)) :]

    def _follows(self, state: str) -> bool:
        return self.trial is not None and [
            _PHASE + name for name in self._phases_left(self.trial)[1:2]
        ] == [state]

    def _fire(self, trigger: str, due: float | None = None) -> None:
        self._due = self._clock.now() if due is None else due
        self._machine.dispatch(trigger)

    def _onset(self) -> float:
        """A recording's cue was given at its own time; ours is given when the loop gets to it."""
        return self._due if self._recorded_cues else self._clock.now()

    def _upcoming(self) -> str:
        if not self._agenda:
            return State.FINISHED
        item = self._agenda[0]
        if isinstance(item, Interlude):
            return item.state
        too_early = item.starts_at is not None and self._origin + item.starts_at > self._due
        return State.WAITING if too_early else _PHASE + item.phases[0]

    def _comes_next(self, state: str) -> bool:
        return self._upcoming() == state

    def _take_next(self) -> None:
        self._leave(None, repeat=False)
        if self._upcoming() in (State.WAITING, State.FINISHED):
            return
        self.item = self._agenda.popleft()
        if trial := self.trial:
            if trial.starts_at is not None:
                self._due = self._origin + trial.starts_at
            self._listener.trial_started(trial, self._onset())

    def _enter(self) -> None:
        self.began, self.deadline = self._due, math.inf
        if isinstance(self.item, Trial):
            self._enter_phase(self.item)
        elif self.item:
            self.deadline = (self._origin if self.item.recorded else self._due) + self.item.duration
        elif self.state == State.WAITING and isinstance(upcoming := self._agenda[0], Trial):
            self.deadline = self._origin + (upcoming.starts_at or 0.0)
        self._listener.state_entered(self.state, self.phase, self._onset())

    def _enter_phase(self, trial: Trial) -> None:
        phases = [self.paradigm.phases[name] for name in trial.phases]
        index = len(phases) - len(self._phases_left(trial))
        phase = phases[index]
        if not (phase.wait and self._waits):
            self.deadline = self._due + trial.durations[index]
        self.starts_period = index == 0 or phases[index - 1].task != phase.task
        if self.starts_period:
            count = len(list(takewhile(lambda later: later.task == phase.task, phases[index:])))
            self.period_began, self.decoded_from = self._due, self._due + phase.decode_from
            self.period_ends = self._due + sum(trial.durations[index : index + count])

    def _leave(self, why: str | None, repeat: bool) -> None:
        """End the current item. `why` is set when it is cut short."""
        item, self.item = self.item, None
        if isinstance(item, Trial):
            left = self._phases_left(item)
            spoiled = why is not None and any(self.paradigm.phases[p].task != "none" for p in left)
            self._listener.trial_ended(
                why if spoiled else None, self._clock.now() if why else self._onset()
            )
            repeat = repeat and spoiled and not self._recorded_cues
            self._trials_left -= not repeat
        if item and repeat:
            self._agenda.appendleft(item)

    def _drop_upcoming(self, index: int) -> None:
        """Feedback needs the model, so skipping the training drops the wait after it."""
        if index >= len(self._agenda):
            return
        item = self._agenda[index]
        if isinstance(item, Trial) and (index or self.state == State.TRAINING):
            return
        self._trials_left -= isinstance(item, Trial)
        del self._agenda[index]
