"""What the screen shows in each state of the engine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hilbci.core.channels import TAPPED
from hilbci.core.events import REST
from hilbci.core.scene import JOINT_SPANS, Scene, Side, Target
from hilbci.engine.agenda import Interlude, Item, State, Trial
from hilbci.engine.machine import Engine
from hilbci.engine.sections import Cue, Phase

# The middle and the reach of the example movement in degrees, its seconds, and where it starts.
_SWINGS = {"hand": (45, 45, 2.0, -0.25), "wrist": (0, 50, 2.0, 0.0), "forearm": (0, 80, 4.0, 0.0)}
# Left to itself, a simulated person rests and tries each class in turn.
_IDLE_SECONDS, _TRYING_SECONDS = 6.0, 5.0


@dataclass
class Surroundings:
    """What the session knows and the engine does not."""

    channels: Mapping[str, str] = field(default_factory=dict)
    joints: Mapping[str, float] = field(default_factory=dict)
    arm: tuple[float, float] | None = None
    decoded: str | None = None
    evidence: float = 0.0
    lean: float = 0.0
    trace: tuple[tuple[float, float], ...] = ()
    undecided: bool = False
    moving: bool = False
    held: frozenset[str] = frozenset()  # classes that may not act
    result: Sequence[str] = ()
    fault: str = ""
    awaits_arming: bool = False
    offers: Sequence[str] = ()  # further keys that the operator may press


class Director:
    def __init__(self, engine: Engine, agenda: Sequence[Item]) -> None:
        self._engine, self._paradigm = engine, engine.paradigm
        self._stage_sizes = {item.stage: item.number for item in agenda if isinstance(item, Trial)}
        self._stage_sizes.setdefault("calibration", engine.paradigm.calibration.trials)
        self._cues = {n: cue for n, cue in engine.paradigm.active_cues.items() if n != REST}
        self._sides: list[Side] = sorted({cue.side for cue in self._cues.values() if cue.side})
        self._targets = tuple(
            Target(cue.points, cue.frequency, cue.label)
            for cue in self._cues.values()
            if cue.points and cue.frequency
        )

    def scene(self, now: float, around: Surroundings) -> Scene:
        engine = self._engine
        if (trial := engine.trial) and (phase := engine.phase):
            scene = self._trial_scene(trial, phase, now - engine.period_began, around)
        elif engine.state == State.SELF_PACED:
            return self._steering(now, around)
        elif step := engine.phase:
            scene = Scene(step.show, step.text, attempt=step.movement)
        else:
            scene = self._between_trials(now, around)
        return replace(scene, progress=engine.trials_done / max(engine.total_trials, 1))

    def _trial_scene(
        self, trial: Trial, phase: Phase, elapsed: float, around: Surroundings
    ) -> Scene:
        paradigm, name = self._paradigm, self._engine.cue
        cue, live = paradigm.cues[name] if name else None, self._engine.giving_feedback
        asking = paradigm.asks_questions and trial.stage == "feedback"
        shown = cue if not asking or paradigm.answer.known else None
        kind = "Question" if asking else trial.stage.capitalize()
        caption = f"{kind} {trial.number} of {self._stage_sizes[trial.stage]}"
        if live and name in around.held:
            caption += " (no answer can be given)" if asking else " (the robot is held)"
        scene = Scene(
            phase.show,
            heading=shown.text if shown and shown.text else phase.text,
            cue=name if shown else None,
            direction=shown.points if shown and name != REST else None,
            attempt=cue.attempt if cue and name != REST else "" if cue else phase.movement,
            evidence=around.evidence if live and shown else None,
            moving=around.moving,
            caption=caption,
        )
        if self._engine.awaits_operator:
            scene = replace(scene, keys=f"Enter: go on    {scene.keys}")
        if phase.show == "hands":
            return self._with_hands(scene, trial, paradigm.cues[trial.cue], elapsed, around)
        if phase.show == "ball":
            return self._with_ball(scene, trial, around, asking)
        return self._dressed(scene, around, live, flicker=phase.task != "none")

    def _dressed(self, scene: Scene, around: Surroundings, live: bool, flicker: bool) -> Scene:
        match scene.picture:
            case "smiley":
                return replace(scene, lean=around.lean if live else None)
            case "arm":
                return replace(scene, arm=around.arm or (0.0, 0.0))
            case "targets":
                return replace(scene, arm=around.arm, targets=self._targets, flicker=flicker)
            case "eyes" if live and around.decoded in self._cues:
                return replace(
                    scene, eyes_open=self._cues[str(around.decoded)].movement != "eyes_closed"
                )
        return scene

    def _with_hands(
        self, scene: Scene, trial: Trial, cue: Cue, elapsed: float, around: Surroundings
    ) -> Scene:
        joint = cue.movement if cue.movement in JOINT_SPANS else "hand"
        feedback = trial.stage == "feedback"
        hands = {side: around.joints.get(f"{side}_{joint}", 0.0) * feedback for side in self._sides}
        middle, reach, seconds, start = _SWINGS[joint]
        example = middle + reach * math.sin(2 * math.pi * (elapsed / seconds + start))
        if scene.direction and cue.side and not feedback:
            hands[cue.side] = example
        direction = cue.side if scene.direction else None
        return replace(
            scene,
            joint=joint,
            hands=hands,
            direction=direction,
            example=example if direction and feedback else None,
        )

    def _with_ball(self, scene: Scene, trial: Trial, around: Surroundings, asking: bool) -> Scene:
        """From the end of a question until its confirmation is over, the sides are swapped."""
        answer, tasks = self._paradigm.answer, self._engine.tasks_left
        swapped = "confirm" in tasks and "cue" not in tasks
        words = (answer.yes, answer.no)
        scene = replace(
            scene, words=words if (answer.yes_side == "left") != swapped else words[::-1], lean=0.0
        )
        if not asking:
            return scene
        if around.undecided:
            return replace(scene, picture="message", heading=answer.undecided)
        if around.held:
            # A carer would read an answer into a ball that rolls.
            return replace(scene, evidence=None)
        return replace(scene, lean=around.lean, trace=around.trace, evidence=None)

    def _steering(self, now: float, around: Surroundings) -> Scene:
        engine, cues = self._engine, list(self._cues.values())
        turn, within = divmod(max(now - engine.began, 0.0), _IDLE_SECONDS + _TRYING_SECONDS)
        held = " (the robot is held)" if self._cues.keys() <= around.held else ""
        minutes, seconds = divmod(math.ceil(max(engine.deadline - now, 0)), 60)
        scene = Scene(
            self._paradigm.cue_phase("feedback").show,
            self._paradigm.self_paced.instructions,
            attempt=cues[int(turn) % len(cues)].attempt if within >= _IDLE_SECONDS else "",
            hands={
                side: around.joints.get(f"{side}_{cues[0].movement}", 0.0) for side in self._sides
            },
            joint=cues[0].movement if cues[0].movement in JOINT_SPANS else "hand",
            moving=around.moving,
            caption=f"Self-paced, {minutes}:{seconds:02} left{held}",
            progress=round((now - engine.began) / max(engine.deadline - engine.began, 1e-9), 2),
        )
        return self._dressed(scene, around, live=True, flicker=True)

    def _between_trials(self, now: float, around: Surroundings) -> Scene:
        engine = self._engine
        item = engine.item
        left = max(engine.deadline - now, 0.0)
        countdown = left / item.duration if isinstance(item, Interlude) and item.duration else None
        match engine.state:
            case State.SIGNAL_CHECK:
                good = set(around.channels.values()) <= {"", TAPPED}
                lines = (
                    "Sit comfortably and keep still." if good else "Check the marked electrodes.",
                )
                return Scene("channels", "Checking the signal", lines, channels=around.channels)
            case State.INTRO if item:
                paradigm = engine.paradigm
                free = item.stage == "feedback" and paradigm.mode == "self_paced"
                text = (paradigm.self_paced if free else paradigm.stage(item.stage)).instructions
                return Scene("message", "Get ready", (text,), countdown=countdown)
            case State.BREAK:
                lines = (f"Rest, and blink as you like. We go on in {math.ceil(left)} s.",)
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
                return Scene("message", "Paused", (around.fault, *around.offers, arming, advice))
            case State.NO_SIGNAL:
                notes = (around.fault, "Nothing moves. Waiting for the signal to return.")
                return Scene("message", "No signal", notes, alert=True)
        return Scene("blank")
