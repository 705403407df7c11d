"""Names bad electrodes before the first cue."""

from collections.abc import Mapping, Sequence

import numpy as np

from hilbci.core.signal import Samples, SignalInfo
from hilbci.decoding.electrodes import electrode_problems
from hilbci.session.journal import Journal

_SPAN_SECONDS = 2.0
_UPDATE_SECONDS = 0.5


class SignalCheck:
    def __init__(self, info: SignalInfo, decoded: Sequence[str], journal: Journal) -> None:
        self.problems: Mapping[str, str] = {}
        self.waiting = False  # for the operator to mend an electrode
        self.concluded = False
        self._info, self._decoded, self._journal = info, decoded, journal
        self._recent = np.empty((0, len(info.ch_names)), np.float32)
        self._unseen = 0

    @property
    def passed(self) -> bool:
        return bool(self.problems) and not self._bad(decoded=True)

    def add(self, eeg: Samples) -> None:
        self._recent = np.vstack([self._recent, eeg])[-round(_SPAN_SECONDS * self._info.sfreq) :]
        self._unseen += len(eeg)
        if self._unseen >= _UPDATE_SECONDS * self._info.sfreq:
            self._unseen = 0
            found = electrode_problems(self._recent, self._info.sfreq)
            self.problems = dict(zip(self._info.ch_names, found, strict=True))

    def ask_for_repair(self, patience: float) -> None:
        self.waiting = True
        if bad := self._bad(decoded=True):
            self._journal.tell(f"Mend {bad}. Waiting up to {patience:g} s; N goes on now.")

    def conclude(self, calibrating: bool) -> None:
        self.concluded = True
        self._journal.log("signal_check", problems={n: p for n, p in self.problems.items() if p})
        if bad := self._bad(decoded=True):
            effect = "Training leaves out" if calibrating else "Nothing is decoded from"
            self._journal.warn(f"Signal check: {bad}. {effect} a channel that stays bad.")
        if unused := self._bad(decoded=False):
            self._journal.warn(f"Signal check: {unused}; recorded, but not used for decoding.")
        if not self.problems:
            self._journal.tell(
                "The signal was not checked: too little came before the first trial."
            )
        elif not bad and not unused:
            self._journal.tell(f"Signal check: all {len(self.problems)} channels are fine.")

    def _bad(self, decoded: bool) -> str:
        return ", ".join(
            f"{name} ({problem})"
            for name, problem in self.problems.items()
            if problem and (name in self._decoded) == decoded
        )
