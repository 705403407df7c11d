"""The agenda of a visit that is resumed: what its plan had left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hilbci.engine.agenda import Interlude, Item, State, Trial, count_trials, plan
from hilbci.engine.paradigm import Paradigm

_SHORTEST_STEERING_SECONDS = 1.0


@dataclass(frozen=True)
class Progress:
    """How far a visit has come. The first two fields are those that its plan was made from."""

    seed: int
    began_with_calibration: bool
    calibration: int | None  # the number of its last trial, or None once there is a model
    feedback: int  # the number of its last trial
    steered: float  # seconds


def remainder(paradigm: Paradigm, progress: Progress) -> list[Item]:
    """The signal check and what is left after it, with the same cues. Empty if nothing is."""
    check, *items = plan(paradigm, progress.began_with_calibration, progress.seed)
    left = _feedback_left([item for item in items if item.stage == "feedback"], progress)
    if progress.calibration is not None:
        _, *items = plan(paradigm, True, progress.seed)
        calibration = [item for item in items if item.stage == "calibration"]
        left = _after(calibration, progress.calibration) + left
    else:
        while left and _state_of(left[0]) == State.BREAK:
            del left[0]
    return [check, *left] if left else []


def _feedback_left(items: Sequence[Item], progress: Progress) -> list[Item]:
    left = _after(items, progress.feedback)
    for index, item in enumerate(left):
        if isinstance(item, Interlude) and item.state == State.SELF_PACED:
            seconds = item.duration - progress.steered
            left[index] = replace(item, duration=seconds)
            if seconds >= _SHORTEST_STEERING_SECONDS:
                return left
    return left if count_trials(left) else []


def _after(stage: Sequence[Item], number: int) -> list[Item]:
    """A stage from the end of its trial `number` on, with its instructions once more."""
    done = [
        index
        for index, item in enumerate(stage)
        if isinstance(item, Trial) and not item.is_extra and item.number <= number
    ]
    if not done:
        return list(stage)
    left = list(stage[done[-1] + 1 :])
    trials = [index for index, item in enumerate(left) if isinstance(item, Trial)]
    if not trials:
        return left
    # A look at the calibration is still due. A break, and learning from feedback, are not.
    looks = [item for item in left[: trials[0]] if isinstance(item, Interlude) and item.early]
    instructions = [item for item in stage if _state_of(item) == State.INTRO]
    return [*looks, *instructions, *left[trials[0] :]]


def _state_of(item: Item) -> State | None:
    return item.state if isinstance(item, Interlude) else None
