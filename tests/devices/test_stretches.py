"""How a recorded person's stretches are dealt out and joined."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hilbci.devices.simulation.stretches import Splicer, StretchStock


def stock_of(count, seed):
    stretches = [np.full((4, 1), number, np.float32) for number in range(count)]
    return StretchStock(stretches, np.random.default_rng(seed))


@given(st.integers(2, 30), st.lists(st.booleans(), max_size=80), st.integers(0, 100))
def test_no_stretch_serves_both_calibration_and_feedback(count, stages, seed):
    stock = stock_of(count, seed)
    taken = {False: [], True: []}
    for is_feedback in [False, *stages]:
        stretch, is_repeat = stock.take(is_feedback, may_take_spare=True)
        assert is_repeat == (stretch[0, 0] in taken[is_feedback])
        taken[is_feedback].append(stretch[0, 0])
    assert set(taken[False]).isdisjoint(taken[True])


def test_a_stored_model_meets_only_stretches_that_no_calibration_can_have_had():
    calibrating = stock_of(20, seed=1)
    calibrated = {calibrating.take(False, True)[0][0, 0] for _ in range(40)}
    later = stock_of(20, seed=2)
    assert calibrated.isdisjoint(later.take(True, False)[0][0, 0] for _ in range(40))


def test_a_join_has_the_power_of_the_signal_around_it():
    rng = np.random.default_rng(0)
    splicer = Splicer(rng.normal(size=(100, 4000)).astype(np.float32), fade_samples=16)
    splicer.read(30)
    splicer.switch(rng.normal(size=(100, 4000)).astype(np.float32))
    assert np.allclose(splicer.read(250).var(axis=1), 1, atol=0.12)


def test_a_join_has_no_step():
    splicer = Splicer(np.full((100, 1), 10, np.float32), fade_samples=16)
    before = splicer.read(30)
    splicer.switch(np.full((100, 1), -10, np.float32))
    joined = np.vstack([before, splicer.read(30)])
    assert joined[-1] == -10
    assert np.abs(np.diff(joined, axis=0)).max() < 1.5


@given(st.lists(st.integers(0, 150), max_size=8))
def test_the_signal_does_not_depend_on_how_it_is_read(counts):
    stretch = np.random.default_rng(0).normal(size=(60, 2)).astype(np.float32)
    in_pieces = Splicer(stretch, 8)
    pieces = [in_pieces.read(count) for count in [0, *counts]]
    assert np.array_equal(np.vstack(pieces), Splicer(stretch, 8).read(sum(counts)))
