"""The therapist's notes on a session, made while it runs or at any time after it."""

import datetime
import os
from pathlib import Path
from typing import Literal

from hilbci.config.settings import Settings, read_json
from hilbci.core.errors import HilbciError, cannot
from hilbci.patients.locks import only_writer
from hilbci.recording.entries import Start
from hilbci.recording.folder import write_json

NOTES = "notes.json"
LONGEST_NOTE = 2000  # letters
NOTES_GO_ALONG = "The notes go along as they were typed. Check them for names before you share it."

NoteKind = Literal["note", "adverse_event", "stop_reason"]
NOTE_KINDS: dict[NoteKind, str] = {
    "note": "Note",
    "adverse_event": "Adverse event",
    "stop_reason": "Reason for stopping",
}

_FORMAT = 1


class Note(Settings):
    """`time` is when it was written."""

    time: datetime.datetime
    kind: NoteKind
    text: str

    @property
    def in_words(self) -> str:
        return f"{NOTE_KINDS[self.kind]}: {self.text}"


class _Notes(Settings):
    format: Literal[1]
    notes: tuple[Note, ...]


def notes_of(folder: Path, start: Start, problems: list[str]) -> list[Note]:
    """With the one that the session was started with. A damaged file adds to `problems`."""
    notes = []
    if start.note:
        started = datetime.datetime.fromisoformat(start.started)
        notes.append(Note(time=started, kind="note", text=start.note))
    try:
        return [*notes, *_read(folder)]
    except HilbciError as error:
        problems.append(str(error))
        return notes


def add_note(folder: Path, kind: NoteKind, text: str) -> Note:
    """Add one to the session in this folder. Raises HilbciError, and then changes nothing."""
    text = " ".join(text.split())
    if not 0 < len(text) <= LONGEST_NOTE:
        raise HilbciError(f"A note needs 1 to {LONGEST_NOTE} letters. Split a longer one.")
    now = datetime.datetime.now().astimezone().replace(microsecond=0)
    note = Note(time=now, kind=kind, text=text.encode(errors="replace").decode())
    with only_writer(folder):
        notes = _Notes(format=1, notes=(*_read(folder), note))
        try:
            write_json(folder / NOTES, notes.model_dump(mode="json"))
        except OSError as error:
            raise cannot("write", folder / NOTES, error) from None
    return note


def _read(folder: Path) -> tuple[Note, ...]:
    if not os.path.lexists(folder / NOTES):
        return ()
    return read_json(_Notes, folder / NOTES, _FORMAT, "Mend it, or move it away.").notes
