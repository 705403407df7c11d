"""BrainFlow's own Ganglion driver, against an emulated dongle."""

from pathlib import Path

import numpy as np
import pytest

from support.devices import read_samples, started
from support.environment import needs_posix
from support.ganglion import MICROVOLTS_PER_COUNT, counts, ganglion_at

pytestmark = needs_posix


def assert_as_sent(chunks):
    eeg = np.vstack([chunk.eeg for chunk in chunks])
    sent = np.array([counts(sample) for sample in range(len(eeg))]) * MICROVOLTS_PER_COUNT
    assert eeg == pytest.approx(sent, abs=0.2)


def test_the_profile_connects_and_the_older_firmware_is_decoded_as_such():
    port = Path("dongle").absolute()
    with ganglion_at(port, firmware=2), started("ganglion", port=str(port)) as (device, clock):
        assert_as_sent(read_samples(device, clock, 20))
    assert any("takes whichever such board" in text for text in device.info.warnings)


def test_a_board_that_is_joined_again_may_be_another_person_s():
    port = Path("dongle").absolute()
    with ganglion_at(port, 3, packets=10), started("ganglion", port=str(port)) as (device, clock):
        assert_as_sent(read_samples(device, clock, 20))
        returned = read_samples(device, clock, 1)[0]
    assert returned.gap is not None
    assert "may be another person's" in " ".join(returned.warnings)
