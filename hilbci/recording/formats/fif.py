"""FIF, with the events of an `-eve.fif` file beside it."""

import re
from dataclasses import replace
from pathlib import Path

import mne

from hilbci.recording.formats.content import Content, Hints
from hilbci.recording.formats.through_mne import content_of, explained

_VOLTAGES = ("eeg", "eog", "ecg", "emg")


def read(path: Path, hints: Hints) -> Content:
    """Read a raw FIF file through MNE, which gives voltages in volts."""
    with explained(f"{path} cannot be read as a raw FIF recording", "Name the _raw.fif file."):
        raw = mne.io.read_raw_fif(path, verbose="error")
    units = ["V" if kind in _VOLTAGES else kind for kind in raw.get_channel_types()]
    content = content_of(raw, units, [1.0] * len(units))
    beside = [
        (str(code), (sample - raw.first_samp) / raw.info["sfreq"])
        for sample, _, code in _events_beside(path)
    ]
    return replace(content, events=[*content.events, *beside])


def _events_beside(path: Path) -> list[list[int]]:
    stem = re.sub(r"([_-](raw|eeg))?\.fif(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    names = [f"{start}{joint}eve.fif" for start in (stem, path.stem) for joint in "-_"]
    file = next(filter(Path.is_file, map(path.with_name, names)), None)
    if file is None:
        return []
    with explained(f"{file} cannot be read as events", "Copy it again."):
        return list(mne.read_events(file, verbose="error").tolist())
