"""A tap on an electrode marks its name and number in the signal check."""

import numpy as np
import pytest

from hilbci.core.signal import SignalInfo
from hilbci.devices.profiles import load_profile
from hilbci.devices.simulation.person import Person, PersonSettings
from hilbci.session.quality.taps import TapDetector
from support.outside_stream import SFREQ, noise
from support.taps import TAP

CAP_32 = load_profile("gnautilus_32").settings.channels


def marks(names, eeg, block):
    """The marked electrode after each block."""
    detector = TapDetector(SignalInfo("", SFREQ, names))
    found = []
    for start in range(0, len(eeg), block):
        detector.add(eeg[start : start + block])
        found.append(detector.tapped)
    return found


@pytest.mark.parametrize("names", [("O1", "O2"), CAP_32], ids=len)
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_each_electrode_is_marked_within_a_fifth_of_a_second(names, scale):
    eeg = Person(PersonSettings(), names, SFREQ, 1).read(SFREQ * (len(names) + 4))
    onsets = SFREQ * np.arange(1, len(names) + 1) + 10
    for column, onset in enumerate(onsets):
        eeg[onset : onset + len(TAP), column] += TAP
        # The cap passes some of the tap on to a neighbour.
        eeg[onset : onset + len(TAP), column - 1] += TAP / 4
    found = marks(names, (eeg - 150_000) * scale, block=10)
    assert tuple(found[onset // 10 + 4] for onset in onsets) == names
    assert found[-1] is None


def test_blinks_closed_eyes_and_bad_electrodes_are_no_taps():
    person = Person(PersonSettings(skill=1), CAP_32, SFREQ, 2)
    person.see("eyes_closed", 30 * SFREQ)
    eeg = person.read(60 * SFREQ)
    eeg[:, 5] = 0
    eeg[:, 6] = np.inf
    eeg[:, 7] += noise(1)(0, len(eeg))[:, 0] * 30
    assert set(marks(CAP_32, eeg, block=8)) == {None}
