"""The permit that a visit's recordings leave."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

from pydantic import ValidationError

from hilbci.core.errors import HilbciError
from hilbci.core.events import UNDECIDED
from hilbci.recording import entries
from hilbci.recording.entries import Entry
from hilbci.recording.stored import StoredSession
from hilbci.session.quality.signal_guard import RECENT_TRIALS
from hilbci.session.safety import events
from hilbci.session.safety.events import EVENTS, IN_CALIBRATION, IN_FEEDBACK, Event, Hold
from hilbci.session.safety.permit import Permit, apply


def permit_after(parts: Sequence[StoredSession]) -> Permit:
    """`parts` are the sessions of one visit, in order. Raises HilbciError for a later release's."""
    return reduce(apply, events_in(parts), Permit())


def confounds_in(session_events: Iterable[Event]) -> list[str]:
    """Muscle or gaze, if it has been found at any time since the last new calibration."""
    found: set[Hold] = set()
    for event in session_events:
        if isinstance(event, events.Calibrated):
            found.clear()
        found.update(event.found)
    causes = sorted(IN_FEEDBACK)
    return [cause for cause in causes if found & {IN_CALIBRATION[cause], IN_FEEDBACK[cause]}]


def events_in(parts: Iterable[StoredSession]) -> Iterator[Event]:
    older = _OlderLog()
    for part in parts:
        logged = [entry.event for entry in part.entries(entries.PermitEvent)]
        try:
            yield from map(EVENTS.validate_python, logged)
        except ValidationError:
            raise HilbciError(
                f"{part.folder} has a hold that this hilbci does not know. Upgrade hilbci."
            ) from None
        if not logged:
            for entry in part.log:
                yield from older.events(entry)


class _OlderLog:
    """Reads the events out of sessions that were recorded before there was a permit."""

    def __init__(self) -> None:
        self._is_calibrating = True
        self._model_is_new = False  # no trial has come since, so a confound is the calibration's
        self._confounds_can_end = False
        self._forecast: float | None = None

    def events(self, entry: Entry) -> Iterator[Event]:
        match entry:
            case entries.CalibrationRestarted():
                self._is_calibrating = True
            case entries.ModelStarted() if not entry.relearnt:
                yield self._model(entry)
            case entries.ModelMismatch():
                yield events.Started(found=(Hold.OTHER_MODEL,))
            case entries.MismatchAccepted():
                yield events.ModelAccepted()
            case entries.ElectrodesChanged():
                yield events.ElectrodesCompared(found=(Hold.ELECTRODES,) if entry.change else ())
            case entries.ConfoundFound():
                yield self._confound(entry.cause)
            case entries.ScoredTrial():
                yield from self._trial(entry)
            case _:
                yield from self._question(entry)

    def _model(self, entry: entries.ModelStarted) -> Event:
        """Which cues are weak is not logged. A resumption finds that in the model itself."""
        is_new_calibration = self._is_calibrating and entry.continued
        self._is_calibrating = False
        self._model_is_new = True
        self._confounds_can_end = False
        return events.Calibrated() if is_new_calibration else events.ModelTaken()

    def _confound(self, cause: str) -> Event:
        if self._model_is_new:
            return events.Inherited(found=(IN_CALIBRATION[cause],))
        self._confounds_can_end = True
        return events.Inherited(found=(IN_FEEDBACK[cause],), trials=RECENT_TRIALS)

    def _trial(self, entry: entries.ScoredTrial) -> Iterator[Event]:
        """The end of a hold for muscles was not logged, but a movement with the same model was."""
        if entry.stage == "feedback" and entry.outcome != "void":
            self._model_is_new = False
            if self._confounds_can_end and entry.commands:
                yield events.ConfoundsTested(trials=RECENT_TRIALS)

    def _question(self, entry: Entry) -> Iterator[Event]:
        match entry:
            case entries.ForecastGiven():
                self._forecast = entry.answered
            case entries.KnownAnswer() if not entry.held:
                expected = entry.expected
                yield events.KnownAsked(
                    expected=expected, answer=entry.answer, forecast=self._forecast
                )
            case entries.Answer() if entry.answer != UNDECIDED:
                yield events.Answered(question=entry.question, answer=entry.answer)
