"""Gives feedback's trials to the check on just watching, and adds such trials while it doubts."""

from dataclasses import replace

import numpy as np

from hilbci.core.events import REST
from hilbci.engine.agenda import Trial
from hilbci.session.log.trials import Trials
from hilbci.session.safety.events import Hold
from hilbci.session.safety.keeper import PermitKeeper
from hilbci.session.setup.rig import Rig

# The chance of one more before each attempt. It is a chance, so that nobody can foresee them.
_CHANCE_OF_ANOTHER = 0.6


class Watching:
    """Trials count only while nothing else holds the robot, since only then could they move it."""

    def __init__(self, rig: Rig, keeper: PermitKeeper, trials: Trials) -> None:
        self._rig = rig
        self._keeper = keeper
        self._trials = trials
        self._rng = np.random.default_rng([rig.seed, 3])
        self._trial: Trial | None = None

    def check_before(self, trial: Trial) -> Trial | None:
        """A just-watch trial, if one is to come before this attempt. A recording has no more."""
        follows_one = self._trial is not None and self._trial.watch
        is_wanted = self._keeper.permit.watching.needs_more and self._counts(trial)
        if trial.watch or follows_one or not (is_wanted and self._rig.can_calibrate_again):
            return None
        return replace(trial, watch=True) if self._rng.random() < _CHANCE_OF_ANOTHER else None

    def trial_started(self, trial: Trial) -> None:
        self._trial = trial

    def trial_ended(self, void: str | None, passed: bool | None) -> None:
        """`passed` says whether its evidence was enough to move, and is None if it had none."""
        trial = self._trial
        if trial is None or void or passed is None or not self._counts(trial):
            return
        if not any(epoch.label != REST for epoch in self._trials.latest.repeated):
            self._keeper.note_trial(trial.watch, passed)

    def _counts(self, trial: Trial) -> bool:
        is_judged = trial.stage == "feedback" and self._rig.paradigm.judges_trials
        other_holds = self._keeper.permit.on_movement(trial.cue) - {Hold.WATCHING}
        return is_judged and trial.cue != REST and not other_holds
