"""Gaps and sample times, from blocks whose true times are known."""

import numpy as np
import pytest

from support.timed_blocks import HOP, STAMPS, listen


@pytest.mark.parametrize("step", [-3600, -0.3, 0.3, 3600])
def test_a_step_in_the_timestamps_moves_no_cue(step):
    worst, log = listen(30, stamp=lambda rows, taken, arrived: taken + step * (rows > 3000))
    assert (worst < HOP, log.timing.gaps) == (True, [])
    assert log.warnings == [f"The sender's clock stepped by {step:+.2f} s; that is corrected."]


@pytest.mark.parametrize("origin", [-1e5, 1.7e9])
def test_timestamps_from_some_other_clock(origin):
    worst, log = listen(30, stamp=lambda rows, taken, arrived: taken + origin)
    assert (worst < HOP, log.warnings) == (True, [])


@pytest.mark.parametrize("stamps", STAMPS)
def test_bursts_are_no_gaps(stamps):
    worst, log = listen(30, stamp=STAMPS[stamps], size=8, burst=16)
    assert (worst < HOP, log.timing.gaps) == (True, [])
    (warning,) = log.warnings
    assert "bursts, 0.5 s apart" in warning


@pytest.mark.parametrize("blocks", [3, 40])
@pytest.mark.parametrize("stamps", STAMPS)
def test_a_loss_shows_without_a_counter(stamps, blocks):
    _, log = listen(30, stamp=STAMPS[stamps], size=8, lose=range(300, 300 + blocks))
    assert log.timing.gaps == [pytest.approx(8 * blocks, abs=4)]


def held_up(rows):
    """Seconds by which a block is pushed late: now and then a few milliseconds."""
    return 0.003 * (rows[0] % 296 == 288) + 0.012 * (rows[0] % 1000 == 800)


@pytest.mark.parametrize(
    "pushed",
    [
        lambda rows, taken: taken + held_up(rows) + 4e-6 * np.sin(rows[0]),
        lambda rows, taken: np.round(taken + held_up(rows), 3) + 0.006 * (rows[0] == 24),
    ],
    ids=["a steady sender", "a coarse clock"],
)
def test_a_late_push_is_no_loss(pushed):
    _, log = listen(30, stamp=lambda rows, taken, arrived: pushed(rows, taken) - 0.02, size=8)
    assert (log.timing.gaps, log.warnings) == ([], [])
