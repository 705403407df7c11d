"""Runs a stream of stimuli, and tells everyone at which sample each really came."""

import math

import numpy as np

from hilbci.core.decision import Stimulus
from hilbci.core.events import TARGET
from hilbci.devices.device import Responder
from hilbci.engine.machine import Engine
from hilbci.engine.stimuli import next_stimulus
from hilbci.session.log.session_log import SessionLog
from hilbci.session.log.trials import Trials
from hilbci.session.setup.rig import Rig
from hilbci.session.training.live_decoder import LiveDecoder

_ROUNDING = 1e-6


class Stimulation:
    """The presenter calls `advance` before a frame, and `has_come` just after it."""

    def __init__(
        self, rig: Rig, engine: Engine, decoder: LiveDecoder, trials: Trials, log: SessionLog
    ) -> None:
        self.shown: Stimulus | None = None
        self._rig = rig
        self._engine = engine
        self._decoder = decoder
        self._trials = trials
        self._log = log
        self._person = rig.device if isinstance(rig.device, Responder) else None
        self._rng = np.random.default_rng([rig.seed, 4])
        self._last: Stimulus | None = None  # in the present stream
        self._is_running = False
        self._due = math.inf
        self._ends = math.inf  # of the one that is shown
        self._is_target: bool | None = None  # where a recording says so of the next one

    @property
    def is_running(self) -> bool:
        return self._is_running

    @property
    def next_change(self) -> float:
        """When the next stimulus is due, or the present one is to go."""
        return min(self._due, self._ends)

    def period_began(self) -> None:
        self._is_running = self._rig.paradigm.has_stimuli and self._engine.period.cue is not None
        self.shown = self._last = None
        self._due = self._ends = math.inf

    def plan_first(self) -> None:
        """Call after each frame. A recorded person has then seen which period this is."""
        if self._is_running and self._last is None and self._due == math.inf:
            self._plan(max(self._engine.period.decoded_from, self._rig.clock.now()))

    def advance(self) -> Stimulus | None:
        """Returns the stimulus that is to come with this frame, if one is."""
        now = self._rig.clock.now() + _ROUNDING
        if now >= self._ends:
            self.shown = None
            self._ends = math.inf
        if now < self._due:
            return None
        period = self._engine.period
        paradigm = self._rig.paradigm
        self.shown = next_stimulus(
            paradigm, period.trial_cue, self._last, self._rng, self._is_target
        )
        return self.shown

    def has_come(self, stimulus: Stimulus) -> None:
        rig = self._rig
        now = rig.clock.now()
        # A recorded person saw it when it was due, however late our own frame is.
        at = self._due if rig.assembled else now
        onset = self._log.sample_at(at)
        self._trials.add_stimulus(stimulus, at, late=now - self._due)
        self._decoder.expect(onset)
        rig.rule.notice(stimulus, onset)
        if self._person:
            self._person.respond(stimulus.cue == TARGET, at)
        stream = rig.paradigm.stimuli
        self._last = stimulus
        self._ends = now + stream.duration
        # The pace is kept, but a late stimulus never has the next one on its heels.
        due = self._due + stream.interval + self._rng.uniform(0, stream.jitter)
        self._plan(max(due, now + (stream.duration + stream.interval) / 2))

    def _plan(self, due: float) -> None:
        """The last response must still fit into the period."""
        if self._person:
            due, self._is_target = self._person.next_stimulus(due, is_first=self._last is None)
        fits = due + self._rig.paradigm.window <= self._engine.period.ends + _ROUNDING
        self._due = due if fits else math.inf
        self._is_running = fits or self._last is not None
