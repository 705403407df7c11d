"""A session file that is cut at each byte in turn gives only right values."""

import numpy as np
import pytest

from hilbci.recording import xdf
from support.small_xdf import EEG, read


@pytest.mark.parametrize("tail", [b"", bytes(4096)], ids=["cut", "zero-filled"])
def test_a_file_cut_at_any_byte_holds_right_values(written, tail):
    first = written.index(xdf.BOUNDARY) + len(xdf.BOUNDARY)
    for size in range(first, written.rindex(xdf.BOUNDARY) + len(xdf.BOUNDARY) + 1):
        recording = read(written[:size] + tail)
        batches = written[:size].count(xdf.BOUNDARY) - 1
        assert np.array_equal(recording.eeg, EEG[: 10 * batches])
        assert [event.name for event in recording.events] == ["769"] * batches
        assert "never closed" in recording.warnings[0]
