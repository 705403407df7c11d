"""An XDF file from LabRecorder that ends at any byte gives only right values."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from support.binary_files import AMPLIFIER, COUNTS, lab_recorder, read


@given(st.integers(1, 1800))
def test_a_torn_xdf_gives_only_right_values(cut):
    recording = read(lab_recorder(AMPLIFIER)[:-cut])
    np.testing.assert_allclose(recording.eeg, COUNTS[: len(recording.eeg)], atol=1e-4)
    assert 800 <= len(recording.eeg) <= 900
