"""Files in the layouts of other programs, all with one made-up signal."""

from pathlib import Path

import edfio
import numpy as np

from hilbci.recording import xdf

SFREQ = 128
EEG = np.random.default_rng(0).normal(0, 10, (1280, 3)).round(1)
NAMES = ("C3", "Cz", "C4")
STAMPS = 100 + np.arange(len(EEG)) / SFREQ
CUES = [("1", 200), ("2", 500), ("1", 800)]


def pulses(cues=CUES):
    codes = np.zeros(len(EEG))
    for name, row in cues:
        codes[row : row + 4] = int(name)
    return codes


def pairs(recording):
    return [(event.name, event.sample) for event in recording.events]


def write_edf(path, others=None, annotations=None, eeg=EEG):
    signals = [
        edfio.EdfSignal(values, SFREQ, label=name, physical_dimension="uV")
        for name, values in zip(NAMES, eeg.T, strict=True)
    ]
    for name, values in (others or {}).items():
        whole = (-32768, 32767)
        signals.append(
            edfio.EdfSignal(
                values, SFREQ, label=name, physical_dimension="uV", physical_range=whole
            )
        )
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, annotations=annotations).write(path)
    return Path(path)


def write_xdf(*streams):
    """Each stream is (name, type, rate, channels, stamps, values)."""
    raw = xdf.file_header({})
    for number, (name, kind, rate, channels, stamps, values) in enumerate(streams, start=1):
        fields = {"name": name, "type": kind, "nominal_srate": rate, "channel_format": "double64"}
        raw += xdf.stream_header(number, fields, channels)
        raw += xdf.numeric_samples(number, stamps, np.array(values), "double64")
    Path("a.xdf").write_bytes(raw)
    return Path("a.xdf")
