"""An arm's tasks: picking up at a place that it has been taught, and putting down at one.

A task is only a list of goals. The supervisor asks for each step in turn, and checks it like any
other command.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from hilbci.actuators.actuator import ActuatorState, Command, RefusedError
from hilbci.actuators.advice import actuate_command
from hilbci.actuators.arm import DIRECTIONS, GRIP, RELEASE, WOBBLE_MM, Arm
from hilbci.core.errors import HilbciError

Place = tuple[float, float, float]

PICK = "pick_"
PUT = "put_"
TEACH = "teach_"

_CLEARANCE_MM = 40.0  # above the highest place, on the way between two
_GRIPPING_SECONDS = 1.0


@dataclass
class Task:
    """`goals` are those that are left: places to reach, and what the gripper is to do."""

    intent: str
    goals: deque[Place | str]
    distance: float = math.inf  # to the present goal, before the last step
    waits_until: float = 0.0

    def drop_reached(self, here: Place) -> None:
        while self.goals and not isinstance(goal := self.goals[0], str):
            if math.dist(here, goal) > 2 * WOBBLE_MM:
                break
            self.goals.popleft()
            self.distance = math.inf


class TaskArm(Arm):
    """An arm that can go to any point of its box. Its driver keeps `is_gripping` true to life."""

    places: Mapping[str, Place] = {}
    task: Task | None = None
    is_gripping = False

    def learn(self, places: Mapping[str, Place]) -> None:
        """Add these to the places that it knows."""
        self.places = {**self.places, **places}
        tasks = [kind + name for name in self.places for kind in (PICK, PUT)]
        self.intents = (*DIRECTIONS, GRIP, RELEASE, *tasks)

    def plan(self, intent: str, state: ActuatorState) -> Command:
        """For a task, this is its next step. The task goes on only with `note_step`."""
        if not intent.startswith((PICK, PUT)):
            return super().plan(intent, state)
        task = self._task_for(intent, state)
        goal = task.goals[0]
        if isinstance(goal, str):
            return super().plan(goal, state)
        here = place_of(state)
        distance = math.dist(here, goal)
        if distance > task.distance - WOBBLE_MM / 2:
            raise RefusedError("it does not follow its commands")
        share = min(1.0, self.limits["x"].step / distance)
        steps = zip("xyz", here, goal, strict=True)
        targets = {axis: self._inside(axis, at + share * (to - at)) for axis, at, to in steps}
        return Command(intent, targets, self.limits["x"].speed)

    def note_step(self, intent: str, state: ActuatorState) -> None:
        """The command that was planned from this state is sent. A task's first one begins it."""
        if not intent.startswith((PICK, PUT)):
            return
        self.task = task = self._task_for(intent, state)
        goal = task.goals[0]
        if isinstance(goal, str):
            task.goals.popleft()
            task.waits_until = self.clock.now() + _GRIPPING_SECONDS
        else:
            task.distance = math.dist(place_of(state), goal)

    def has_finished(self, state: ActuatorState) -> bool:
        """Whether its task has no goal left."""
        if self.task:
            self.task.drop_reached(place_of(state))
        return not (self.task and self.task.goals)

    def check_taught(self, name: str, intent: str) -> None:
        """Raise HilbciError if the intent is a task for a place that the arm `name` lacks."""
        place = intent.partition("_")[2]
        if intent.startswith((PICK, PUT)) and place not in self.places:
            command = actuate_command(name, TEACH + place, self.settings)
            raise HilbciError(
                f"{name} has not been taught the place {place}. Bring the arm there, and run "
                f"`{command}` in this folder."
            )

    def is_within_limits(self, place: Place) -> bool:
        return math.dist(place, tuple(map(self._inside, "xyz", place))) <= WOBBLE_MM

    def _task_for(self, intent: str, state: ActuatorState) -> Task:
        task = self.task or self._new_task(intent, state)
        task.drop_reached(place_of(state))
        return task

    def _new_task(self, intent: str, state: ActuatorState) -> Task:
        name = intent.partition("_")[2]
        picks = intent.startswith(PICK)
        if self.needs_homing:
            raise RefusedError("the arm must be homed first")
        if not self.is_within_limits(self.places[name]):
            raise RefusedError(f"the place {name} is outside its limits")
        if picks and self.is_gripping:
            raise RefusedError("it holds something, which must first be put down or let go")
        x, y, z = place_of(state)
        highest = max(place[2] for place in self.places.values())
        height = self._inside("z", max(z, highest + _CLEARANCE_MM))
        place = self.places[name]
        above = (place[0], place[1], height)
        there: list[Place | str] = [RELEASE, place, GRIP] if picks else [place, RELEASE]
        return Task(intent, deque([(x, y, height), above, *there, above]))

    def _inside(self, axis: str, position: float) -> float:
        return min(max(position, self.limits[axis].low), self.limits[axis].high)


def place_of(state: ActuatorState) -> Place:
    return state.positions["x"], state.positions["y"], state.positions["z"]
