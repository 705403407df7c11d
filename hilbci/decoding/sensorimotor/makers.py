"""Knows the recordings that made the built-in weights, so that their person can be left out.

A mark says, for each of some samples, whether the signal rose. That survives another unit,
reference or file format, and the joining or cutting of runs.
"""

from collections.abc import Iterable

import numpy as np
from scipy import signal

from hilbci.core.channels import find_channels
from hilbci.core.signal import Floats
from hilbci.decoding.sensorimotor.patterns import shipped
from hilbci.recording.recording import RecordingFile

MARK_SAMPLES = 1024
# Each is one electrode less another. The second outlasts a change to the front of the head.
MARKED_PAIRS = (("C3", "Cz"), ("P3", "P4"))

# Other signal agrees with a mark by up to about 0.2, where 1 is in every sample.
_LEAST_AGREEMENT = 0.33
_LONGEST_SECONDS = 1800
# Hum is alike in every recording. This filter has its zero at 60 Hz, for 160 samples a second.
_MAINS_STOP = (1.0, 2**0.5, 1.0)


def makers_in(files: Iterable[RecordingFile]) -> tuple[str, ...]:
    """The people behind the built-in weights whose signal is in any of these files."""
    return tuple(sorted({name for file in files for name in _makers_of(file)}))


def rises(pair: Floats) -> Floats:
    """From samples x 2 electrodes to 1 where their difference rises, and -1 elsewhere."""
    without_mains = np.convolve(pair[:, 0] - pair[:, 1], _MAINS_STOP, "valid")
    return np.where(np.diff(without_mains) > 0, 1.0, -1.0)


def _makers_of(file: RecordingFile) -> set[str]:
    known = shipped()
    if file.sfreq != known["sfreq"] or file.simulated or file.n_samples <= MARK_SAMPLES:
        return set()
    stop = min(file.n_samples, round(_LONGEST_SECONDS * file.sfreq))
    found = set()
    for index, pair in enumerate(MARKED_PAIRS):
        columns, missing = find_channels(pair, file.ch_names)
        if missing:
            continue
        own = rises(np.nan_to_num(file.read(0, stop)[:, columns], posinf=0, neginf=0))
        for name, person in known["people"].items():
            marks = np.array([_unpacked(text) for text in person["marks"][index]])
            sums = signal.fftconvolve(own[None], marks[:, ::-1], axes=1)
            if sums.max() > _LEAST_AGREEMENT * MARK_SAMPLES:
                found.add(name)
        if found:
            break
    return found


def _unpacked(text: str) -> Floats:
    return np.asarray(2.0 * np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8)) - 1)
