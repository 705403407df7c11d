"""The paradigm engine: a `transitions` machine that walks through an agenda on a clock."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, takewhile
from typing import Protocol

from transitions import Machine

from hilbci.core.clock import Clock
from hilbci.core.decision import Period
from hilbci.core.events import REST, TARGET
from hilbci.engine.agenda import Interlude, Item, State, Trial, count_trials
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.sections import STAGES, Phase, StageName

_PHASE = "phase_"
_HELD = (State.PAUSED, State.NO_SIGNAL)
# A phase that ends later than this was not shown for the time that its label claims.
_MAX_LATENESS = 0.5


class Listener(Protocol):
    """What the engine tells its session. Every call comes on the session loop's thread.

    `at` is a time on the session's clock, in seconds.
    """

    def trial_before(self, trial: Trial) -> Trial | None:
        """`trial` is due. Return an extra one with the same phases that must come first, if any."""

    def trial_started(self, trial: Trial, at: float) -> None:
        """A trial begins. `state_entered` follows for its first phase."""

    def state_entered(self, state: str, phase: Phase | None, at: float) -> None:
        """The engine is now in `state`. `phase` is None outside a trial or a prelude."""

    def trial_ended(self, void: str | None, at: float) -> None:
        """The trial is over. `void` is None if it counts, and otherwise says why not."""

    def next_turn(self) -> int | None:
        """A question's cued period is about to end. Return the turn to run next, or None to go on.

        A turn is one attempt at the answer, or an index into the trial's `offers`.
        """


class Engine:
    """Walks through an agenda, one item after another, and tells a listener of each change.

    Its state is a `State`, or "phase_NAME" during a trial. It begins paused. It has no thread of
    its own and no lock: the session loop calls `update` and every other method. A request that
    makes no sense in the current state, such as `resume` while running, is ignored.

    `began` and `deadline` bound the current state, in seconds on the session's clock. Neighbouring
    phases with the same task form one `period`, and so does each state between the trials.
    """

    def __init__(
        self,
        paradigm: Paradigm,
        agenda: Sequence[Item],
        clock: Clock,
        listener: Listener,
        waits: bool = False,
    ) -> None:
        """`waits` says that an operator is present to end the phases that wait for Enter."""
        self.paradigm = paradigm
        self.item: Item | None = None
        self.began = 0.0
        self.period = Period()
        self.starts_period = False
        self._turn = 0  # of the present question
        self._goes_back_to: str | None = None  # the phase with which the next turn begins
        self.deadline = math.inf
        self.total_trials = count_trials(agenda)
        self._trials_left = self.total_trials
        self._agenda = deque(agenda)
        self._clock = clock
        self._listener = listener
        self._origin = clock.now()
        self._recorded_cues = any(isinstance(item, Interlude) and item.recorded for item in agenda)
        self._waits = waits and not self._recorded_cues
        self._repeats = {
            last: paradigm.repeated_phases(last) for last in paradigm.sequence("feedback")
        }
        self._machine = self._build()

    @property
    def state(self) -> str:
        return str(self._machine.state)

    @property
    def phase(self) -> Phase | None:
        """The current phase of a trial or step of the prelude, or else None."""
        if isinstance(self.item, Interlude):
            return self.paradigm.phases.get(self.item.phase)
        if self.item is None:
            return None
        return self.paradigm.phases.get(self.state.removeprefix(_PHASE))

    @property
    def offered(self) -> str | None:
        """The option whose turn it is in a scan, or None."""
        trial = self.trial
        if not (trial and trial.offers):
            return None
        name = self.state.removeprefix(_PHASE)
        if any(name in repeated for repeated in self._repeats.values()):
            return trial.offers[self._turn]
        return None

    @property
    def tasks_left(self) -> list[str]:
        """The task of each phase that is left in this trial, beginning with the current one."""
        if self.trial is None:
            return []
        return [self.paradigm.phases[name].task for name in self._phases_left(self.trial)]

    @property
    def awaits_operator(self) -> bool:
        """Whether the current phase lasts until the operator presses Enter."""
        return self.phase is not None and self.deadline == math.inf

    @property
    def listens(self) -> bool:
        """Whether the current phase lasts until the person gives the signal for a call."""
        return bool(self.trial and self.trial.call and self.period.task == "steer")

    @property
    def takes_question(self) -> bool:
        """Whether this is a trial for which an operator asks a question, and then presses Enter."""
        trial = self.trial
        if not (trial and self._waits and self.paradigm.asks_questions) or trial.call:
            return False
        return any(self.paradigm.phases[name].wait for name in trial.phases)

    @property
    def trial(self) -> Trial | None:
        return self.item if isinstance(self.item, Trial) else None

    @property
    def trials_done(self) -> int:
        return self.total_trials - self._trials_left

    def start(self) -> None:
        """Begin the first item of the agenda."""
        self._fire("resume")

    def update(self) -> None:
        """Move past every deadline that the clock has reached. Call it on each turn of the loop.

        A trial whose phase ends more than half a second late is cut short, as by a pause.
        """
        while True:
            now = self._clock.now()
            if now < self.deadline:
                return
            if now - self.deadline <= _MAX_LATENESS:
                # The next phase counts from when this one was due, so the schedule never drifts.
                self._choose_turn()
                self._fire("advance", self.deadline)
            elif self.trial:
                self._leave("the computer stalled", repeat=True)
                self._fire("move_on")
            else:
                self._fire("advance")

    def proceed(self) -> None:
        """End the current phase or interlude now, because what it waited for has happened."""
        self._fire("advance")

    def end_turn(self) -> None:
        """End the current phase now, as if its time had run out."""
        self._choose_turn()
        self._fire("advance")

    def extend(self, seconds: float) -> bool:
        """Give an interlude more time, and return whether that was possible.

        It is not possible in playback, where the recording fixes the time of each cue.
        """
        if self._recorded_cues:
            return False
        self.deadline += seconds
        return True

    def pause(self, why: str = "paused") -> None:
        """Pause. A trial that this spoils is void for the reason `why`, and runs again later."""
        if self.state not in (*_HELD, State.FINISHED):
            self._leave(why, repeat=True)
            self._fire("pause")

    def resume(self) -> None:
        """Go on after a pause, with the next item of the agenda."""
        if self.state == State.PAUSED:
            self._fire("resume")

    def skip(self) -> None:
        """Drop the current item. While paused or waiting, drop the one that would run next.

        Training itself is never dropped; the interlude after it is dropped in its place.
        """
        if self.state == State.TRAINING:
            self._drop_upcoming(0)
        elif self.item is None:
            self._drop_upcoming(1 if self._upcoming() == State.TRAINING else 0)
            self._fire("move_on")
        else:
            self._leave("skipped", repeat=False)
            self._fire("move_on")

    def insert(self, items: Sequence[Item], why: str) -> None:
        """Run `items` now, and then what was left. A paused session stays paused."""
        self._leave(why, repeat=self.state != State.RESULT)
        self._agenda.extendleft(reversed(items))
        self._count(count_trials(items))
        self._fire("move_on")

    def end_calibration(self) -> None:
        """Drop what is left of the calibration, so that its result comes next."""
        dropped: list[Item] = []
        while self._agenda and not _is_last_training(self._agenda[0]):
            dropped.append(self._agenda.popleft())
        if self._agenda:
            self._agenda.popleft()
        self._count(-count_trials(dropped))
        # Each break stands before a run that now never begins.
        n_runs = sum(isinstance(item, Interlude) and item.state == State.BREAK for item in dropped)
        last_run = max((item.run for item in dropped if isinstance(item, Trial)), default=0)
        for index in range(len(self._agenda)):
            item = self._agenda[index]
            if isinstance(item, Trial) and item.run > last_run:
                self._agenda[index] = replace(item, run=item.run - n_runs)

    def lose_signal(self) -> None:
        """Cut the current item short, and hold until `regain_signal`."""
        self._leave("signal lost", repeat=True)
        self._fire("lose_signal")

    def regain_signal(self) -> None:
        """Leave the no-signal state for a pause, which the operator must end."""
        self._fire("regain_signal")

    def stop(self, reason: str) -> None:
        """Finish for good. A trial that this spoils is void for `reason`."""
        self._leave(reason, repeat=True)
        self._fire("stop")

    def _choose_turn(self) -> None:
        """As a phase runs out: go back for another turn, if the question is still open."""
        trial = self.trial
        if trial is None or trial.stage != "feedback" or self._recorded_cues:
            return
        repeated = self._repeats[self.state.removeprefix(_PHASE)]
        if not repeated:
            return
        turn = self._listener.next_turn()
        self._turn = turn or 0
        if turn is not None:
            self._goes_back_to = _PHASE + repeated[0]

    def _count(self, added_trials: int) -> None:
        self.total_trials += added_trials
        self._trials_left += added_trials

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
        sequences = [self._phase_states(stage) for stage in STAGES]

        # Within a trial, "advance" leads to the next phase. These transitions are tried first.
        neighbours: list[tuple[str, str]] = []
        for sequence in sequences:
            neighbours.extend(pairwise(sequence))
        for last, repeated in self._repeats.items():
            if repeated:
                neighbours.append((_PHASE + last, _PHASE + repeated[0]))
        for phase, next_phase in dict.fromkeys(neighbours):
            machine.add_transition("advance", phase, next_phase, partial(self._follows, next_phase))

        # Otherwise a trigger leads to the state in which the agenda's next item begins.
        running = phases + between
        first_phases = [sequence[0] for sequence in sequences]
        openings = dict.fromkeys([*first_phases, *between, str(State.FINISHED)])
        to_agenda = {"advance": running, "move_on": running, "resume": [str(State.PAUSED)]}
        for trigger, sources in to_agenda.items():
            for state in openings:
                condition = partial(self._comes_next, state)
                machine.add_transition(
                    trigger, [*sources], state, condition, before=self._take_next
                )

        machine.add_transition("pause", [*running], str(State.PAUSED))
        machine.add_transition("lose_signal", [*running, str(State.PAUSED)], str(State.NO_SIGNAL))
        machine.add_transition("regain_signal", str(State.NO_SIGNAL), str(State.PAUSED))
        machine.add_transition("stop", [*running, *map(str, _HELD)], str(State.FINISHED))
        return machine

    def _phase_states(self, stage: StageName) -> list[str]:
        return [_PHASE + name for name in self.paradigm.sequence(stage)]

    def _phases_left(self, trial: Trial) -> tuple[str, ...]:
        """The names of the trial's remaining phases, beginning with the current one."""
        current = trial.phases.index(self.state.removeprefix(_PHASE))
        return trial.phases[current:]

    def _follows(self, state: str) -> bool:
        """Whether `state` is the next phase of the current trial."""
        if self.trial is None:
            return False
        if self._goes_back_to:
            return state == self._goes_back_to
        left = self._phases_left(self.trial)
        return len(left) > 1 and _PHASE + left[1] == state

    def _fire(self, trigger: str, due: float | None = None) -> None:
        """Send the machine a trigger. The next state counts from `due`, by default from now."""
        if due is None:
            due = self._clock.now()
        self._due = due
        self._machine.dispatch(trigger)

    def _onset(self) -> float:
        """The time to report for a change: the recorded one in playback, and otherwise now."""
        return self._due if self._recorded_cues else self._clock.now()

    def _upcoming(self) -> str:
        """The state in which the agenda's next item begins."""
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
        self._turn = 0
        if self.trial and (extra := self._listener.trial_before(self.trial)):
            self._agenda.appendleft(self.item)
            self.item = extra
        trial = self.trial
        if trial:
            if trial.starts_at is not None:
                self._due = self._origin + trial.starts_at
            self._listener.trial_started(trial, self._onset())

    def _enter(self) -> None:
        self.began = self._due
        self.deadline = math.inf
        if self.trial is None:
            self.period = Period("steer" if self.state == State.SELF_PACED else "none")
            self.starts_period = True
        if isinstance(self.item, Trial):
            self._enter_phase(self.item)
        elif self.item and self.item.recorded:
            self.deadline = self._origin + self.item.duration
        elif self.item:
            self.deadline = self._due + self.item.duration
        elif self.state == State.WAITING:
            upcoming = self._agenda[0]
            if isinstance(upcoming, Trial):
                self.deadline = self._origin + (upcoming.starts_at or 0.0)
        self._listener.state_entered(self.state, self.phase, self._onset())

    def _enter_phase(self, trial: Trial) -> None:
        phases = [self.paradigm.phases[name] for name in trial.phases]
        index = len(phases) - len(self._phases_left(trial))
        phase = phases[index]
        listens = trial.call and index == 0
        if not (listens or (phase.wait and self._waits)):
            self.deadline = self._due + trial.durations[index]
        is_new_task = index == 0 or phases[index - 1].task != phase.task
        self.starts_period = is_new_task or self._goes_back_to is not None or self.listens
        self._goes_back_to = None
        if self.starts_period:
            same_task = takewhile(lambda later: later.task == phase.task, phases[index:])
            count = len(list(same_task))
            self.period = Period(
                "steer" if listens else phase.task,
                self._cue_in(trial, phase),
                began=self._due,
                decoded_from=self._due + phase.decode_from,
                ends=self._due + sum(trial.durations[index : index + count]),
                in_feedback=trial.stage == "feedback",
                watch=trial.watch,
                trial_cue=trial.cue,
                turn=self._turn,
                offers=trial.offers,
                call=trial.call,
            )

    def _cue_in(self, trial: Trial, phase: Phase) -> str | None:
        if not phase.cued:
            return None
        if self.paradigm.has_stimuli:
            return TARGET
        if trial.offers:
            is_taken = self.paradigm.leads_to(str(self.offered), trial.cue)
            return next(iter(self.paradigm.active_cues)) if is_taken else REST
        if phase.task != "confirm":
            return trial.cue
        return next(name for name in self.paradigm.active_cues if name != trial.cue)

    def _leave(self, why: str | None, repeat: bool) -> None:
        """End the current item. `why` is set when it is cut short.

        With `repeat`, the item goes back to the front of the agenda.
        """
        item = self.item
        self.item = None
        if isinstance(item, Trial):
            self._end_trial(item, why, repeat)
        elif item and repeat:
            self._agenda.appendleft(item)

    def _end_trial(self, trial: Trial, why: str | None, repeat: bool) -> None:
        """A trial that is cut short is spoiled only if it still had a phase to decode."""
        tasks = [self.paradigm.phases[name].task for name in self._phases_left(trial)]
        spoiled = why is not None and any(task != "none" for task in tasks)
        void = why if spoiled else None
        if why:
            self._listener.trial_ended(void, self._clock.now())
        else:
            self._listener.trial_ended(void, self._onset())
        # A recording cannot give the same cue again.
        if repeat and spoiled and not self._recorded_cues:
            self._agenda.appendleft(trial)
        else:
            self._trials_left -= count_trials([trial])

    def _drop_upcoming(self, index: int) -> None:
        """Remove the agenda's item at `index`, unless it is a trial that follows the training."""
        if index >= len(self._agenda):
            return
        item = self._agenda[index]
        if isinstance(item, Trial):
            follows_training = index > 0 or self.state == State.TRAINING
            if follows_training:
                return
            self._trials_left -= count_trials([item])
        del self._agenda[index]


def _is_last_training(item: Item) -> bool:
    return isinstance(item, Interlude) and item.state == State.TRAINING and not item.early
