"""FIF, through MNE, with the events of an `-eve.fif` file beside it."""

import re
import warnings
from pathlib import Path

import mne

from hilbci.core.errors import HilbciError
from hilbci.recording.recording import Recording
from hilbci.recording.signals import FileSignal, assemble

_VOLTAGES = ("eeg", "eog", "ecg", "emg")


def read_fif(path: Path) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            raw = mne.io.read_raw_fif(path, preload=True, verbose="error")
    except Exception as error:  # MNE raises many kinds for a damaged file
        raise HilbciError(
            f"{path} cannot be read as a raw FIF recording ({error}). Name the _raw.fif file."
        ) from None
    sfreq = float(raw.info["sfreq"])
    signals = [
        FileSignal(name, "V" if kind in _VOLTAGES else kind, sfreq, values, kind == "eeg")
        for name, kind, values in zip(
            raw.ch_names, raw.get_channel_types(), raw.get_data(), strict=True
        )
    ]
    notes = raw.annotations
    events = [
        (str(n), float(at) - raw.first_time)
        for n, at in zip(notes.description, notes.onset, strict=True)
    ]
    events += [
        (str(code), (sample - raw.first_samp) / sfreq) for sample, _, code in _events_beside(path)
    ]
    return assemble(str(path), signals, events, [])


def _events_beside(path: Path) -> list[list[int]]:
    stem = re.sub(r"([_-](raw|eeg))?\.fif$", "", path.name, flags=re.IGNORECASE)
    names = [f"{start}{joint}eve.fif" for start in (stem, path.stem) for joint in "-_"]
    if (file := next(filter(Path.is_file, map(path.with_name, names)), None)) is None:
        return []
    try:
        return list(mne.read_events(file, verbose="error").tolist())
    except Exception as error:  # as above
        raise HilbciError(f"{file} cannot be read as events ({error}). Copy it again.") from None
