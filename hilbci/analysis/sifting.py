"""Picks the recordings out of a subject's folder, whose reports and notes lie beside them."""

from collections.abc import Sequence
from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.recording.folder import RECORDING, TRIALS
from hilbci.recording.formats.content import Hints
from hilbci.recording.readers import open_recording
from hilbci.recording.stored import read_session
from hilbci.recording.subject_folder import is_subject_folder, session_folders

_NEVER_RECORDINGS = (".html", ".json", ".toml", ".md", ".pdf", ".png", ".jpg", ".docx", ".xlsx")
# A file with one of these endings that cannot be read is a damaged recording, and is refused.
_RECORDINGS = (".xdf", ".edf", ".bdf", ".gdf", ".fif", ".gz", ".vhdr", ".eeg", ".set", ".dat")


def recordings_among(paths: Sequence[Path], hints: Hints) -> tuple[list[Path], list[str]]:
    """The paths to read, and a note on those that are passed over.

    A subject's folder stands for its sessions. A session without a whole cued trial is passed
    over too. If nothing would be left, all stay, to be refused by name.
    """
    every: list[Path] = []
    for path in paths:
        if is_subject_folder(path):
            every += session_folders(path)
        else:
            every.append(path)
    if len(every) == 1:
        return every, []
    others = [path for path in every if _is_no_recording(path, hints)]
    empty = [path for path in every if _has_no_trials(path)]
    kept = [path for path in every if path not in (*others, *empty)]
    if not kept:
        return every, []
    notes = []
    if others:
        notes.append(f"Passed over what is no recording: {_names(others)}.")
    if empty:
        notes.append(f"Passed over sessions without a cued trial: {_names(empty)}.")
    return kept, notes


def _is_no_recording(path: Path, hints: Hints) -> bool:
    if path.is_dir():
        return not (path / RECORDING).exists() and is_subject_folder(path.parent)
    suffix = path.suffix.lower()
    if not path.exists() or suffix in _RECORDINGS:
        return False
    if path.name == TRIALS and path.with_name(RECORDING).exists():
        return True
    if suffix not in _NEVER_RECORDINGS and not is_subject_folder(path.parent):
        return False
    try:
        return not open_recording(path, hints).events
    except HilbciError:
        return True


def _has_no_trials(path: Path) -> bool:
    if not (path / RECORDING).exists():
        return False
    stored = read_session(path)
    if not stored.file.cue_classes:
        return not stored.file.events or not stored.entries("start")
    has_cues = any(event.name in stored.file.cue_classes for event in stored.file.events)
    return not (has_cues and any(not each["void_reason"] for each in stored.entries("trial")))


def _names(paths: Sequence[Path]) -> str:
    return ", ".join(path.name for path in paths)
