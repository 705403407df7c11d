"""Names bad electrodes before the first cue."""

from collections.abc import Mapping, Sequence

from hilbci.core.channels import TAPPED, numbered_name
from hilbci.core.signal import Samples, SignalInfo
from hilbci.session.log.session_log import SessionLog
from hilbci.session.quality.electrodes import BRIDGED, HUM, RecentSignal, advice
from hilbci.session.quality.taps import TapDetector

# Long enough to reach the next electrode, and for the tap to leave the judged signal.
_WAIT_AFTER_TAP_SECONDS = 5.0


class SignalCheck:
    def __init__(
        self, info: SignalInfo, live: bool, decoded: Sequence[str], log: SessionLog
    ) -> None:
        self.waiting = False  # for the operator to mend an electrode
        self.concluded = False
        self._decoded, self._log = decoded, log
        self._recent = RecentSignal(info, live)
        self._taps = TapDetector(info)
        self._numbers = info.numbers_by_name

    @property
    def problems(self) -> Mapping[str, str]:
        """For the screen: each channel, as in `15: C3`, with its problem, TAPPED or ""."""
        shown = {}
        for name, problem in self._by_name.items():
            label = numbered_name(name, self._numbers[name])
            shown[label] = TAPPED if name == self._taps.tapped else problem
        return shown

    @property
    def passed(self) -> bool:
        return bool(self._by_name) and not self._bad(decoded=True) and not self._being_tapped

    @property
    def _by_name(self) -> Mapping[str, str]:
        return {name: found.problem or "" for name, found in self._recent.channels.items()}

    @property
    def _being_tapped(self) -> bool:
        return self._taps.seconds_since_tap < _WAIT_AFTER_TAP_SECONDS

    def add(self, eeg: Samples) -> None:
        self._recent.add(eeg)
        self._taps.add(eeg)

    def ask_for_repair(self, patience: float) -> None:
        self.waiting = True
        if self._being_tapped:
            self._log.tell(
                f"Waiting up to {patience:g} s while electrodes are tapped; N goes on now. "
                "A tapped electrode may read as noisy for a moment."
            )
        if bad := self._bad(decoded=True):
            self._log.tell(f"Mend {bad}. Waiting up to {patience:g} s; N goes on now.")
            for line in advice({name: self._recent.channels[name] for name in self._decoded}):
                self._log.tell(line)

    def conclude(self, calibrating: bool) -> None:
        self.concluded = True
        self._log.note("signal_check", problems={n: p for n, p in self._by_name.items() if p})
        if bad := self._bad(decoded=True):
            effect = "Training leaves out" if calibrating else "Nothing is decoded from"
            mild = all(self._by_name[name] in ("", HUM, BRIDGED) for name in self._decoded)
            outcome = (
                "Decoding may suffer." if mild else f"{effect} a channel that stays dead or noisy."
            )
            self._log.warn(f"Signal check: {bad}. {outcome}")
        if unused := self._bad(decoded=False):
            self._log.warn(f"Signal check: {unused}; recorded, but not used for decoding.")
        self._log.warn_of_rate()
        if not self._by_name:
            self._log.tell("The signal was not checked: too little came before the first trial.")
        elif not bad and not unused:
            self._log.tell(f"Signal check: all {len(self._by_name)} channels are fine.")

    def _bad(self, decoded: bool) -> str:
        return ", ".join(
            f"{name} ({problem})"
            for name, problem in self._by_name.items()
            if problem and (name in self._decoded) == decoded
        )
