"""The label files of BCI Competition IV 2a and 2b, whose test recordings hide their cues."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

from hilbci.core.errors import HilbciError
from hilbci.core.events import CUE_CLASSES, UNKNOWN_CUE, Event
from hilbci.recording.recording import RecordingFile

_FOLDERS = (".", "true_labels", "../true_labels")


def reveal_cues(recording: RecordingFile, path: Path) -> RecordingFile:
    """Replace each unknown cue by the class that the `.mat` file of the same name gives it."""
    cue_names = (*CUE_CLASSES, UNKNOWN_CUE)
    cues = [i for i, event in enumerate(recording.events) if event.name in cue_names]
    name = path.with_suffix(".mat").name
    file = next(filter(Path.is_file, (path.parent / folder / name for folder in _FOLDERS)), None)
    if file is None:
        note = f"Its cues are hidden ({UNKNOWN_CUE}). Put {name} with their labels beside it."
        return replace(recording, warnings=(*recording.warnings, note))
    codes = _read_codes(file)
    known = [(recording.events[i].name, code) for i, code in zip(cues, codes, strict=False)]
    if len(codes) != len(cues) or any(name not in (code, UNKNOWN_CUE) for name, code in known):
        raise HilbciError(
            f"{file} has {len(codes)} labels, which do not match the {len(cues)} cues in {path}. "
            "Use this recording's own label file."
        )
    events = list(recording.events)
    for index, code in zip(cues, codes, strict=True):
        events[index] = Event(code, events[index].sample)
    return replace(recording, events=tuple(events))


def _read_codes(file: Path) -> list[str]:
    by_number = dict(enumerate(CUE_CLASSES, start=1))
    try:
        labels = loadmat(file, variable_names=["classlabel"])["classlabel"]
        return [by_number[label] for label in np.ravel(labels).tolist()]
    except (MatReadError, LookupError, ValueError, TypeError, OSError, NotImplementedError):
        raise HilbciError(
            f"{file} has no `classlabel` of 1 to 4 in MATLAB's format up to version 7. "
            "Use the competition's label file."
        ) from None
