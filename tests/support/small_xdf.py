"""What the small session file of the `written` fixture holds, and reading a copy of it."""

from pathlib import Path

import numpy as np

import hilbci
from hilbci.core.signal import SignalInfo

EEG = np.random.default_rng(0).normal(size=(100, 2)).astype(np.float32)
INFO = SignalInfo("test", 10.0, ("<C3>", "é&"))


def read(raw):
    Path("copy.xdf").write_bytes(raw)
    return hilbci.read_recording("copy.xdf")
