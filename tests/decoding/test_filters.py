"""The filter bank and the notch, against SciPy and known signals."""

import numpy as np
import pytest
from scipy import signal

from hilbci.decoding.stream.filters import FilterBank, band_pass
from support.arrays import noise


def test_the_filter_bank_equals_scipy_started_from_the_offset():
    eeg = 20 * noise(2000, 3) - 160_000
    filters = [band_pass((8, 12), 250), band_pass((0.5, 60), 250, [50])]
    bank = FilterBank(filters, 10, 3)
    ours = np.concatenate([bank(block).copy() for block in np.split(eeg, 200)], axis=1)
    for sos, filtered in zip(filters, ours, strict=True):
        expected = signal.sosfilt(sos, eeg - eeg[0], axis=0)
        np.testing.assert_allclose(filtered, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_notch_removes_mains_and_keeps_the_rhythms(mains):
    _, gain = signal.sosfreqz(band_pass((0.5, 90), 250, [mains]), [10, 30, mains], fs=250)
    np.testing.assert_allclose(np.abs(gain), [1, 1, 0], atol=0.01)
