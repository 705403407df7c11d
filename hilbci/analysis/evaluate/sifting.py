"""Picks the recordings out of a subject's folder, whose reports and notes lie beside them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.patients.visits import is_subject_folder, session_folders
from hilbci.recording import entries
from hilbci.recording.bids_folder import bids_recordings
from hilbci.recording.cues import USUAL_CUES, find_cues
from hilbci.recording.folder import RECORDING, TRIALS
from hilbci.recording.formats.content import Hints
from hilbci.recording.readers import open_recording
from hilbci.recording.stored import read_session

_NEVER_RECORDINGS = (".html", ".json", ".toml", ".md", ".pdf", ".png", ".jpg", ".docx", ".xlsx")
# A file with one of these endings that cannot be read is a damaged recording, and is refused.
_RECORDINGS = (
    ".xdf",
    ".edf",
    ".bdf",
    ".gdf",
    ".fif",
    ".gz",
    ".vhdr",
    ".eeg",
    ".set",
    ".dat",
    ".ov",
    ".hdf5",
)


def recordings_among(
    paths: Sequence[Path], hints: Hints, events: Mapping[str, str]
) -> tuple[list[Path], list[str]]:
    """The paths to read, and a note on those that are passed over.

    A subject's folder stands for its sessions, and a BIDS folder for its recordings. Those without
    a cued trial are passed over too. If nothing would be left, all stay, to be refused by name.
    """
    every: list[Path] = []
    from_bids: list[Path] = []
    for path in paths:
        if is_subject_folder(path):
            every += session_folders(path)
        else:
            found = bids_recordings(path)
            from_bids += found
            every += found or [path]
    if len(every) == 1:
        return every, []
    others = [path for path in every if _is_no_recording(path, hints)]
    empty = [path for path in every if _has_no_trials(path)]
    empty += [path for path in from_bids if _has_no_cues(path, hints, events)]
    kept = [path for path in every if path not in (*others, *empty)]
    if not kept:
        return every, []
    notes = []
    if visible := [path for path in others if not path.name.startswith(".")]:
        notes.append(f"Passed over what is no recording: {_names(visible)}.")
    if empty:
        notes.append(f"Passed over sessions without a cued trial: {_names(empty)}.")
    return kept, notes


def _has_no_cues(path: Path, hints: Hints, events: Mapping[str, str]) -> bool:
    """A dataset often has other tasks too, such as a few minutes of rest."""
    file = open_recording(path, hints)
    try:
        find_cues(file, events or USUAL_CUES)
    except HilbciError:
        return True
    return False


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
        return not stored.file.events or not stored.entries(entries.Start)
    has_cues = any(event.name in stored.file.cue_classes for event in stored.file.events)
    return not (
        has_cues and any(not each.void_reason for each in stored.entries(entries.ScoredTrial))
    )


def _names(paths: Sequence[Path]) -> str:
    return ", ".join(path.name for path in paths)
