"""A call: the person gives a signal unasked and confirms it, and then the carer is summoned."""

import math

import numpy as np

from hilbci.engine.agenda import Trial, call_trial
from hilbci.engine.definition import CALL_OPTIONS
from hilbci.engine.machine import Engine
from hilbci.evidence.rule import Reply
from hilbci.recording import entries
from hilbci.session.interfaces import Operator
from hilbci.session.log.session_log import SessionLog
from hilbci.session.setup.rig import Rig


class Calls:
    """Puts a trial that listens before each real question, until a call or the carer ends that."""

    def __init__(self, rig: Rig, engine: Engine, log: SessionLog, operator: Operator) -> None:
        self.is_ringing = False  # from a call until its question begins
        self._paradigm = rig.paradigm
        self._clock = rig.clock
        self._engine = engine
        self._log = log
        self._operator = operator
        self._rng = np.random.default_rng([rig.seed, 5])
        self._may_ask = False
        self._gives_up_at = math.inf

    def listening_before(self, trial: Trial) -> Trial | None:
        is_wanted = self._paradigm.call.enabled and trial.stage == "feedback"
        if not is_wanted or trial.is_extra or self._may_ask:
            return None
        self._gives_up_at = min(self._gives_up_at, self._clock.now() + self._paradigm.call.duration)
        return call_trial(self._paradigm, trial, self._rng)

    def tend(self) -> None:
        """Call in each turn of the loop."""
        if self._engine.listens and self._clock.now() >= self._gives_up_at:
            self._log.warn("Nobody has called for call.duration, so hilbci listens no longer.")
            self._engine.stop("nobody called")

    def carer_came(self) -> None:
        """The carer has pressed Enter during the listening, to ask a question unbidden."""
        self._allow_question()
        self._engine.skip()

    def confirmation_ended(self, reply: Reply) -> None:
        confirmed = reply.answer == CALL_OPTIONS[0]
        self._log.note(entries.CallSignalled(confirmed=confirmed))
        if confirmed:
            self.is_ringing = True
            self._allow_question()
            self._operator.tell("THE PERSON IS CALLING. Go to them, and press Enter.", warning=True)

    def question_began(self) -> None:
        self.is_ringing = False

    def question_ended(self) -> None:
        self._may_ask = False

    def _allow_question(self) -> None:
        self._may_ask = True
        self._gives_up_at = math.inf
