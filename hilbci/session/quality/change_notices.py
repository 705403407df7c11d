"""When the operator hears that an electrode has changed, and that it is mended."""

from hilbci.recording import entries
from hilbci.session.log.session_log import SessionLog

# While a change comes on, the electrode that seems to blame can differ from moment to moment.
_FIRST_NAMING_SECONDS = 0.9
_RENAMING_SECONDS = 6.0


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
