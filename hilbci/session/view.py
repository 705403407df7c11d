"""The session as the screens see it: what its parts know, as plain values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hilbci.actuators.actuator import Limits
from hilbci.actuators.patient_limits import STIMULATOR, TRIGGER, is_only_stimulator
from hilbci.actuators.rehab import JOINTS
from hilbci.actuators.supervisor import Supervisor
from hilbci.actuators.swing import SMALLEST_RANGE
from hilbci.core.events import REST
from hilbci.core.impedance import Impedances
from hilbci.core.phrase import joined, phrase
from hilbci.core.scene import Action, Scene, joint_name
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.engine.scenes import KEY_GAP, Surroundings
from hilbci.patients.kinds import JOINT_KINDS, STIMULATOR_KINDS, TRIGGER_KINDS, parts_in_words
from hilbci.session.interfaces import Status
from hilbci.session.log.stillness import WORDS, Reason
from hilbci.session.quality.headset import Headset
from hilbci.session.quality.muscles import Muscles, activity_in_words
from hilbci.session.quality.signal_check import SignalCheck
from hilbci.session.questions import Questions
from hilbci.session.safety.arming import Arming
from hilbci.session.safety.interlock import Interlock
from hilbci.session.scoring import Scoring
from hilbci.session.setup.rig import Rig
from hilbci.session.training.in_use import ModelInUse
from hilbci.session.training.preview import Preview

_OFFERS = {
    Action.ACCEPT_MODEL: "M accepts the model.",
    Action.ACCEPT_LIMITS: "L accepts the default limits.",
    Action.CONFIRM_LINE: "T confirms that the trigger's line is at rest.",
    Action.CALIBRATE: "C calibrates.",
    Action.RESTORE_RANGE: "R gives the robot its full range again.",
    Action.EASIER: "E makes moving easier.",
    Action.STRICTER: "S makes it stricter.",
}
_ENTER_HINT = "After a letter, press Enter."


@dataclass
class SessionView:
    """It only reads. A picture that needs something new from the session gets it here."""

    _rig: Rig
    _engine: Engine
    _supervisor: Supervisor
    _in_use: ModelInUse
    _check: SignalCheck
    _headset: Headset
    _muscles: Muscles
    _interlock: Interlock
    _arming: Arming
    _preview: Preview | None
    _questions: Questions
    _scoring: Scoring

    @cached_property
    def _enter_hint(self) -> str:
        return _ENTER_HINT if self._rig.has_typed_questions else ""

    @property
    def shown_answer(self) -> str:
        """The word that an on-screen actuator shows, or nothing."""
        texts = [link.state.text for link in self._supervisor.links]
        return next(filter(None, texts), "")

    @property
    def before_arming(self) -> str:
        """A line for while a real robot is not armed: its limits, and what to confirm first."""
        step = next((_OFFERS[action] for action in self._arming.confirmations), "")
        return joined(KEY_GAP, _limits_on_screen(self._arming.limits), step, self._enter_hint)

    @property
    def arming_key(self) -> str:
        return "" if self._arming.confirmations else "A: arm"

    @property
    def impedances(self) -> Impedances:
        return self._check.impedances

    def surroundings(self, offered: Sequence[Action]) -> Surroundings:
        """All that the patient's picture needs beside the engine's own state."""
        rule = self._rig.rule
        key_hints = joined(" ", *(_OFFERS[action] for action in offered), self._enter_hint)
        return Surroundings(
            channels=self._checked_channels(),
            joints=self._supervisor.positions(),
            ranges=self._ranges(),
            score=self._scoring.score,
            arm=self._arm(),
            decoded=rule.meter.decoded,
            evidence=rule.evidence,
            preview=self._preview.evidence if self._preview else None,
            lean=rule.lean,
            trace=rule.trace,
            reply=rule.reply.answer if rule.reply else "",
            question=self._questions.text,
            said=self._questions.transcript.said,
            is_calling=self._questions.calls.is_ringing,
            moving=self._supervisor.moving,
            only_stimulates=is_only_stimulator(self._rig.actuators),
            held=self._in_use.keeper.held,
            result=self._calibration_result(),
            held_instructions=self._held_instructions(),
            fault=self._interlock.cause,
            awaits_arming=self._arming.is_awaited,
            offers=[*self._narrowed(), key_hints],
        )

    def status(self, scene: Scene, around: Surroundings, offered: Sequence[Action]) -> Status:
        """What the operator is shown while the patient sees `scene`."""
        engine = self._engine
        is_asking = engine.paradigm.asks_questions and engine.period.in_feedback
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
            awaits_question=engine.takes_question and engine.awaits_operator,
            has_typed_questions=bool(self._enter_hint),
            is_known=engine.trial is not None and engine.trial.known,
            hardware=self._rig.hardware,
            limits="; ".join(parts_in_words(self._arming.limits)),
            headset=self._headset.in_words,
            muscles=self._muscles.activity,
            muscle_words=activity_in_words(self._muscles.activity),
            source=self._in_use.source,
            source_lines=self._in_use.source_lines,
            sureness=self._rig.rule.progress if is_asking else None,
            transcript=self._questions.transcript.lines,
        )

    def _narrowed(self) -> list[str]:
        sentences: list[str] = []
        for joint, (low, high) in self._supervisor.narrowed_ranges.items():
            template = "{joint} keeps between {low}° and {high}°, after resistance."
            if high - low <= SMALLEST_RANGE:
                template = "{joint} has no range left, after resistance."
            name = joint_name(*joint.split("_"))
            sentences.append(phrase(template, joint=name, low=f"{low:g}", high=f"{high:g}"))
        return sentences

    def _checked_channels(self) -> Mapping[str, str]:
        return {} if self._engine.state != State.SIGNAL_CHECK else self._check.problems

    def _hold(self) -> str:
        keeper = self._in_use.keeper
        if keeper.signal_changed:
            return self._in_use.guard.change or WORDS[Reason.SIGNAL_CHANGED]
        if reason := keeper.present_reason:
            return WORDS[reason]
        if not keeper.model_fits:
            return WORDS[Reason.OTHER_MODEL]
        return ""

    def _ranges(self) -> dict[str, tuple[float, float]]:
        return {
            joint: (limits.low, limits.high)
            for link in self._supervisor.links
            for joint, limits in link.actuator.limits.items()
            if joint in JOINTS
        }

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

    def _held_instructions(self) -> str:
        """Nothing is promised while a cue is held, or while a robot is kept from being armed."""
        keeper = self._in_use.keeper
        return keeper.wording.words.instructions if keeper.held or not keeper.model_fits else ""

    def _calibration_result(self) -> list[str]:
        """The lines under "Calibration done". Figures are for the operator, and not for here."""
        if self._engine.state != State.RESULT:
            return []
        keeper = self._in_use.keeper
        effect = keeper.wording.words.to_the_person
        reason = keeper.present_reason
        if reason == Reason.MUSCLE:
            return ["Tense muscles hid the brain's signal.", effect, "Try to stay relaxed."]
        if reason == Reason.GAZE:
            return ["Eye movements hid the brain's signal.", effect, "Try to look at one spot."]
        if reason == Reason.NO_CONTROL:
            return [*self._what_is_unclear(effect), "That is common, and practice can help."]
        return ["Thank you. You can relax for a moment."]

    def _what_is_unclear(self, effect: str) -> list[str]:
        if self._engine.paradigm.active_cues.keys() - {REST} <= self._in_use.keeper.held:
            return ["Your signal is not clear yet.", effect]
        return ["For some movements your signal is not clear yet, and they will move nothing."]


def _limits_on_screen(limits: Mapping[str, float]) -> str:
    phrases = []
    for joint in JOINTS:
        if f"{joint}.speed" in limits:
            low, high, speed = (f"{limits[f'{joint}.{name}']:g}" for name in JOINT_KINDS)
            name = joint_name(*joint.split("_"))
            template = "{joint}: {low}° to {high}°, {speed}°/s"
            phrases.append(phrase(template, joint=name, low=low, high=high, speed=speed))
    if f"{TRIGGER}.longest_on" in limits:
        longest, pause = (f"{limits[f'{TRIGGER}.{name}']:g}" for name in TRIGGER_KINDS)
        template = "Trigger: on for {longest} s at most, then off for {pause} s"
        phrases.append(phrase(template, longest=longest, pause=pause))
    if f"{STIMULATOR}.current" in limits:
        values = {name: f"{limits[f'{STIMULATOR}.{name}']:g}" for name in STIMULATOR_KINDS}
        template = "Stimulation: {current} mA, {pulse_width} µs, {rate} Hz, {longest_on} s at most"
        phrases.append(phrase(template, **values))
    return joined("     ", *phrases)


def _within(limits: Limits, position: float) -> float:
    return 2 * (position - limits.low) / (limits.high - limits.low) - 1
