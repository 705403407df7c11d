"""The paradigm engine: a `transitions` machine that walks through an agenda on a clock."""

import math
from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Protocol

from transitions import Machine

from hilbci.core.clock import Clock
from hilbci.core.decision import Decision, Intent
from hilbci.core.events import REST
from hilbci.engine.agenda import Interlude, Item, State, Trial
from hilbci.engine.paradigm import Paradigm, Phase

_INTERLUDES = (State.SIGNAL_CHECK, State.INTRO, State.BREAK, State.TRAINING, State.RESULT)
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
        self, paradigm: Paradigm, agenda: Sequence[Item], clock: Clock, listener: Listener
    ) -> None:
        self.paradigm = paradigm
        self.item: Item | None = None
        self.began = 0.0
        self.deadline = math.inf
        self.total_trials = sum(isinstance(item, Trial) for item in agenda)
        self._trials_left = self.total_trials
        self._agenda = deque(agenda)
        self._clock, self._listener = clock, listener
        self._origin = clock.now()
        self._recorded_cues = any(isinstance(i, Trial) and i.starts_at is not None for i in agenda)
        self._phases = {f"phase_{name}": index for index, name in enumerate(paradigm.trial)}
        self._machine = self._build()

    @property
    def state(self) -> str:
        return str(self._machine.state)

    @property
    def phase(self) -> Phase | None:
        index = self._phases.get(self.state)
        return None if index is None else self.paradigm.phases[self.paradigm.trial[index]]

    @property
    def trial(self) -> Trial | None:
        return self.item if isinstance(self.item, Trial) else None

    @property
    def trials_done(self) -> int:
        return self.total_trials - self._trials_left

    @property
    def giving_feedback(self) -> bool:
        phase, trial = self.phase, self.trial
        return bool(phase and trial and phase.task == "cue" and trial.stage == "feedback")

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
        """The work that an interlude was waiting for is done."""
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

    def lose_signal(self) -> None:
        self._leave("signal lost", repeat=True)
        self._fire("lose_signal")

    def regain_signal(self) -> None:
        self._fire("regain_signal")

    def stop(self, reason: str) -> None:
        self._leave(reason, repeat=True)
        self._fire("stop")

    def intent(self, decision: Decision, taken_at: float) -> Intent | None:
        """The cued movement, while it is the likeliest class; its confidence is against rest."""
        phase, trial = self.phase, self.trial
        if not (self.giving_feedback and phase and trial) or decision.label != trial.cue:
            return None
        if taken_at < self.began + phase.decode_from:
            return None
        cued, rest = decision.probabilities[trial.cue], decision.probabilities[REST]
        return Intent(
            self.paradigm.cues[trial.cue].intent, cued / (cued + rest), taken_at, trial.cue
        )

    def _build(self) -> Machine:
        phases = list(self._phases)
        between = [str(state) for state in (*_INTERLUDES, State.WAITING)]
        machine = Machine(
            states=[*phases, *map(str, State)],
            initial=str(State.PAUSED),
            auto_transitions=False,
            ignore_invalid_triggers=True,
            after_state_change=self._enter,
        )
        for phase, following in pairwise(phases):
            machine.add_transition("advance", phase, following)
        to_agenda = {"advance": [phases[-1], *between], "move_on": phases + between}
        for trigger, sources in {**to_agenda, "resume": [str(State.PAUSED)]}.items():
            for state in (phases[0], *between, str(State.FINISHED)):
                condition = partial(self._comes_next, state)
                machine.add_transition(
                    trigger, [*sources], state, condition, before=self._take_next
                )
        running = phases + between
        machine.add_transition("pause", [*running], str(State.PAUSED))
        machine.add_transition("lose_signal", [*running, str(State.PAUSED)], str(State.NO_SIGNAL))
        machine.add_transition("regain_signal", str(State.NO_SIGNAL), str(State.PAUSED))
        machine.add_transition("stop", [*running, *map(str, _HELD)], str(State.FINISHED))
        return machine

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
        return State.WAITING if too_early else next(iter(self._phases))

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
            self.deadline = self._due + self.item.durations[self._phases[self.state]]
        elif self.item:
            # A recording's first trial does not wait for a signal check that was restarted.
            self.deadline = (
                self._origin if self._recorded_cues else self._due
            ) + self.item.duration
        elif self.state == State.WAITING and isinstance(upcoming := self._agenda[0], Trial):
            self.deadline = self._origin + (upcoming.starts_at or 0.0)
        self._listener.state_entered(self.state, self.phase, self._onset())

    def _leave(self, why: str | None, repeat: bool) -> None:
        """End the current item. `why` is set when it is cut short."""
        item, self.item = self.item, None
        if isinstance(item, Trial):
            left = self.paradigm.trial[self._phases[self.state] :]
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
