"""What the signal check measures of each electrode."""

import numpy as np

from hilbci.core.signal import SignalInfo
from hilbci.session.quality.electrodes import assess


def test_hum_and_size_are_measured_in_microvolts():
    waves = np.sin(2 * np.pi * np.outer(np.arange(500) / 250, [10, 60]))
    eeg = (waves @ [[10], [200]] * 2**0.5 + 5e4).astype(np.float32)
    (found,) = assess(eeg, SignalInfo("", 250, ("O1",)), calibrated=True).values()
    assert (found.problem, found.rms_uv, found.hum_uv) == ("mains hum", 10, 200)
