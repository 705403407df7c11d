"""Puts the session's state before the patient, the simulated person and the operator."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import cast

from hilbci.core.scene import Action, Scene, Sound
from hilbci.devices.device import Viewer
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.engine.scenes import Director, Surroundings
from hilbci.engine.sections import Phase
from hilbci.session.control.answer import UNDECIDED
from hilbci.session.interfaces import Operator, Screen, Status
from hilbci.session.interlock import Interlock
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import WORDS, Reason
from hilbci.session.quality.signal_check import SignalCheck
from hilbci.session.setup.rig import Rig
from hilbci.session.training.live_decoder import Feedback
from hilbci.session.verdict import weak_cues

_FRAME_SECONDS = 1 / 60
_HEADLESS_SECONDS = 0.05
_COST_DECAY = 0.98
_OFFERS = {
    Action.ACCEPT_MODEL: "M accepts the model.",
    Action.CALIBRATE: "C calibrates again.",
    Action.RESTORE_RANGE: "R gives the robot its full range again.",
}


class Presenter:
    """Frames are paced in real time; a change of state is shown at once."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        interlock: Interlock,
        feedback: Feedback,
        log: SessionLog,
        operator: Operator,
        screen: Screen | None,
    ) -> None:
        self.fault = ""
        self._rig, self._interlock, self._feedback = rig, interlock, feedback
        self._supervisor, self._engine, self._log = interlock.supervisor, engine, log
        self._operator, self._screen = operator, screen
        self._director = Director(engine, rig.agenda)
        self._viewer = rig.device if isinstance(rig.device, Viewer) else None
        self._interval = _FRAME_SECONDS if screen else _HEADLESS_SECONDS
        self._due, self._can_wait = 0.0, False
        self._cost = 0.0  # of drawing a frame, at its recent worst
        self._sound: Sound | None = None

    @property
    def next_frame(self) -> float:
        """When, on the session's clock, the loop should come back for the next frame."""
        now = self._rig.clock.now()
        wait = max(self._due - time.perf_counter(), self._interval / 20)
        return now + wait * self._rig.speed

    def state_changed(self, phase: Phase | None, answer: str | None) -> None:
        self._due, self._can_wait = 0.0, False
        self._sound = cast("Sound | None", answer) or self._sound_of(phase)

    def present(self, check: SignalCheck, offers: Callable[[], Sequence[Action]]) -> None:
        engine, clock = self._engine, self._rig.clock
        if self._viewer and engine.state == State.SELF_PACED:
            # By the samples, so that the simulated person does the same at any speed.
            self._viewer.watch(
                self._director.scene(self._log.time_of(self._log.n_samples), Surroundings())
            )
        if (moment := time.perf_counter()) < self._due:
            return
        # A decision must not wait for a frame, so frames give way to the next block.
        if self._can_wait and (clear := self._log.timing.clear_from(moment, self._cost)) > moment:
            self._due = clear
            return
        self._due, self._can_wait = moment + self._interval, True
        around = self._surroundings(check.problems if engine.state == State.SIGNAL_CHECK else {})
        offered = offers()
        around.offers = [
            *self._supervisor.narrowed.values(),
            " ".join(_OFFERS[action] for action in offered),
        ]
        scene = self._director.scene(clock.now(), around)
        if answer := next(filter(None, (link.state.text for link in self._supervisor.links)), ""):
            scene = replace(scene, answer=answer)
        if self._interlock.awaits_arming:
            scene = replace(scene, keys=f"Not armed.    A: arm    {scene.keys}")
        if self._viewer and engine.state != State.SELF_PACED:
            self._viewer.watch(scene)
        if self._screen:
            self._show(self._screen, scene, moment)
        self._sound = None
        self._operator.update(
            Status(
                scene,
                engine.trials_done,
                engine.total_trials,
                engine.state,
                engine.awaits_operator,
                self._supervisor.mode,
                self._interlock.awaits_arming,
                around.joints,
                self._hold(),
                tuple(action.value for action in offered),
            )
        )

    def _hold(self) -> str:
        holds = self._feedback.holds
        if holds.signal_changed:
            return self._feedback.guard.change
        if reason := holds.present_reason:
            return WORDS[reason]
        return WORDS[Reason.OTHER_MODEL] if holds.mismatches else ""

    def _show(self, screen: Screen, scene: Scene, began: float) -> None:
        if self._sound:
            screen.play(self._sound)
        if screen.show(scene):
            self._cost = min(
                max(time.perf_counter() - began, _COST_DECAY * self._cost), self._interval
            )
            frame = screen.refresh.frame if screen.refresh and scene.flicker else None
            self._log.recorder.add_frame(
                self._rig.clock.now(), self._log.sample_at(self._rig.clock.now()), frame
            )
        if screen.refresh and scene.flicker:
            self._due, self._can_wait = screen.refresh.draw_at, False

    def _sound_of(self, phase: Phase | None) -> Sound | None:
        if phase is None or phase.sound == "none":
            return None
        if phase.sound != "cue":
            return phase.sound
        paradigm, trial, cue = self._rig.paradigm, self._engine.trial, self._engine.cue
        if paradigm.control != "answer":
            return paradigm.cues[cue].sound if cue else "beep"
        told = trial and (trial.stage == "calibration" or paradigm.answer.known)
        return paradigm.meaning(trial.cue) if trial and told else "beep"

    def _surroundings(self, channels: Mapping[str, str]) -> Surroundings:
        feedback = self._feedback
        return Surroundings(
            channels=channels,
            joints=self._supervisor.positions(),
            arm=self._arm(),
            decoded=feedback.meter.decoded,
            evidence=feedback.meter.evidence,
            lean=(feedback.questions or feedback.meter).lean,
            trace=feedback.questions.trace if feedback.questions else (),
            undecided=feedback.answer == UNDECIDED,
            moving=self._supervisor.moving,
            held=feedback.holds.held,
            result=self._result() if self._engine.state == State.RESULT else (),
            fault=self.fault,
            awaits_arming=self._interlock.awaits_arming,
        )

    def _arm(self) -> tuple[float, float] | None:
        for link in self._supervisor.links:
            limits, at = link.actuator.limits, link.state.positions
            if {"y", "z"} <= limits.keys() & at.keys():
                left, up = (
                    2 * (at[a] - limits[a].low) / (limits[a].high - limits[a].low) - 1 for a in "yz"
                )
                return -left, up
        return None

    def _result(self) -> list[str]:
        if (model := self._feedback.model) is None or model.validation is None:
            return []
        overall, held = model.validation.overall, self._feedback.holds.held
        figures = (
            f"{overall.accuracy:.0%} recognised. Guessing can reach {overall.chance_limit:.0%}."
        )
        effect = (
            "no question will be answered"
            if self._feedback.questions
            else "the robot will stay still"
        )
        if not overall.above_chance:
            return [figures, f"That is no better than chance{f', so {effect}' if held else ''}."]
        reason = self._feedback.holds.present_reason
        if reason == Reason.MUSCLE:
            return [f"Tense muscles hid the brain's signal, so {effect}.", "Try to stay relaxed."]
        if reason == Reason.GAZE:
            return [
                f"Eye movements hid the brain's signal, so {effect}.",
                "Try to look at one spot.",
            ]
        if reason == Reason.NO_CONTROL:
            weak = weak_cues(model, sorted(held)) or sorted(held)
            unclear = " and ".join(label.replace("_", " ") for label in weak)
            return [figures, f"The signal for {unclear} is not clear, so {effect}."]
        return [figures]
