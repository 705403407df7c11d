"""Names bad electrodes before the first cue."""

from collections.abc import Mapping, Sequence

from hilbci.core.channels import TAPPED, numbered_name
from hilbci.core.impedance import Impedances, impedance_warnings
from hilbci.core.signal import Samples
from hilbci.devices.device import Device
from hilbci.engine.agenda import State
from hilbci.engine.machine import Engine
from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog
from hilbci.session.quality.electrodes import BRIDGED, HUM, RecentSignal, advice, unit_warnings
from hilbci.session.quality.taps import TapDetector

# Long enough to reach the next electrode, and for the tap to leave the judged signal.
_WAIT_AFTER_TAP_SECONDS = 5.0
_BEFORE_IT_ENDS = (State.SIGNAL_CHECK, State.PAUSED, State.NO_SIGNAL, State.FINISHED)


class SignalCheck:
    """The session's first step. With an operator there, it waits while electrodes are mended."""

    def __init__(
        self,
        device: Device,
        decoded: Sequence[str],
        engine: Engine,
        log: SessionLog,
        attended: bool,
    ) -> None:
        self._decoded = decoded
        self._engine = engine
        self._log = log
        self._attended = attended
        self._recent = RecentSignal(device.info, device.live)
        self._is_live = device.live
        self._taps = TapDetector(device.info)
        self._numbers = device.info.numbers_by_name
        self._awaits_repair = False
        self._is_concluded = False

    @property
    def problems(self) -> Mapping[str, str]:
        """For the screen: each channel, as in `15: C3`, with its problem, TAPPED or ""."""
        states = dict(self._problem_by_name)
        if self._taps.tapped in states:
            states[str(self._taps.tapped)] = TAPPED
        return {numbered_name(name, self._numbers[name]): state for name, state in states.items()}

    @property
    def impedances(self) -> Impedances:
        """For the screen, by the same labels."""
        measured = self._log.impedances
        return {
            numbered_name(name, number): measured[name]
            for name, number in self._numbers.items()
            if name in measured
        }

    def add(self, eeg: Samples) -> None:
        """The next samples x electrodes. After the check they are passed over."""
        if not self._is_concluded:
            self._recent.add(eeg)
            self._taps.add(eeg)

    def tend(self, now: float) -> None:
        """Call before the engine moves on, so that the check can ask it for more time."""
        engine = self._engine
        if engine.state != State.SIGNAL_CHECK:
            return
        if self._awaits_repair:
            if self._has_passed:
                engine.proceed()
        elif self._attended and now >= engine.deadline and not self._has_passed:
            patience = engine.paradigm.signal.check_patience
            if engine.extend(patience):
                self._ask_for_repair(patience)

    def state_entered(self, state: str, calibrating: bool) -> None:
        """The check is concluded when the session first goes on to something else."""
        self._awaits_repair = False
        if not self._is_concluded and state not in _BEFORE_IT_ENDS:
            self._conclude(calibrating)

    @property
    def _problem_by_name(self) -> Mapping[str, str]:
        return {name: found.problem or "" for name, found in self._recent.channels.items()}

    @property
    def _has_passed(self) -> bool:
        has_judged = bool(self._problem_by_name)
        return has_judged and not self._bad(decoded=True) and not self._is_being_tapped

    @property
    def _is_being_tapped(self) -> bool:
        return self._taps.seconds_since_tap < _WAIT_AFTER_TAP_SECONDS

    def _ask_for_repair(self, patience: float) -> None:
        self._awaits_repair = True
        if self._is_being_tapped:
            self._log.tell(
                f"Waiting up to {patience:g} s while electrodes are tapped; N goes on now. "
                "A tapped electrode may read as noisy for a moment."
            )
        if bad := self._bad(decoded=True):
            self._log.tell(f"Mend {bad}. Waiting up to {patience:g} s; N goes on now.")
            for line in advice({name: self._recent.channels[name] for name in self._decoded}):
                self._log.tell(line)

    def _conclude(self, calibrating: bool) -> None:
        self._is_concluded = True
        problems = self._problem_by_name
        found = {name: problem for name, problem in problems.items() if problem}
        self._log.note(entries.SignalChecked(problems=found))
        if bad := self._bad(decoded=True):
            self._log.warn(f"Signal check: {bad}. {self._consequence(calibrating)}")
        if unused := self._bad(decoded=False):
            self._log.warn(f"Signal check: {unused}; recorded, but not used for decoding.")
        if self._is_live:
            for warning in unit_warnings(self._recent.channels):
                self._log.warn(warning)
        for warning in impedance_warnings(self._log.impedances):
            self._log.warn(warning)
        self._log.warn_of_rate()
        if not problems:
            self._log.tell("The signal was not checked: too little came before the first trial.")
        elif not found:
            self._log.tell(f"Signal check: all {len(problems)} channels are fine.")

    def _consequence(self, calibrating: bool) -> str:
        problems = self._problem_by_name
        if all(problems[name] in ("", HUM, BRIDGED) for name in self._decoded):
            return "Decoding may suffer."
        if calibrating:
            return "Training leaves out a channel that stays dead or noisy."
        return "Nothing is decoded from a channel that stays dead or noisy."

    def _bad(self, decoded: bool) -> str:
        """As in "C3 (flat), P4 (noisy)", among the decoded electrodes or among the others."""
        return ", ".join(
            f"{name} ({problem})"
            for name, problem in self._problem_by_name.items()
            if problem and (name in self._decoded) == decoded
        )
