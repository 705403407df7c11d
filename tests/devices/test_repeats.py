"""A sender that is stuck repeats its blocks."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hilbci.core.gaps import Counter
from hilbci.devices.intake import Block, Intake, RepeatDetector
from hilbci.devices.timing import SilenceLimit


@given(st.sampled_from([8, 16, 32]), st.integers(4, 40), st.integers(1, 5))
def test_repeated_blocks_are_found_and_new_ones_kept(channels, size, repeats):
    blocks = np.random.default_rng(0).normal(size=(3, size, channels)).astype(np.float32)
    blocks[:, :, 0] = 0
    detector = RepeatDetector(250, channels)
    order = [0, 1, *[1] * repeats, 2]
    found = [set(detector.fresh(blocks[index])) for index in order]
    assert found == [{True}, {True}, *[{False}] * repeats, {True}]
    assert detector.fresh(np.full((size, channels), math.nan, np.float32)).all()


@given(st.sampled_from([8, 16]), st.integers(1, 3))
def test_a_repeat_is_dropped_whole_even_if_its_first_sample_comes_alone(channels, first):
    old, new = np.random.default_rng(0).normal(size=(2, 8, channels)).astype(np.float32)
    intake = Intake(250, SilenceLimit(0.04), Counter(0), RepeatDetector(250, channels), keep=False)
    pieces = [old, old[:first], old[first:], new]
    chunks = [chunk for at, eeg in enumerate(pieces) for chunk in intake.take(Block(eeg), at / 50)]
    np.testing.assert_array_equal(np.vstack([chunk.eeg for chunk in chunks]), np.vstack([old, new]))
