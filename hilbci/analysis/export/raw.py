"""A recording as MNE's `Raw`."""

import warnings
from collections.abc import Collection
from datetime import UTC
from typing import Any

import mne
import numpy as np

from hilbci.core.channels import kind_from_name
from hilbci.core.errors import HilbciError
from hilbci.core.signal import EMG, Channel
from hilbci.recording.recorder import EXTRAS
from hilbci.recording.recording import OUTSIDE_SECONDS, RecordingFile
from hilbci.recording.stored import StoredSession
from hilbci.system.capacity import check_loadable

GAP = "BAD_gap"

_VOLTAGES = {"EOG": "eog", "ECG": "ecg", "EKG": "ecg", "EMG": "emg"}


def session_to_raw(session: StoredSession) -> Any:
    """As `to_raw`. A session also knows the muscles whose names do not show it."""
    extras = session.streams.get(EXTRAS)
    channels = extras.channels if extras else []
    muscles = [each.name for each in channels if each == Channel(each.name, EMG)]
    return to_raw(session.file, muscles)


def to_raw(file: RecordingFile, muscles: Collection[str] = ()) -> Any:
    """Load a whole recording as an `mne.io.Raw`, in volts, with markers and gaps as annotations.

    Raises HilbciError if it is empty, or too large for the memory.
    """
    if not file.n_samples:
        raise HilbciError(f"{file.source} holds no samples. Choose another recording.")
    check_loadable(file.source, 2 * file.n_samples * len(file.all_names))  # as doubles
    kinds = ["eeg"] * len(file.ch_names)
    for name in file.extras:
        kinds.append("emg" if name in muscles else _VOLTAGES.get(kind_from_name(name), "misc"))
    to_volts = np.array([[1.0 if kind == "misc" else 1e-6] for kind in kinds])
    values = np.empty((len(kinds), file.n_samples))
    row = 0
    for block, _ in file.blocks():
        values[:, row : row + len(block)] = block.T * to_volts
        row += len(block)
    raw = mne.io.RawArray(
        values, mne.create_info(list(file.all_names), file.sfreq, kinds), verbose="error"
    )
    started = file.started.astimezone(UTC) if file.started else None
    raw.set_meas_date(started)
    notes = []
    for event in file.events:
        nearest = min(max(event.sample, 0), file.n_samples - 1)
        # A session gives its last markers before their samples arrive, or after a lost signal.
        is_session = file.started is not None
        if is_session or abs(event.sample - nearest) <= OUTSIDE_SECONDS * file.sfreq:
            notes.append((nearest, event.name))
    notes += [(sample, GAP) for sample in file.gaps]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        onsets = [sample / file.sfreq for sample, _ in notes]
        return raw.set_annotations(
            mne.Annotations(onsets, 0.0, [name for _, name in notes]), verbose="error"
        )
