"""A known signal, LabRecorder's way of writing it, and reading a file from its bytes."""

from pathlib import Path

import numpy as np

import hilbci
from hilbci.core.signal import Channel
from hilbci.recording import xdf

COUNTS = np.random.default_rng(0).integers(-300, 300, (1000, 2)).astype("<i2")


def lab_recorder(*streams):
    """Each stream is (name, type, rate, stamps, values, clock offset)."""
    raw = xdf.file_header({})
    for number, (name, kind, rate, stamps, values, offset) in enumerate(streams, start=1):
        text = isinstance(values, list)
        fields = {
            "name": name,
            "type": kind,
            "nominal_srate": rate,
            "channel_format": "string" if text else "float32",
        }
        channels = [
            Channel(label, unit="mV")
            for label in ["C3", "C4", *"x" * 30][: 1 if text else values.shape[1]]
        ]
        raw += xdf.stream_header(number, fields, channels)
        raw += xdf.clock_offset(number, stamps[0], offset) + xdf.clock_offset(
            number, stamps[0] + 5, offset
        )
        for at in range(0, len(stamps), 100):
            part = (number, stamps[at : at + 100], values[at : at + 100])
            raw += xdf.string_samples(*part) if text else xdf.numeric_samples(*part, "float32")
    return raw


STAMPS = 50 + np.arange(1000) / 250 + 2 * (np.arange(1000) >= 600)
AMPLIFIER = ("amp", "EEG", 250, STAMPS, COUNTS / 1000, 0)


def read(raw):
    Path("file.dat").write_bytes(raw)
    return hilbci.read_recording("file.dat")
