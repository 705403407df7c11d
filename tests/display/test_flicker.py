"""Screens and frequencies that cannot carry flicker."""

import numpy as np
import pytest

from hilbci.core.errors import HilbciError
from hilbci.display.refresh import Refresh
from support.sessions import FAST, sets


@pytest.mark.parametrize(
    ("intervals", "reported", "expected"),
    [
        ([1 / 2000], 60, "no screen's refresh rate"),
        ([0], 60, "no screen's refresh rate"),
        ([1 / 5], 5, "no screen's refresh rate"),
        ([0.016], 60, "62.5 Hz on a 60 Hz monitor"),
        ([1 / 60], 0, "reports no refresh rate"),
        ([1 / 60] * 3 + [2 / 60], 60, "% of the frames were dropped"),
    ],
)
def test_a_screen_that_cannot_carry_flicker_is_refused(intervals, reported, expected):
    with pytest.raises(HilbciError, match=expected):
        Refresh(np.cumsum(intervals * 100), reported)


def test_many_dropped_frames_are_trouble():
    refresh = Refresh(np.arange(100) / 60, 60)
    for frame in range(0, 40, 2):
        refresh.flipped(frame / 60)
    assert "dropped 19 frames" in refresh.take_trouble()


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("display.refresh=58", "left's 29 Hz is not below half"),
        ("cues.up.frequency=21.1", "cannot be told apart"),
        ("cues.left.frequency=26.6", "is twice right's 13.3 Hz"),
    ],
)
def test_a_frequency_is_refused_and_never_rounded(refusal, setting, expected):
    assert expected in refusal("paradigm", "ssvep", "--device", "simulated", *FAST, *sets(setting))
