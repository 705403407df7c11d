"""A sender that is stuck repeats its blocks."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hilbci.devices.intake import RepeatDetector


@given(st.sampled_from([8, 16, 32]), st.integers(4, 40), st.integers(1, 5))
def test_repeated_blocks_are_found_and_new_ones_kept(channels, size, repeats):
    blocks = np.random.default_rng(0).normal(size=(3, size, channels)).astype(np.float32)
    blocks[:, :, 0] = 0
    detector = RepeatDetector(250, channels)
    order = [0, 1, *[1] * repeats, 2]
    found = [set(detector.fresh(blocks[index])) for index in order]
    assert found == [{True}, {True}, *[{False}] * repeats, {True}]
    assert detector.fresh(np.full((size, channels), math.nan, np.float32)).all()
