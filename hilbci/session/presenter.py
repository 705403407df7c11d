"""Puts the session's state before the patient, the simulated person and the operator."""

import math
import time
from dataclasses import replace
from typing import cast

from hilbci.core.decision import Stimulus
from hilbci.core.events import UNDECIDED
from hilbci.core.phrase import joined
from hilbci.core.scene import OptionSound, OwnSound, Scene, Sound
from hilbci.devices.device import Viewer
from hilbci.engine.machine import Engine
from hilbci.engine.scenes import KEY_GAP, Director, Surroundings
from hilbci.engine.sections import CUE_TONES, PHASE_TONES, Phase
from hilbci.evidence.rule import Reply
from hilbci.session.interfaces import Operator, Screen, pressed
from hilbci.session.keys import Keys
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trials import hides_cue
from hilbci.session.setup.rig import Rig
from hilbci.session.stimulation import Stimulation
from hilbci.session.view import SessionView

_FRAME_SECONDS = 1 / 60
_HEADLESS_SECONDS = 0.05
_HEADLESS_SESSION_SECONDS = 0.25  # so that a fast session on a fast computer skips no movement
_COST_DECAY = 0.98
_CLOSING_SECONDS = 6.0
_RINGING_SECONDS = 4.0  # from one ring of a call to the next


