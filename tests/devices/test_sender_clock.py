"""Which senders' timestamps are exact enough to show a loss of one sample."""

import numpy as np
import pytest

from hilbci.devices.timing import SenderClock

PERIOD = 1 / 250


@pytest.mark.parametrize(("slip", "expected"), [(0.0, [1]), (1e-4, [])])
def test_blocks_read_in_two_pieces_do_not_make_a_sender_exact(slip, expected):
    clock = SenderClock(1 / PERIOD)
    losses = []
    for block in range(30):
        late = PERIOD * (block >= 28)
        stamps = PERIOD * (8 * block + np.arange(8)) + block * slip + late
        for piece in (stamps[:1], stamps[1:]):
            losses.append(clock.take(piece, stamps[-1] + 0.001)[1])
    assert list(filter(None, losses)) == expected
