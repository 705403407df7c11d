"""An hour of signal from an amplifier whose clock runs at the wrong rate."""

import pytest

from support.timed_blocks import HOP, STAMPS, listen


@pytest.mark.parametrize("rate_error", [-0.005, 0.005])
@pytest.mark.parametrize("stamps", STAMPS)
def test_cues_keep_to_their_samples_for_an_hour_at_a_wrong_rate(stamps, rate_error):
    worst, log = listen(3600, rate_error, STAMPS[stamps], size=64)
    assert (worst < HOP, log.timing.gaps) == (True, [])
    assert log.timing.true_rate() == pytest.approx(250 * (1 + rate_error), abs=0.01)
    assert "true rate" in log.warnings[0]
