"""Cutting a recording into stationary stretches."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.decoding.recipes.stacked import change_points, merge_and_split
from support.arrays import noise


@pytest.mark.parametrize("seed", range(10))
def test_change_points_are_those_of_ruptures(seed):
    ruptures = pytest.importorskip("ruptures")
    series = noise(120, seed=seed) + np.repeat([0, 3, 1, 2], [25, 40, 25, 30])
    scaled = series / (np.median(np.abs(np.diff(series))) / 0.954)
    expected = ruptures.KernelCPD("linear", min_size=2).fit(scaled).predict(pen=3 * np.log(120))
    assert change_points(series) == [0, *expected]
    assert len(expected) > 1


def test_a_small_part_joins_the_neighbour_that_it_resembles():
    series = noise(130) + np.repeat([0, 5, 6], [60, 10, 60])
    assert merge_and_split(series, [0, 60, 70, 130], 50) == [0, 60, 130]


@given(st.lists(st.integers(1, 300), min_size=1, max_size=8), st.integers(40, 100))
def test_parts_end_up_between_the_smallest_size_and_twice_that(sizes, min_size):
    total = sum(sizes)
    edges = merge_and_split(noise(total), [0, *np.cumsum(sizes).tolist()], min_size)
    assert (edges[0], edges[-1]) == (0, total)
    assert all(min(min_size, total) <= b - a <= 2 * min_size for a, b in pairwise(edges))
