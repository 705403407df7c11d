"""What each of the operator's keys and buttons does."""

from dataclasses import dataclass

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.scene import Action
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.evidence.rule import Rule
from hilbci.recording import entries
from hilbci.session.calls import Calls
from hilbci.session.difficulty import Difficulty
from hilbci.session.interfaces import STOPPED_BY_OPERATOR
from hilbci.session.log.session_log import SessionLog
from hilbci.session.safety.arming import Arming
from hilbci.session.safety.interlock import Interlock
from hilbci.session.safety.keeper import PermitKeeper
from hilbci.session.training.trainer import Trainer

_BETWEEN_RUNS = (State.RESULT, State.BREAK, State.INTRO, State.PAUSED)


@dataclass
class Keys:
    """An action that makes no sense just now is recorded, and does nothing."""

    _engine: Engine
    _rule: Rule
    _supervisor: Supervisor
    _interlock: Interlock
    _arming: Arming
    _keeper: PermitKeeper
    _trainer: Trainer
    _calls: Calls
    _difficulty: Difficulty | None  # a study's protocol fixes it
    _log: SessionLog

    def obey(self, actions: list[Action]) -> None:
        """Carry out the actions in order. If a stop is among them, it is the only one."""
        if Action.STOP in actions:
            actions = [Action.STOP]
        for action in actions:
            self._log.note(entries.KeyPressed(action=action.value))
            self._perform(action)

    def offers(self) -> list[Action]:
        """The rarer actions that would do something now."""
        offered = self._arming.confirmations
        if not self._keeper.model_fits:
            offered.append(Action.ACCEPT_MODEL)
        if self._trainer.can_calibrate_again:
            offered.append(Action.CALIBRATE)
        if self._can_restore_range:
            offered.append(Action.RESTORE_RANGE)
        has_rate = self._difficulty and self._rule.false_movement_rate is not None
        if has_rate and self._engine.state in _BETWEEN_RUNS:
            offered += [Action.EASIER, Action.STRICTER]
        return offered

    @property
    def _can_proceed(self) -> bool:
        return self._engine.awaits_operator or self._engine.state == State.RESULT

    @property
    def _can_restore_range(self) -> bool:
        """Only while paused, so that no slip of a finger sends a joint into the limb."""
        return self._engine.state == State.PAUSED and bool(self._supervisor.narrowed)

    def _perform(self, action: Action) -> None:
        match action:
            case Action.STOP:
                self._interlock.end(STOPPED_BY_OPERATOR)
            case Action.SKIP:
                self._engine.skip()
            case Action.ARM:
                self._arming.arm()
            case Action.PROCEED if self._engine.listens:
                self._calls.carer_came()
            case Action.PROCEED if self._can_proceed:
                self._engine.proceed()
            case Action.EASIER | Action.STRICTER:
                self._change_rate(easier=action == Action.EASIER)
            case Action.RESTORE_RANGE if self._can_restore_range:
                self._supervisor.restore_range()
            case Action.TOGGLE_PAUSE if not self._trainer.retraining:
                self._toggle_pause()
            case _:
                self._act_on_holds(action)

    def _act_on_holds(self, action: Action) -> None:
        match action:
            case Action.RETRAIN:
                self._trainer.train_again()
            case Action.CALIBRATE:
                self._trainer.calibrate_again()
            case Action.ACCEPT_MODEL if not self._keeper.model_fits:
                self._keeper.accept_model()
                self._arming.resume()
            case Action.ACCEPT_LIMITS | Action.CONFIRM_LINE:
                self._arming.confirm(action)

    def _toggle_pause(self) -> None:
        if self._engine.state != State.PAUSED:
            self._engine.pause()
            return
        self._interlock.cause = ""
        self._arming.resume()
        self._engine.resume()

    def _change_rate(self, easier: bool) -> None:
        """One step at a time, and never during a run, where the key is more likely a slip."""
        if self._difficulty is None:
            self._log.tell("The study's protocol says how easily the robot moves.")
            return
        if self._rule.false_movement_rate is None:
            self._log.tell("This session has no false-movement rate to change just now.")
            return
        if self._engine.state not in _BETWEEN_RUNS:
            self._log.tell("To change how easily the robot moves, pause or wait for a break.")
            return
        self._difficulty.step(easier)
