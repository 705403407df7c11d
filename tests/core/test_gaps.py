"""Lost samples, found from an amplifier's counter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.core.gaps import UNKNOWN, Counter


@given(
    st.sampled_from([256, 65536]),
    st.integers(0, 70_000),
    st.lists(st.integers(0, 100), min_size=1),
    st.integers(0, 20),
)
def test_a_counter_shows_each_loss_and_wraps_in_silence(wrap, first, losses, cut):
    counts = (first + np.cumsum([0, *np.add(losses, 1)])) % wrap
    counter, cut = Counter(wrap), min(cut, len(counts))
    found = counter.gaps(counts[:cut]) | {
        cut + row: n for row, n in counter.gaps(counts[cut:]).items()
    }
    assert found == {row: lost for row, lost in enumerate(losses, start=1) if lost}


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([252, 253, 254, 255, 0, 1], {}),
        ([125, 126, 127, 128, 1, 2], {}),
        ([1, 2, 3, 4, 4, 5], {4: UNKNOWN}),
        ([71, 72, 73, 74, 1, 2], {4: UNKNOWN}),
        ([1, 2, 3, 4, 9, 10], {4: 4}),
        ([0, 0, 0, 0, 0, 0], {}),
        (np.arange(2**24 - 4, 2**24 + 9).astype(np.float32), {}),
    ],
)
def test_a_counter_of_unknown_width(counts, expected):
    assert Counter().gaps(counts) == expected


def test_a_counter_that_has_wrapped_at_an_odd_count_may_do_so_again():
    counter = Counter()
    assert counter.gaps(np.arange(200) % 25) == {25: UNKNOWN}
    assert not counter.shows_every_loss
