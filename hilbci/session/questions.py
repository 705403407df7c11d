"""A question from start to end: the carer's words, its turns, and what becomes of its answer."""

from typing import Any

import numpy as np

from hilbci.actuators.supervisor import Supervisor
from hilbci.core.decision import Intent
from hilbci.core.events import UNDECIDED
from hilbci.core.typed import one_line
from hilbci.engine.agenda import Trial, known_question
from hilbci.engine.machine import Engine
from hilbci.evidence.rule import Reply
from hilbci.recording import entries
from hilbci.session.calls import Calls
from hilbci.session.interfaces import Asker, Operator
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.stillness import Reason
from hilbci.session.log.trials import Trials
from hilbci.session.safety.events import Answered
from hilbci.session.safety.permit import ON_ANSWERS
from hilbci.session.setup.rig import Rig
from hilbci.session.training.in_use import ModelInUse
from hilbci.session.transcript import Transcript

# A check that has not passed after so many known questions in a row has failed.
_MOST_TRIES = 6
_AFTER_TASK_SECONDS = 1.0


class Questions:
    """The answer to a known question is checked, and goes to no actuator."""

    def __init__(
        self,
        rig: Rig,
        engine: Engine,
        supervisor: Supervisor,
        in_use: ModelInUse,
        trials: Trials,
        log: SessionLog,
        operator: Operator,
    ) -> None:
        parts = rig.resumption.parts if rig.resumption else ()
        earlier = [answer for part in parts for answer in part.entries(entries.Answer)]
        self.transcript = Transcript(rig.paradigm, earlier)
        self.transcript.renew(in_use.keeper.permit.checks.doubted)
        self.calls = Calls(rig, engine, log, operator)
        self.text = ""  # of the present question, as the carer has typed it
        self._paradigm = rig.paradigm
        self._clock = rig.clock
        self._engine = engine
        self._rule = rig.rule
        self._supervisor = supervisor
        self._in_use = in_use
        self._trials = trials
        self._log = log
        self._operator = operator
        self._keeper = in_use.keeper
        self._rng = np.random.default_rng([rig.seed, 2])
        self._tries = 0  # known questions that have been added for the present check
        self._asked_at: float | None = None

    def check_before(self, trial: Trial) -> Trial | None:
        """A known question or the listening for a call, if one must come before this trial."""
        return self._known_before(trial) or self.calls.listening_before(trial)

    def tend(self) -> None:
        """Call in each turn of the loop."""
        engine = self._engine
        self.calls.tend()
        if self._rule.has_heard_enough and engine.trial:
            engine.end_turn()
        # The next question waits for the arm, whose movement would also draw the person's eyes.
        lacking = self._clock.now() + _AFTER_TASK_SECONDS - engine.deadline
        if self._supervisor.has_task and self._paradigm.selects and engine.trial and lacking > 0:
            engine.extend(lacking)

    def _known_before(self, trial: Trial) -> Trial | None:
        """If the trial is a real question, and only a check stands in its way."""
        keeper = self._keeper
        holds = keeper.permit.on_question()
        if trial.stage != "feedback" or not holds & ON_ANSWERS:
            self._tries = 0
            return None
        if trial.known or holds - ON_ANSWERS or self._tries > _MOST_TRIES:
            return None
        self._tries += 1
        if self._tries > _MOST_TRIES:
            keeper.give_up_check(_MOST_TRIES)
            self.transcript.renew(keeper.permit.checks.doubted)
            return None
        checks = keeper.permit.checks
        if self._tries == 1:
            latest = self._paradigm.word(checks.latest[0]) if checks.latest else ""
            self._log.tell(keeper.wording.why_known(holds, latest))
        return known_question(self._paradigm, trial, checks.needs_other_than, self._rng)

    def trial_started(self, trial: Trial) -> None:
        self.text = ""
        self._asked_at = None
        if trial.known:
            word = self._paradigm.word(self._paradigm.answer_for(trial.cue))
            self._log.tell(f"Known question: ask the person to answer {word}.")

    def phase_began(self) -> Reply | None:
        """Call for each state. Returns the reply, if the period before has settled a question."""
        engine = self._engine
        trial = engine.trial
        if trial:
            self._note_asking(trial)
        if not engine.starts_period:
            return None
        reply = self._rule.begin(engine.period, self._was_held)
        if trial and reply and trial.call:
            self.calls.confirmation_ended(reply)
        elif trial and reply:
            self._deliver(trial, reply)
        return reply

    def next_turn(self) -> int | None:
        # A scan takes long, so it waits out an electrode that changes once it is under way.
        is_under_way = self._paradigm.scans and self._engine.period.turn > 0
        may_pass = is_under_way and self._in_use.hold_on_trial() == Reason.SIGNAL_CHANGED
        return self._rule.next_turn(self._was_held and not may_pass)

    @property
    def _was_held(self) -> bool:
        """A choice leaves out what came during a hold, so only the present counts for it."""
        was_earlier = self._trials.was_held and not self._paradigm.selects
        return was_earlier or bool(self._in_use.hold_on_trial())

    def _note_asking(self, trial: Trial) -> None:
        """A question is asked once its waiting is over."""
        phase = self._engine.phase
        is_question = self._paradigm.asks_questions and trial.stage == "feedback"
        if not (is_question and phase) or phase.wait or trial.call or self._asked_at is not None:
            return
        self.calls.question_began()
        self._asked_at = self._clock.now()
        # It is taken for a known question too, so that it cannot label the next real one.
        if isinstance(self._operator, Asker):
            typed = one_line(self._operator.take_question())
            self.text = "" if trial.known else typed

    def _deliver(self, trial: Trial, reply: Reply) -> None:
        now = self._clock.now()
        was_held = self._was_held
        sent_before = self._supervisor.commands
        if reply.answer != UNDECIDED and not trial.known:
            intent = self._paradigm.intent(reply.answer) if self._paradigm.selects else reply.answer
            self._supervisor.submit_answer(Intent(intent, 1.0, now))
        commands = self._supervisor.commands - sent_before
        self._trials.add_answer(reply.answer, reply.likeliest, commands)
        details: dict[str, Any] = {
            "answer": reply.answer,
            "probability": reply.chance,
            "rounds": reply.rounds,
            "seconds": round(now - (self._asked_at or 0.0), 1),
        }
        word = self._paradigm.word(reply.answer)
        if trial.known:
            expected = self._paradigm.answer_for(trial.cue)
            self._log.note(entries.KnownAnswer(expected=expected, held=was_held, **details))
            self._log.tell(f"Known question, for {self._paradigm.word(expected)}: {word}")
            if not was_held:
                self._keeper.note_known(expected, reply.answer)
            self.transcript.renew(self._keeper.permit.checks.doubted)
            return
        self._log.mark(f"answer/{reply.answer}")
        answer = entries.Answer(question=trial.number, text=self.text, **details)
        self._log.note(answer)
        self.calls.question_ended()
        if reply.answer != UNDECIDED:
            self._keeper.apply(Answered(question=trial.number, answer=reply.answer))
        self.transcript.answers.append(answer)
        self.transcript.renew(self._keeper.permit.checks.doubted)
        if self._paradigm.speller.enabled:
            self._log.tell(f"Letter {trial.number}: {word}. Written: {self.transcript.said}")
        else:
            self._log.tell(self.transcript.lines[-1])
