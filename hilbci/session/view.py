"""The session as the screens see it: what its parts know, as plain values."""

from collections.abc import Mapping, Sequence

from hilbci.actuators.actuator import Limits
from hilbci.actuators.supervisor import Supervisor
from hilbci.core.scene import Action, Scene, Sound
from hilbci.decoding.model import Model
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.engine.scenes import Surroundings
from hilbci.session.arming import Arming
from hilbci.session.control.base import Control
from hilbci.session.interfaces import Status
from hilbci.session.interlock import Interlock
from hilbci.session.log.stillness import WORDS, Reason
from hilbci.session.quality.signal_check import SignalCheck
from hilbci.session.training.release import Release
from hilbci.session.verdict import weak_cues

_OFFERS = {
    Action.ACCEPT_MODEL: "M accepts the model.",
    Action.CALIBRATE: "C calibrates again.",
    Action.RESTORE_RANGE: "R gives the robot its full range again.",
}


class SessionView:
    """It only reads. A picture that needs something new from the session gets it here."""

    def __init__(
        self,
        engine: Engine,
        control: Control,
        supervisor: Supervisor,
        release: Release,
        check: SignalCheck,
        interlock: Interlock,
        arming: Arming,
    ) -> None:
        self._engine = engine
        self._control = control
        self._supervisor = supervisor
        self._release = release
        self._check = check
        self._interlock = interlock
        self._arming = arming

    @property
    def shown_answer(self) -> str:
        """The word that an on-screen actuator shows, or nothing."""
        texts = [link.state.text for link in self._supervisor.links]
        return next(filter(None, texts), "")

    def cue_sound(self) -> Sound:
        return self._control.cue_sound()

    def surroundings(self, offered: Sequence[Action]) -> Surroundings:
        """All that the patient's picture needs beside the engine's own state."""
        control = self._control
        key_hints = " ".join(_OFFERS[action] for action in offered)
        return Surroundings(
            channels=self._checked_channels(),
            joints=self._supervisor.positions(),
            arm=self._arm(),
            decoded=control.meter.decoded,
            evidence=control.meter.evidence,
            lean=control.lean,
            trace=control.trace,
            undecided=control.is_undecided,
            moving=self._supervisor.moving,
            held=self._release.holds.held,
            result=self._calibration_result(),
            fault=self._interlock.cause,
            awaits_arming=self._arming.is_awaited,
            offers=[*self._supervisor.narrowed.values(), key_hints],
        )

    def status(self, scene: Scene, around: Surroundings, offered: Sequence[Action]) -> Status:
        """What the operator is shown while the patient sees `scene`."""
        engine = self._engine
        return Status(
            scene=scene,
            trials_done=engine.trials_done,
            total_trials=engine.total_trials,
            state=engine.state,
            awaits_operator=engine.awaits_operator,
            actuators=self._supervisor.mode,
            can_arm=self._arming.is_awaited,
            positions=around.joints,
            hold=self._hold(),
            offers=tuple(action.value for action in offered),
        )

    def _checked_channels(self) -> Mapping[str, str]:
        if self._engine.state != State.SIGNAL_CHECK:
            return {}
        return self._check.problems

    def _hold(self) -> str:
        holds = self._release.holds
        if holds.signal_changed:
            return self._release.guard.change
        if reason := holds.present_reason:
            return WORDS[reason]
        if not holds.model_fits:
            return WORDS[Reason.OTHER_MODEL]
        return ""

    def _arm(self) -> tuple[float, float] | None:
        """Where an arm is in its workspace: rightward and upward, each from -1 to 1."""
        for link in self._supervisor.links:
            limits = link.actuator.limits
            positions = link.state.positions
            if {"y", "z"} <= limits.keys() & positions.keys():
                leftward = _within(limits["y"], positions["y"])
                upward = _within(limits["z"], positions["z"])
                return -leftward, upward
        return None

    def _calibration_result(self) -> list[str]:
        """The lines under "Calibration done"."""
        model = self._release.decoder.model
        if self._engine.state != State.RESULT or model is None or model.validation is None:
            return []
        score = model.validation.overall
        figures = f"{score.accuracy:.0%} recognised. Guessing can reach {score.chance_limit:.0%}."
        effect = self._control.hold_words.to_the_person
        reason = self._release.holds.present_reason
        if not score.above_chance and reason:
            return [figures, f"That is no better than chance, so {effect}."]
        if not score.above_chance:
            return [figures, "That is no better than chance."]
        if reason == Reason.MUSCLE:
            return [f"Tense muscles hid the brain's signal, so {effect}.", "Try to stay relaxed."]
        if reason == Reason.GAZE:
            advice = "Try to look at one spot."
            return [f"Eye movements hid the brain's signal, so {effect}.", advice]
        if reason == Reason.NO_CONTROL:
            return [
                figures,
                f"The signal for {self._unclear_cues(model)} is not clear, so {effect}.",
            ]
        return [figures]

    def _unclear_cues(self, model: Model) -> str:
        held = sorted(self._release.holds.held)
        unclear = weak_cues(model, held) or held
        return " and ".join(label.replace("_", " ") for label in unclear)


def _within(limits: Limits, position: float) -> float:
    return 2 * (position - limits.low) / (limits.high - limits.low) - 1
