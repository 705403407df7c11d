"""What the screen shows in each state of the engine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hilbci.core.channels import TAPPED
from hilbci.core.decision import Stimulus
from hilbci.core.events import REST, UNDECIDED, WATCH
from hilbci.core.phrase import joined, phrase
from hilbci.core.scene import JOINT_SPANS, REPLACEABLE, Instruction, Scene, Score, Side, Target
from hilbci.engine.agenda import Interlude, Item, State, Trial
from hilbci.engine.machine import Engine
from hilbci.engine.sections import Cue, Phase, StageName


class _Swing(NamedTuple):
    """The example movement of a joint, which is a sine wave."""

    middle: float  # degrees
    reach: float  # degrees to either side of the middle
    seconds: float  # for one cycle
    start: float  # the share of a cycle at which it begins


_SWINGS = {
    "hand": _Swing(45, 45, 2.0, -0.25),
    "wrist": _Swing(0, 50, 2.0, 0.0),
    "forearm": _Swing(0, 80, 4.0, 0.0),
}
KEY_GAP = "    "
_STAGE_NAMES = {"calibration": "Calibration", "feedback": "Feedback"}
# In self-paced mode, a simulated person rests and tries each class in turn.
_IDLE_SECONDS = 6.0
_TRYING_SECONDS = 5.0


@dataclass
class Surroundings:
    """What a scene needs from the session: the signal, the decoder and the actuators.

    A field that `Scene` has too means the same as there. `joints` holds degrees by names such as
    left_hand, `decoded` is the class that is decoded now, and `result` is the calibration's
    verdict.
    """

    channels: Mapping[str, str] = field(default_factory=dict)
    joints: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # of those joints
    score: Score = field(default_factory=Score)
    arm: tuple[float, float] | None = None
    decoded: str | None = None
    evidence: float = 0.0
    preview: float | None = None  # the evidence during a calibration, where there is any
    lean: float = 0.0
    trace: tuple[tuple[float, float], ...] = ()
    reply: str = ""  # to the present question, once it has one
    question: str = ""
    said: str = ""
    stimulus: Stimulus | None = None  # while it is to be seen
    is_calling: bool = False  # the person has called, and nobody has come yet
    moving: bool = False
    only_stimulates: bool = False  # so that nothing is known of any movement
    held: frozenset[str] = frozenset()  # classes that may not act
    result: Sequence[str] = ()
    held_instructions: str = ""  # replace those of feedback, which would promise a movement
    fault: str = ""
    awaits_arming: bool = False
    offers: Sequence[str] = ()  # further keys that the operator may press


class Director:
    """Turns the engine's state into the `Scene` that the patient should see. It draws nothing."""

    def __init__(self, engine: Engine, agenda: Sequence[Item]) -> None:
        self._engine = engine
        self._paradigm = engine.paradigm
        self._stage_sizes = {item.stage: item.number for item in agenda if isinstance(item, Trial)}
        self._stage_sizes.setdefault("calibration", engine.paradigm.calibration.trials)
        self._may_end_early = any(isinstance(item, Interlude) and item.early for item in agenda)
        self._watched_stages = {
            item.stage for item in agenda if isinstance(item, Trial) and item.watch
        }
        self._cues = {n: cue for n, cue in engine.paradigm.active_cues.items() if n != REST}
        self._sides: list[Side] = sorted({cue.side for cue in self._cues.values() if cue.side})
        word = engine.paradigm.word
        self._targets = tuple(
            Target(cue.points, cue.frequency, word(name) if engine.paradigm.selects else cue.label)
            for name, cue in self._cues.items()
            if cue.points and cue.frequency
        )

    def scene(self, now: float, around: Surroundings) -> Scene:
        """The scene at `now`, in seconds on the session's clock. Call it on the loop's thread."""
        engine = self._engine
        trial = engine.trial
        phase = engine.phase
        if engine.listens:
            scene = self._listening(now, around)
        elif trial and phase:
            scene = self._trial_scene(trial, phase, now - engine.period.began, around)
        elif engine.state == State.SELF_PACED:
            return self._steering(now, around)
        elif phase:  # a step of the prelude
            scene = Scene(phase.show, phase.text, attempt=phase.movement, own_picture=phase.picture)
        else:
            scene = self._between_trials(now, around)
        return replace(scene, progress=engine.trials_done / max(engine.total_trials, 1))

    def _trial_scene(
        self, trial: Trial, phase: Phase, elapsed: float, around: Surroundings
    ) -> Scene:
        paradigm = self._paradigm
        name = self._engine.period.cue
        live = self._engine.period.gives_feedback
        asking = paradigm.asks_questions and trial.stage == "feedback"
        # A just-watch trial looks like any other, so that only the person's task differs.
        shows_evidence = bool(name) and trial.stage == "feedback"
        held = shows_evidence and name in around.held
        scene = Scene(
            phase.show,
            heading=phase.text,
            attempt=self._attempt(name, phase),
            period=self._period(trial, phase),
            held=held,
            moving=around.moving,
            own_picture=phase.picture,
            caption=self._caption(trial, asking, held),
        )
        # A question's cue is its answer, which stays hidden unless that is known.
        is_cue = name and not (trial.offers or paradigm.has_stimuli)
        if name and is_cue and (not asking or self._is_told(trial)):
            cue = paradigm.cues[name]
            scene = replace(scene, heading=cue.text or phase.text, cue=name)
            if cue.picture and phase.show in REPLACEABLE:
                scene = replace(scene, own_picture=cue.picture)
            if name != REST:
                scene = replace(scene, direction=cue.points, shown=cue.attempt)
            evidence = around.evidence if shows_evidence else around.preview
            is_previewed = evidence is not None and not shows_evidence
            scene = replace(scene, evidence=evidence, held=held or is_previewed)
            if trial.watch:
                scene = replace(scene, heading=paradigm.watch.text, attempt="", just_watch=True)
        if self._engine.awaits_operator:
            scene = replace(scene, keys=joined(KEY_GAP, "Enter: go on", scene.keys))
        if phase.show == "stimuli":
            scene = self._with_stimuli(scene, trial, around.stimulus)
        if asking:
            scene = self._with_question(scene, trial, around)
        if phase.show == "hands":
            return self._with_hands(scene, trial, paradigm.cues[trial.cue], elapsed, around)
        if phase.show == "ball":
            return self._with_ball(scene, trial, around, asking)
        return self._with_feedback(scene, around, live, flicker=phase.task != "none")

    def _is_told(self, trial: Trial) -> bool:
        return trial.known or self._paradigm.answer.known

    def _with_stimuli(self, scene: Scene, trial: Trial, stimulus: Stimulus | None) -> Scene:
        paradigm = self._paradigm
        if paradigm.control != "flashes":
            cue = paradigm.cues[stimulus.cue] if stimulus else None
            return replace(scene, flash=cue.label, own_picture=cue.picture) if cue else scene
        places = paradigm.places
        answers = paradigm.answers
        words = tuple(paradigm.word(name) if name in answers else "" for name in places)
        lit = tuple(sorted(map(places.index, stimulus.lit))) if stimulus else ()
        is_told = trial.stage == "calibration" or self._is_told(trial)
        is_marked = is_told and "cue" in self._engine.tasks_left
        marked = places.index(trial.cue) if is_marked else None
        return replace(scene, options=words, lit=lit, marked=marked)

    def _listening(self, now: float, around: Surroundings) -> Scene:
        """A simulated person rests and gives the signal in turn."""
        began, is_trying, _ = self._turn_at(now)
        name, cue = next(iter(self._cues.items()))
        heading = "To call, imagine the movement. Then confirm it with YES."
        return Scene(
            "fixation",
            "A call cannot be heard just now." if around.held else heading,
            attempt=cue.attempt if is_trying else "",
            period=Instruction(name if is_trying else REST, began, is_feedback=True),
            said=around.said,
            caption="Listening for a call",
        )

    def _with_question(self, scene: Scene, trial: Trial, around: Surroundings) -> Scene:
        paradigm = self._paradigm
        meant = paradigm.word(paradigm.answer_for(trial.cue))
        spells = paradigm.speller.enabled
        # An old answer must not stand beside the options, as if it were this question's.
        is_clear = spells or self._engine.phase == paradigm.phases[trial.phases[0]]
        scene = replace(scene, question=around.question, said=around.said if is_clear else "")
        if around.is_calling:
            return replace(scene, picture="message", heading="Calling the carer", alert=True)
        if around.reply:
            return self._with_reply(scene, trial, around.reply)
        is_left_to_say = scene.cue is None and "cue" in self._engine.tasks_left
        if trial.call:
            scene = replace(scene, heading="Do you want to call?")
        elif self._is_told(trial) and is_left_to_say:
            template = "Please choose {answer}" if spells else "A check: please answer {answer}"
            scene = replace(scene, heading=phrase(template, answer=meant))
        if scene.picture != "options":
            return scene
        offered = self._engine.offered
        levels = paradigm.levels(trial.call)
        level = next((each for each in levels if offered in each), levels[0])
        scene = replace(scene, options=tuple(map(paradigm.word, level)))
        if offered is None:
            return scene
        direction = paradigm.answers[offered].direction if offered in paradigm.answers else None
        return replace(scene, offered=paradigm.word(offered), direction=direction)

    def _with_reply(self, scene: Scene, trial: Trial, reply: str) -> Scene:
        paradigm = self._paradigm
        word = paradigm.word(reply)
        if trial.call:
            return replace(scene, picture="message", heading="No call was made")
        if reply == UNDECIDED and scene.picture != "stimuli":
            return replace(scene, picture="message", heading=word)
        if trial.known and reply != UNDECIDED:
            # It must not look like the answer to a real question.
            lines = (
                phrase("Asked for: {answer}", answer=paradigm.word(paradigm.answer_for(trial.cue))),
                phrase("Read as: {answer}", answer=word),
            )
            return replace(scene, picture="message", heading="That was a check", lines=lines)
        if scene.picture == "options":
            return replace(scene, answer=word)
        return replace(scene, heading=word) if paradigm.selects else scene

    def _attempt(self, cue_name: str | None, phase: Phase) -> str:
        """What a simulated person does now."""
        if not cue_name:
            return phase.movement
        if cue_name == REST or self._paradigm.has_stimuli:
            return ""
        return self._paradigm.cues[cue_name].attempt

    def _period(self, trial: Trial, phase: Phase) -> Instruction | None:
        if phase.task == "none":
            return None
        period = self._engine.period
        label = WATCH if period.cue and trial.watch else period.cue or REST
        watched = trial.cue if trial.watch else ""
        return Instruction(label, period.began, period.in_feedback, watched)

    def _caption(self, trial: Trial, asking: bool, held: bool) -> str:
        if trial.watch:
            return "Just watch"
        if trial.known:
            return "Known question"
        if trial.call:
            return "Listening for a call"
        total = trial.out_of or self._stage_sizes[trial.stage]
        template = "{name} {number} of {total}"
        if trial.stage == "calibration" and self._may_end_early and not trial.out_of:
            template = "{name} {number} of {total} at most"
        name = _STAGE_NAMES[trial.stage]
        hold = "(the robot is held)"
        if asking:
            name = "Letter" if self._paradigm.speller.enabled else "Question"
            hold = "(no answer can be given)"
        caption = phrase(template, name=name, number=trial.number, total=total)
        return joined(" ", caption, hold) if held else caption

    def _with_feedback(
        self, scene: Scene, around: Surroundings, live: bool, flicker: bool
    ) -> Scene:
        """Add what the scene's picture shows of the decoder or the arm."""
        match scene.picture:
            case "smiley" if live:
                return replace(scene, lean=around.lean)
            case "arm":
                return replace(scene, arm=around.arm or (0.0, 0.0))
            case "targets":
                return replace(scene, arm=around.arm, targets=self._targets, flicker=flicker)
            case "eyes" if live and around.decoded in self._cues:
                decoded = self._cues[str(around.decoded)]
                return replace(scene, eyes_open=decoded.movement != "eyes_closed")
        return scene

    def _with_hands(
        self, scene: Scene, trial: Trial, cue: Cue, elapsed: float, around: Surroundings
    ) -> Scene:
        """In calibration the cued hand shows the movement. In feedback both follow the robot."""
        joint = _drawn_joint(cue)
        feedback = trial.stage == "feedback"
        hands = self._robot_angles(joint, around) if feedback else dict.fromkeys(self._sides, 0.0)
        if (game := self._paradigm.display.scene) != "plain":
            scene = replace(scene, game=game, score=around.score if feedback else None)
        if not (scene.direction and cue.side):
            return replace(scene, joint=joint, hands=hands, direction=None)
        swing = _SWINGS[joint]
        cycles = elapsed / swing.seconds + swing.start
        example = swing.middle + swing.reach * math.sin(2 * math.pi * cycles)
        if feedback:
            return replace(scene, joint=joint, hands=hands, direction=cue.side, example=example)
        hands[cue.side] = example
        return replace(scene, joint=joint, hands=hands, direction=cue.side)

    def _robot_angles(self, joint: str, around: Surroundings) -> dict[Side, float]:
        angles = {}
        for side in self._sides:
            name = f"{side}_{joint}"
            angles[side] = around.joints.get(name, 0.0)
            if self._paradigm.display.scene != "plain" and name in around.ranges:
                angles[side] = _enlarged(angles[side], around.ranges[name], _SWINGS[joint])
        return angles

    def _with_ball(self, scene: Scene, trial: Trial, around: Surroundings, asking: bool) -> Scene:
        """From the end of a question until its confirmation is over, the sides are swapped."""
        answer = self._paradigm.answer
        tasks = self._engine.tasks_left
        swapped = "confirm" in tasks and "cue" not in tasks
        yes_is_left = answer.yes_side == "left"
        if swapped:
            yes_is_left = not yes_is_left
        words = (answer.yes, answer.no) if yes_is_left else (answer.no, answer.yes)
        scene = replace(scene, words=words, lean=0.0)
        if not asking or scene.picture != "ball":
            return scene
        if around.held:
            # A carer would read an answer into a ball that rolls.
            return replace(scene, evidence=None)
        return replace(scene, lean=around.lean, trace=around.trace, evidence=None)

    def next_attempt_change(self, now: float) -> float:
        """When a simulated person next has something else to do, unless the state changes first."""
        if self._engine.period.task != "steer":
            return math.inf
        cycle = _IDLE_SECONDS + _TRYING_SECONDS
        into_turn = (now - self._engine.began) % cycle
        return now - into_turn + (_IDLE_SECONDS if into_turn < _IDLE_SECONDS else cycle)

    def _turn_at(self, now: float) -> tuple[float, bool, int]:
        """When a simulated person began their present task, whether it is an attempt, and which."""
        cycle = _IDLE_SECONDS + _TRYING_SECONDS
        turn, into_turn = divmod(max(now - self._engine.began, 0.0), cycle)
        is_trying = into_turn >= _IDLE_SECONDS
        return self._engine.began + turn * cycle + is_trying * _IDLE_SECONDS, is_trying, int(turn)

    def _steering(self, now: float, around: Surroundings) -> Scene:
        """The scene of self-paced mode, in which there are no cues."""
        engine = self._engine
        cues = list(self._cues.values())
        elapsed = now - engine.began
        began, is_trying, turn = self._turn_at(now)
        name = list(self._cues)[turn % len(cues)] if is_trying else REST
        attempt = self._cues[name].attempt if is_trying else ""
        period = Instruction(name, began, is_feedback=True)
        seconds_left = math.ceil(max(engine.deadline - now, 0))
        minutes, seconds = divmod(seconds_left, 60)
        caption = phrase("Self-paced, {time} left", time=f"{minutes}:{seconds:02}")
        if self._cues.keys() <= around.held:
            caption = joined(" ", caption, "(the robot is held)")
        scene = Scene(
            self._paradigm.cue_phase("feedback").show,
            self._instructions("feedback", around),
            attempt=attempt,
            period=period,
            hands=self._robot_angles(cues[0].movement, around),
            joint=_drawn_joint(cues[0]),
            moving=around.moving,
            caption=caption,
            progress=round(elapsed / max(engine.deadline - engine.began, 1e-9), 2),
        )
        return self._with_feedback(scene, around, live=True, flicker=True)

    def _instructions(self, stage: StageName, around: Surroundings) -> str:
        if stage == "feedback" and around.held_instructions:
            return around.held_instructions
        if stage == "feedback" and self._paradigm.mode == "self_paced":
            return self._paradigm.self_paced.instructions
        if stage == "feedback" and around.only_stimulates and not self._paradigm.asks_questions:
            return "Your muscles are now stimulated while you imagine the movement."
        return self._paradigm.stage(stage).instructions

    def closing(self, around: Surroundings, moved: int, attempts: int) -> Scene:
        """The last screen of a visit, with the counts of all its runs."""
        lines = [phrase("Today you made {attempts} attempts.", attempts=attempts)]
        if moved and around.only_stimulates:
            lines.append(phrase("{count} of them started the stimulation.", count=moved))
        elif moved:
            lines.append(phrase("{count} of them moved the hand.", count=moved))
        scene = Scene("message", "Thank you, that is all for today", tuple(lines), keys="")
        game = self._paradigm.display.scene
        return replace(scene, game=game, score=replace(around.score, count=moved), progress=1.0)

    def _with_summary(self, scene: Scene, score: Score) -> Scene:
        game = self._paradigm.display.scene
        if game == "plain" or not score.attempts:
            return scene
        lines: list[str] = [
            phrase("This run: {count} of {attempts}.", count=score.count, attempts=score.attempts)
        ]
        if not score.count:
            lines = [phrase("You have practised {attempts} times.", attempts=score.attempts)]
        elif score.count > score.best:
            lines.append("That is your best so far.")
        else:
            lines.append(phrase("Your best: {count}", count=score.best))
        return replace(scene, lines=(joined("  ", *lines), *scene.lines), game=game, score=score)

    def _between_trials(self, now: float, around: Surroundings) -> Scene:
        engine = self._engine
        item = engine.item
        left = max(engine.deadline - now, 0.0)
        countdown = left / item.duration if isinstance(item, Interlude) and item.duration else None
        match engine.state:
            case State.SIGNAL_CHECK:
                return _signal_check_scene(around)
            case State.INTRO if item:
                texts = [self._instructions(item.stage, around)]
                if item.stage == "calibration" and around.preview is not None:
                    texts.append("The screen shows how clear your signal is.")
                if item.stage in self._watched_stages:
                    texts.append(self._paradigm.watch.instructions)
                return Scene("message", "Get ready", tuple(texts), countdown=countdown)
            case State.BREAK:
                template = "Rest, and blink as you like. We go on in {seconds} s."
                lines = (phrase(template, seconds=math.ceil(left)),)
                scene = Scene(
                    "message", "Take a break", lines, countdown=countdown, said=around.said
                )
                return self._with_summary(scene, around.score)
            case State.TRAINING:
                return Scene("message", "One moment", ("The computer is learning your signal.",))
            case State.RESULT:
                return Scene(
                    "message", "Calibration done", tuple(around.result), countdown=countdown
                )
            case State.PAUSED:
                return _paused_scene(around)
            case State.NO_SIGNAL:
                notes = (
                    _for_the_therapist(around),
                    "Nothing moves. Waiting for the signal to return.",
                )
                return Scene("message", "No signal", notes, alert=True)
        return Scene("blank")


