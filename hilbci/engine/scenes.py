"""What the screen shows in each state of the engine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hilbci.core.scene import Scene, Side
from hilbci.engine.agenda import Interlude, Item, State, Trial
from hilbci.engine.machine import Engine
from hilbci.engine.paradigm import Phase, Stage

_MOVEMENT_SECONDS = 2.0


@dataclass
class Surroundings:
    """What the session knows and the engine does not."""

    channels: Mapping[str, str] = field(default_factory=dict)
    hands: Mapping[Side, float] = field(default_factory=dict)
    evidence: float = 0.0
    moving: bool = False
    held: frozenset[str] = frozenset()  # intents that may not move
    result: Sequence[str] = ()
    fault: str = ""
    awaits_arming: bool = False


class Director:
    def __init__(self, engine: Engine, agenda: Sequence[Item]) -> None:
        self._engine = engine
        self._stage_sizes = {item.stage: item.number for item in agenda if isinstance(item, Trial)}
        self._sides = sorted({cue.side for cue in engine.paradigm.active_cues.values()})

    def scene(self, now: float, around: Surroundings) -> Scene:
        engine = self._engine
        progress = engine.trials_done / max(engine.total_trials, 1)
        if (trial := engine.trial) and (phase := engine.phase):
            return self._trial_scene(trial, phase, now - engine.began, around, progress)
        return replace(self._between_trials(now, around), progress=progress)

    def _trial_scene(
        self, trial: Trial, phase: Phase, elapsed: float, around: Surroundings, progress: float
    ) -> Scene:
        feedback = trial.stage == "feedback"
        cue = self._engine.paradigm.cues[trial.cue] if phase.task == "cue" else None
        hands = {side: around.hands.get(side, 0.0) if feedback else 0.0 for side in self._sides}
        example = (1 - math.cos(2 * math.pi * elapsed / _MOVEMENT_SECONDS)) / 2
        if cue and not feedback:
            hands[cue.side] = example
        caption = f"{trial.stage.capitalize()} {trial.number} of {self._stage_sizes[trial.stage]}"
        if cue and feedback and cue.intent in around.held:
            caption += " (the robot is held)"
        return Scene(
            phase.show,
            heading=cue.text if cue and cue.text else phase.text,
            cue=trial.cue if cue else None,
            side=cue.side if cue else None,
            hands=hands,
            example=example if cue and feedback else None,
            evidence=around.evidence if cue and feedback else None,
            moving=around.moving,
            caption=caption,
            progress=progress,
        )

    def _between_trials(self, now: float, around: Surroundings) -> Scene:
        engine = self._engine
        item = engine.item
        left = max(engine.deadline - now, 0.0)
        countdown = left / item.duration if isinstance(item, Interlude) and item.duration else None
        match engine.state:
            case State.SIGNAL_CHECK:
                good = not any(around.channels.values())
                lines = (
                    "Sit comfortably and keep still." if good else "Check the marked electrodes.",
                )
                return Scene("channels", "Checking the signal", lines, channels=around.channels)
            case State.INTRO if item:
                stage: Stage = getattr(engine.paradigm, item.stage)
                return Scene("message", "Get ready", (stage.instructions,), countdown=countdown)
            case State.BREAK:
                lines = (f"You may move and blink. We go on in {math.ceil(left)} s.",)
                return Scene("message", "Take a break", lines, countdown=countdown)
            case State.TRAINING:
                return Scene("message", "One moment", ("The computer is learning your signal.",))
            case State.RESULT:
                return Scene(
                    "message", "Calibration done", tuple(around.result), countdown=countdown
                )
            case State.PAUSED:
                advice = "Space goes on. N skips what comes next. Esc ends the session."
                arming = "The robot stays still until you press A." if around.awaits_arming else ""
                return Scene("message", "Paused", (around.fault, arming, advice))
            case State.NO_SIGNAL:
                notes = (around.fault, "The robot is stopped. Waiting for the signal to return.")
                return Scene("message", "No signal", notes, alert=True)
        return Scene("blank")
