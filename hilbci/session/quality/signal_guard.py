"""Watches whether the signal is still the one that was calibrated, and the brain's."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from hilbci.core.channels import find_channels
from hilbci.core.events import REST, Epoch
from hilbci.core.gaps import is_long
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.decoding.guard.baseline import Baseline, fit_baseline, measurable, watched_channels
from hilbci.decoding.guard.changes import ChangeDetector, describe
from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.guard.periods import BEFORE_CUE, MeasuredPeriod, periods_of, summed_up
from hilbci.decoding.guard.spectra import Snapshot, Spectra
from hilbci.decoding.model.model import Model
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog

_KEPT_SNAPSHOTS = 600  # five minutes, which is the most that is measured of one trial
RECENT_TRIALS = 16
# Without a baseline from the calibration, the first 20 s of this session are the baseline.
_OPENING_PERIODS = 8
_OPENING_SNAPSHOTS = 5
# While a change comes on, the electrode that seems to blame can differ from moment to moment.
_FIRST_NAMING_SECONDS = 0.9
_RENAMING_SECONDS = 6.0


class SignalGuard:
    """It only finds things out. What is held because of them is up to the permit."""

    def __init__(self, info: SignalInfo, decoded: Sequence[str]) -> None:
        self.measured = watched_channels(decoded, measurable(info.ch_names, info.all_names))
        self.confounds: Sequence[Confound] = ()  # in the latest feedback trials
        self.change = ""  # what has happened to the electrodes, as in "C4 has become weaker"
        self.finds_no_change = False  # only once it has looked for long enough to find a small one
        self._findings: deque[tuple[int, tuple[str, bool]]] = deque()  # those two, still to come
        self._columns = [info.all_names.index(name) for name in self.measured]
        self._sfreq = info.sfreq
        self._spectra = Spectra(info.sfreq, len(self.measured))
        self._snapshots: deque[Snapshot] = deque(maxlen=_KEPT_SNAPSHOTS)
        self._recent_trials: deque[list[MeasuredPeriod]] = deque(maxlen=RECENT_TRIALS)
        self._opening: list[Snapshot] = []
        self._model: Model | None = None
        self._detector: ChangeDetector | None = None

    @property
    def next_finding_at(self) -> float:
        """The sample at which `change` or `finds_no_change` will next be different."""
        return self._findings[0][0] if self._findings else math.inf

    @property
    def trials_tested(self) -> int:
        """How many feedback trials `confounds` rests on."""
        return len(self._recent_trials)

    def begin(self, model: Model, own_baseline: bool, another_day: bool = False) -> None:
        """Watch for `model`. Its baseline is of use only if it is this person's `own_baseline`."""
        self._model = model
        self._detector = None
        self.change = ""
        self.finds_no_change = False
        self._opening.clear()
        self._recent_trials.clear()
        self.confounds = ()
        if model.baseline and own_baseline:
            self._compare_with(model.baseline, model, another_day)

    def add(self, chunk: Chunk, in_use: bool) -> None:
        """`in_use` is false while the operator may still be fitting the electrodes."""
        signals = chunk.signals[:, self._columns]
        snapshots = self._spectra.push(signals, is_long(chunk.gap, self._sfreq))
        self._snapshots.extend(snapshots)
        model = self._model
        while snapshots and model and in_use and not self._detector:
            self._learn_opening(snapshots.pop(0), model)
        if not (snapshots and model and self._detector):
            return
        for sample, changes, has_seen_enough in self._detector.add(snapshots):
            finding = (describe(changes, len(model.electrodes)), has_seen_enough and not changes)
            present = (self.change, self.finds_no_change)
            if finding != (self._findings[-1][1] if self._findings else present):
                self._findings.append((sample, finding))

    def advance_to(self, sample: int) -> None:
        """Bring `change` and `finds_no_change` up to this sample, of those that were added."""
        while self.next_finding_at <= sample:
            _, (self.change, self.finds_no_change) = self._findings.popleft()

    def periods_of(self, trial: Sequence[Epoch]) -> list[MeasuredPeriod]:
        return periods_of(trial, self._snapshots, self._sfreq)

    def add_feedback_trial(self, trial: Sequence[Epoch]) -> None:
        if self._model is None:
            return
        # The model is trained, so blinks or tension during rest can no longer mislead it.
        own = [
            replace(period, label=BEFORE_CUE) if period.label == REST else period
            for period in self.periods_of(trial)
        ]
        self._recent_trials.append(own)
        periods = [period for each in self._recent_trials for period in each]
        self.confounds = self._model.confounds_in(periods, self.measured)

    def _learn_opening(self, snapshot: Snapshot, model: Model) -> None:
        columns = find_channels(model.electrodes, self.measured)[0]
        if snapshot.alive[columns].all():
            self._opening.append(snapshot)
        if len(self._opening) < _OPENING_PERIODS * _OPENING_SNAPSHOTS:
            return
        periods = [
            summed_up("", self._opening[first : first + _OPENING_SNAPSHOTS])
            for first in range(0, len(self._opening), _OPENING_SNAPSHOTS)
        ]
        decoded = [self.measured[column] for column in columns]
        if baseline := fit_baseline(periods, self.measured, decoded):
            self._compare_with(baseline, model)

    def _compare_with(self, baseline: Baseline, model: Model, another_day: bool = False) -> None:
        columns = {}
        for name in baseline.channels:
            if found := find_channels([name], self.measured)[0]:
                columns[name] = found[0]
        self._detector = ChangeDetector(
            baseline, columns, model.recipe.guard_tolerance, another_day
        )


class ChangeNotices:
    """A change is a sentence such as "C4 has become weaker". No change is an empty one."""

    def __init__(self, log: SessionLog, advice: str) -> None:
        """`advice` ends each warning, with what follows from the change and what to do."""
        self._log = log
        self._advice = advice
        self._present = ""
        self._present_since = 0.0
        self._announced = ""
        self._passed = ""  # one that ended before it was announced

    def clear(self) -> None:
        """A new model has a new baseline."""
        self._present = ""
        self._announced = ""

    def note(self, change: str, now: float, matters: bool) -> None:
        """`change` is what the guard finds now. It is announced once it lasts and `matters`."""
        if change != self._present:
            self._replace(change, now)
        if change == self._announced:
            return
        if not change:
            self._announced = ""
            self._log.note(entries.ElectrodesChanged(change=None))
            self._log.tell("The electrodes are as they were before.")
        elif matters and now - self._present_since >= self._patience:
            self.announce()

    def announce(self) -> None:
        """Tell the operator now of the latest change, if they have not heard of it."""
        if self._passed and not self._present:
            self._log.note(entries.ElectrodesChanged(change=self._passed))
            self._log.note(entries.ElectrodesChanged(change=None))
            self._log.warn(f"{self._passed}, but only for a moment.")
            self._passed = ""
        if self._present and self._present != self._announced:
            self._announced = self._present
            self._log.note(entries.ElectrodesChanged(change=self._present))
            self._log.warn(f"{self._present}, {self._advice}")

    @property
    def _patience(self) -> float:
        return _RENAMING_SECONDS if self._announced else _FIRST_NAMING_SECONDS

    def _replace(self, change: str, now: float) -> None:
        self._passed = self._present if not self._announced else ""
        self._present = change
        self._present_since = now
