"""Puts the session's state before the patient, the simulated person and the operator."""

import time
from collections.abc import Mapping
from dataclasses import replace

from hilbci.core.scene import FIST_DEGREES, Side
from hilbci.devices.device import Viewer
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.engine.paradigm import Phase
from hilbci.engine.scenes import Director, Surroundings
from hilbci.session.feedback import Feedback
from hilbci.session.guardian import Guardian
from hilbci.session.journal import Journal
from hilbci.session.ports import Operator, Screen, Status
from hilbci.session.rig import Rig

_FRAME_SECONDS = 1 / 60
_HEADLESS_SECONDS = 0.05
_HAND_AXES: Mapping[Side, str] = {"left": "left_hand", "right": "right_hand"}


class Presenter:
    """Frames are paced in real time; a change of state is shown at once."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        guardian: Guardian,
        feedback: Feedback,
        journal: Journal,
        operator: Operator,
        screen: Screen | None,
    ) -> None:
        self.fault = ""
        self._rig, self._guardian, self._feedback = rig, guardian, feedback
        self._supervisor = guardian.supervisor
        self._engine, self._journal, self._operator, self._screen = (
            engine,
            journal,
            operator,
            screen,
        )
        self._director = Director(engine, rig.agenda)
        self._viewer = rig.device if isinstance(rig.device, Viewer) else None
        self._interval = _FRAME_SECONDS if screen else _HEADLESS_SECONDS
        self._due = 0.0
        self._beep = False

    @property
    def next_frame(self) -> float:
        """When, on the session's clock, the loop should come back for the next frame."""
        wait = max(self._due - time.perf_counter(), self._interval / 20)
        return self._rig.clock.now() + wait * self._rig.speed

    def state_changed(self, phase: Phase | None) -> None:
        self._due = 0.0
        self._beep = phase is not None and phase.beep

    def present(self, channels: Mapping[str, str]) -> None:
        if (moment := time.perf_counter()) < self._due:
            return
        self._due = moment + self._interval
        engine, clock = self._engine, self._rig.clock
        scene = self._director.scene(clock.now(), self._surroundings(channels))
        if answer := next(filter(None, (link.state.text for link in self._supervisor.links)), ""):
            scene = replace(scene, answer=answer)
        if self._guardian.awaits_arming:
            scene = replace(scene, keys=f"Not armed.    A: arm    {scene.keys}")
        if self._viewer:
            self._viewer.watch(scene)
        if self._screen:
            if self._beep:
                self._screen.beep()
            if self._screen.show(scene):
                self._journal.recorder.add_frame(clock.now(), self._journal.sample_at(clock.now()))
        self._beep = False
        self._operator.update(Status(scene, engine.trials_done, engine.total_trials))

    def _surroundings(self, channels: Mapping[str, str]) -> Surroundings:
        angles = self._supervisor.positions()
        return Surroundings(
            channels=channels,
            hands={side: angles.get(axis, 0.0) / FIST_DEGREES for side, axis in _HAND_AXES.items()},
            evidence=self._feedback.evidence,
            moving=self._supervisor.moving,
            held=self._feedback.held,
            result=self._result() if self._engine.state == State.RESULT else (),
            fault=self.fault,
            awaits_arming=self._guardian.awaits_arming,
        )

    def _result(self) -> list[str]:
        if (model := self._feedback.model) is None or model.validation is None:
            return []
        overall = model.validation.overall
        figures = (
            f"{overall.accuracy:.0%} recognised. Guessing can reach {overall.chance_limit:.0%}."
        )
        cues = self._rig.paradigm.active_cues.values()
        held = [cue.side for cue in cues if cue.intent in self._feedback.held]
        if not overall.above_chance:
            still = ", so the robot will stay still" if held else ""
            return [figures, f"That is no better than chance{still}."]
        if held:
            return [
                figures,
                f"The {' and '.join(held)} hand's signal is not clear, so it will stay still.",
            ]
        return [figures]