def _enlarged(angle: float, limits: tuple[float, float], swing: _Swing) -> float:
    """The patient's whole range fills the picture's. Where it has neutral, that stays neutral."""
    low, high = limits
    if low < 0 < high:
        return swing.reach * angle / (high if angle > 0 else -low)
    return swing.middle + swing.reach * (2 * (angle - low) / (high - low) - 1)


def _drawn_joint(cue: Cue) -> str:
    """The joint that the picture of the hands moves for this cue."""
    return cue.movement if cue.movement in JOINT_SPANS else "hand"


def _signal_check_scene(around: Surroundings) -> Scene:
    advice = "Check the marked electrodes."
    if set(around.channels.values()) <= {"", TAPPED}:
        advice = "Sit comfortably and keep still."
    return Scene("channels", "Checking the signal", (advice,), channels=around.channels)


def _paused_scene(around: Surroundings) -> Scene:
    advice = "Space goes on. N skips what comes next. Esc ends the session."
    arming = "The robot stays still until you press A." if around.awaits_arming else ""
    lines = (_for_the_therapist(around), *around.offers, arming, advice)
    return Scene("message", "Paused", lines)


def _for_the_therapist(around: Surroundings) -> str:
    """A fault's own words are not translated, and someone with one monitor needs them here."""
    return phrase("For the therapist: {cause}", cause=around.fault) if around.fault else ""