class Presenter:
    """Decides when a frame is drawn: at a steady pace, and at once when the state changes."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        view: SessionView,
        keys: Keys,
        stimulation: Stimulation,
        log: SessionLog,
        operator: Operator,
        screen: Screen | None,
    ) -> None:
        self._rig = rig
        self._engine = engine
        self._view = view
        self._keys = keys
        self._stimulation = stimulation
        self._rung_at = -math.inf
        self._log = log
        self._operator = operator
        self._screen = screen
        self._director = Director(engine, rig.agenda)
        self._simulated_person: Viewer | None = None
        if isinstance(rig.device, Viewer):
            self._simulated_person = rig.device
        self._interval = _FRAME_SECONDS if screen else _HEADLESS_SECONDS
        self._due = 0.0  # of the next frame, by time.perf_counter
        self._shown_at = 0.0  # of the last frame, by the session's clock
        self._can_wait = False  # whether the next frame may give way to a block of signal
        self._drawing_seconds = 0.0  # at their recent worst
        self._sound: Sound | None = None  # to play with the next frame

    @property
    def next_frame(self) -> float:
        """When, on the session's clock, the loop should come back for the next frame."""
        now = self._rig.clock.now()
        wait = max(self._due - time.perf_counter(), self._interval / 20)
        return min(now + wait * self._rig.speed, self._stimulation.next_change)

    @property
    def next_attempt_change(self) -> float:
        """Until then, or the next state, a simulated person needs to be shown nothing new."""
        return self._director.next_attempt_change(self._log.time_of(self._log.n_samples))

    def state_changed(self, phase: Phase | None, reply: Reply | None) -> None:
        """`reply` is set where the state before has just settled a question."""
        self._due = 0.0
        self._can_wait = False
        self._sound = self._sound_of(phase)
        if reply and self._engine.period.call:
            self._sound = "undecided"  # a call that is confirmed rings instead
        elif reply and reply.answer != UNDECIDED and self._rig.paradigm.selects:
            self._sound = OptionSound(reply.answer, chosen=True)
        elif reply:
            self._sound = cast("Sound", reply.answer)

    def present(self) -> None:
        """Draw a frame and update the operator, if that is due."""
        is_steering = self._engine.period.task == "steer"
        if self._simulated_person and is_steering:
            # By the samples, so that the simulated person does the same at any speed.
            newest = self._log.time_of(self._log.n_samples)
            self._simulated_person.watch(self._director.scene(newest, Surroundings()))
        began = time.perf_counter()
        shown_before = self._stimulation.shown
        stimulus = self._stimulation.advance()
        has_changed = stimulus or shown_before != self._stimulation.shown
        if not (self._claim_frame(began) or has_changed or self._session_has_run_ahead()):
            return
        self._shown_at = self._rig.clock.now()
        offered = self._keys.offers()
        around = replace(self._view.surroundings(offered), stimulus=self._stimulation.shown)
        self._choose_sound(stimulus, around.is_calling)
        scene = self._scene(around)
        if self._simulated_person and not is_steering:
            self._simulated_person.watch(scene)
        if self._screen:
            self._show(self._screen, scene, began)
        if stimulus:
            self._stimulation.has_come(stimulus)
        self._stimulation.plan_first()
        self._sound = None
        self._operator.update(self._view.status(scene, around, offered))

    def say_goodbye(self, moved: int, attempts: int) -> None:
        """The closing screen stays for a few seconds, or until a key is pressed."""
        around = self._view.surroundings([])
        scene = self._director.closing(around, moved, attempts)
        self._operator.update(self._view.status(scene, around, []))
        until = time.perf_counter() + _CLOSING_SECONDS / self._rig.speed
        while self._screen and not pressed(self._operator, self._screen):
            self._screen.show(scene)
            if time.perf_counter() >= until:
                break
            time.sleep(_FRAME_SECONDS)

    def _choose_sound(self, stimulus: Stimulus | None, is_calling: bool) -> None:
        phase = self._engine.phase
        if stimulus and phase and phase.sound == "cue":
            sound = self._rig.paradigm.cues[stimulus.cue].sound
            self._sound = cast("Sound", sound) if sound in CUE_TONES else OwnSound(sound)
        if is_calling and self._shown_at >= self._rung_at + _RINGING_SECONDS:
            self._rung_at = self._shown_at
            self._sound = "call"

    def _claim_frame(self, now: float) -> bool:
        """Whether to draw now. Either way, it sets when to come back."""
        if now < self._due:
            return False
        if self._can_wait:
            # A decision must not wait for a frame, so frames give way to the next block.
            clear_from = self._log.timing.clear_from(now, self._drawing_seconds)
            if clear_from > now:
                self._due = clear_from
                return False
        self._due = now + self._interval
        self._can_wait = True
        return True

    def _session_has_run_ahead(self) -> bool:
        if self._screen:
            return False
        return self._rig.clock.now() - self._shown_at >= _HEADLESS_SESSION_SECONDS

    def _scene(self, around: Surroundings) -> Scene:
        scene = self._director.scene(self._rig.clock.now(), around)
        if scene.channels:
            scene = replace(scene, impedances=self._view.impedances)
        if answer := self._view.shown_answer:
            scene = replace(scene, answer=answer)
        if around.awaits_arming:
            keys = joined(KEY_GAP, "Not armed.", self._view.arming_key, scene.keys)
            scene = replace(scene, keys=keys, limits=self._view.before_arming)
        return scene

    def _show(self, screen: Screen, scene: Scene, began: float) -> None:
        if self._sound:
            screen.play(self._sound)
        if screen.show(scene):
            self._note_frame(screen, scene, began)
        if screen.refresh and scene.flicker:
            self._due = screen.refresh.draw_at
            self._can_wait = False

    def _note_frame(self, screen: Screen, scene: Scene, began: float) -> None:
        recent_worst = max(time.perf_counter() - began, _COST_DECAY * self._drawing_seconds)
        self._drawing_seconds = min(recent_worst, self._interval)
        flicker_frame = screen.refresh.frame if screen.refresh and scene.flicker else None
        now = self._rig.clock.now()
        self._log.recorder.add_frame(now, self._log.sample_at(now), flicker_frame)

    def _sound_of(self, phase: Phase | None) -> Sound | None:
        has_stimuli = self._rig.paradigm.has_stimuli
        if phase is None or (has_stimuli and phase.sound == "cue"):
            return None
        if not has_stimuli and (own := self._own_sound_of_cue()):
            return own
        if phase.sound not in PHASE_TONES:
            return OwnSound(phase.sound)
        if phase.sound in CUE_TONES:
            return cast("Sound", phase.sound)
        if phase.sound == "cue":
            return self._tone_of_cue()
        if phase.sound == "option" and (offered := self._engine.offered):
            return OptionSound(offered)
        return None

    def _tone_of_cue(self) -> Sound:
        """Rising or falling tones say which answer to practise. A real question gets a beep."""
        paradigm = self._rig.paradigm
        trial = self._engine.trial
        if paradigm.control == "answer":
            is_told = trial and not hides_cue(paradigm, trial)
            return paradigm.meaning(trial.cue) if trial and is_told else "beep"
        cue = paradigm.cues.get(self._engine.period.cue or "")
        return cast("Sound", cue.sound) if cue and cue.sound in CUE_TONES else "beep"

    def _own_sound_of_cue(self) -> Sound | None:
        """Never in a question, where the person chooses and no cue may be given away."""
        engine = self._engine
        paradigm = self._rig.paradigm
        is_question = paradigm.asks_questions and engine.period.gives_feedback
        if engine.period.cue is None or is_question or not engine.starts_period:
            return None
        sound = paradigm.cues[engine.period.cue].sound
        return None if sound in CUE_TONES else OwnSound(sound)
