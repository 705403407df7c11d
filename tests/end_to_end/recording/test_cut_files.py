"""XDF files that end at any byte give only right values."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.recording import xdf
from support.lab_recorder import lab_recorder
from support.small_xdf import EEG, read

COUNTS = np.random.default_rng(0).integers(-300, 300, (1000, 2)).astype("<i2")


STAMPS = 50 + np.arange(1000) / 250 + 2 * (np.arange(1000) >= 600)
AMPLIFIER = ("amp", "EEG", 250, STAMPS, COUNTS / 1000, 0)


def read(raw):
    Path("file.dat").write_bytes(raw)
    return hilbci.read_recording("file.dat")


@given(st.integers(1, 1800))
def test_a_torn_xdf_gives_only_right_values(cut):
    recording = read(lab_recorder(AMPLIFIER)[:-cut])
    np.testing.assert_allclose(recording.eeg, COUNTS[: len(recording.eeg)], atol=1e-4)
    assert 800 <= len(recording.eeg) <= 900


@pytest.mark.parametrize("tail", [b"", bytes(4096)], ids=["cut", "zero-filled"])
def test_a_file_cut_at_any_byte_holds_right_values(written, tail):
    first = written.index(xdf.BOUNDARY) + len(xdf.BOUNDARY)
    for size in range(first, written.rindex(xdf.BOUNDARY) + len(xdf.BOUNDARY) + 1):
        recording = read(written[:size] + tail)
        batches = written[:size].count(xdf.BOUNDARY) - 1
        assert np.array_equal(recording.eeg, EEG[: 10 * batches])
        assert [event.name for event in recording.events] == ["769"] * batches
        assert "never closed" in recording.warnings[0]
