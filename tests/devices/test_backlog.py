"""Senders that fall behind, lose samples, or send at another rate than they state."""

from types import SimpleNamespace

import numpy as np
import pytest

from hilbci.core.gaps import Counter
from hilbci.devices.intake import Block, Intake
from hilbci.devices.timing import SilenceLimit
from hilbci.session.log.stream_timing import StreamTiming
from support.timed_blocks import STAMPS

SIZE = 8
PATIENCE = SIZE / 250 + 0.18
# The seconds by which a block is late, by the time at which it was taken.
BACKLOGS = {
    "a stall, then all at once": lambda at: (6 - at) * (5 < at < 6),
    "a long stall": lambda at: (8 - at) * (5 < at < 8),
    "a stall, then a slow recovery": lambda at: np.interp(at, [5, 5.001, 9], [0, 1, 0]),
    "a slow fall, then all at once": lambda at: np.interp(at, [5, 9, 10.1], [0, 1.1, 0]),
    "a fall that lasts a while": lambda at: np.interp(at, [5, 6, 9, 10], [0, 0.5, 0.5, 0]),
    "OpenBCI's own program": lambda at: np.interp(at, [5, 9, 14], [0, 1.2, 0]),
    "a slight fall": lambda at: np.interp(at, [5, 6, 9, 10], [0, 0.12, 0.12, 0]),
}


def receive(late=lambda at: 0, stamp=None, counted=False, lose=(), rate=250, seconds=16, seed=0):
    """Each sample's value is its number. `ages` are those of the samples that passed for fresh."""
    rng = np.random.default_rng(seed)
    intake = Intake(250, SilenceLimit(SIZE / 250), Counter(), None, keep=False)
    heard = SimpleNamespace(chunks=[], ages=[], timing=StreamTiming(250, True), intake=intake)
    arrived = 0.0
    for number in range(round(seconds * rate / SIZE)):
        if number not in lose:
            rows = number * SIZE + np.arange(SIZE)
            taken = rows / rate
            arrived = max(arrived, taken[-1] + late(taken[-1]) + rng.exponential(0.003))
            stamps = stamp and stamp(rows, taken, arrived)
            block = Block(np.float32(rows[:, None]), None, stamps, rows if counted else None)
            heard.chunks += intake.take(block, arrived)
            if arrived - intake.fresh_at <= PATIENCE:
                heard.ages.append(arrived - taken[-1])
    for chunk in heard.chunks:
        heard.timing.add(chunk)
    return heard


def worst_time(chunks):
    return max(np.abs(chunk.timestamps - chunk.eeg[:, 0] / 250).max() for chunk in chunks)


def gaps(chunks):
    return {int(chunk.eeg[0, 0]): chunk.gap for chunk in chunks if chunk.gap is not None}


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("stamps", ["none", "true", "at the push"])
@pytest.mark.parametrize("backlog", BACKLOGS)
def test_late_is_neither_lost_nor_fresh(backlog, stamps, counted):
    heard = receive(BACKLOGS[backlog], STAMPS[stamps], counted)
    assert gaps(heard.chunks) == {}
    assert np.vstack([chunk.eeg for chunk in heard.chunks])[:, 0].tolist() == list(range(4000))
    assert worst_time(heard.chunks) < 0.05
    assert max(heard.ages) < PATIENCE + 0.05
    assert not heard.intake.is_behind
    assert heard.timing.wrong_rate() is None


@pytest.mark.parametrize("seed", range(10))
def test_each_long_loss_is_a_gap_at_its_place(seed):
    first, between, second = np.random.default_rng(seed).integers(8, 40, 3).tolist()
    again = 150 + first + between
    heard = receive(lose={*range(150, 150 + first), *range(again, again + second)}, seed=seed)
    assert gaps(heard.chunks) == {
        (150 + first) * SIZE: pytest.approx(first * SIZE, abs=2),
        (again + second) * SIZE: pytest.approx(second * SIZE, abs=2),
    }
    assert worst_time(heard.chunks) < 0.02


def test_samples_that_wait_are_kept_when_the_sender_dies():
    heard = receive(lose=range(150, 180), seconds=6.4)
    assert heard.chunks[-1].eeg[-1, 0] == 150 * SIZE - 1
    assert heard.intake.overdue(now=8) == []
    rest = heard.intake.overdue(now=14)
    assert rest[-1].eeg[-1, 0] == 1599
    assert list(gaps(rest)) == [180 * SIZE]


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("stamps", STAMPS)
def test_a_delay_that_stays_does_not_count_as_late_for_ever(stamps, counted):
    assert not receive(
        lambda at: 0.5 * (at > 5), STAMPS[stamps], counted, seconds=28
    ).intake.is_behind


@pytest.mark.parametrize("stamps", STAMPS)
@pytest.mark.parametrize("rate", [62, 125, 200, 225, 300, 500])
def test_a_wrong_rate_is_named_within_the_signal_check_and_is_no_loss(rate, stamps):
    heard = receive(stamp=STAMPS[stamps], rate=rate, seconds=3.5)
    assert heard.timing.wrong_rate().endswith(f"--sfreq {rate}.")
    assert gaps(receive(stamp=STAMPS[stamps], rate=rate, seconds=10).chunks) == {}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rate", [235, 240, 243, 244, 248, 252, 256, 260, 265, 269])
def test_a_slightly_slow_or_fast_device_is_told_from_a_loss_and_from_a_backlog(rate, seed):
    first_lost = 300 if rate < 250 else 450  # a fast device is known as such only after 12 s
    heard = receive(
        lambda at: np.interp(at, [20, 21, 22], [0, 0.6, 0]),
        lose=range(first_lost, first_lost + 4),
        rate=rate,
        seconds=25,
        seed=seed,
    )
    assert heard.timing.gaps == [pytest.approx(32, abs=8)]
    assert max(heard.ages) < PATIENCE + 0.05
    assert not heard.intake.is_behind
    assert heard.timing.wrong_rate() is None


def test_a_device_that_is_no_longer_fast_does_not_count_as_late_for_ever():
    times = [0, 15, 15.001, 18]
    heard = receive(lambda at: np.interp(at, times, [0.9, 0, 0.8, 0]), seconds=48)
    assert not heard.intake.is_behind
    assert not any(chunk.gap for chunk in heard.chunks[-100:])


@pytest.mark.parametrize("seconds", [0.5, 2, 4, 8])
@pytest.mark.parametrize("behind", [0.2, 1])
@pytest.mark.parametrize("pause", [0.5, 2, 6])
def test_a_sender_that_begins_by_catching_up_is_not_taken_for_a_fast_one(seconds, behind, pause):
    stall = seconds + pause
    times = [0, seconds, stall, stall + 0.001, stall + 3]
    heard = receive(lambda at: np.interp(at, times, [behind, 0, 0, 0.8, 0]), seconds=42)
    assert gaps(heard.chunks) == {}
    assert not heard.intake.is_behind


def test_a_backlog_during_the_signal_check_is_no_wrong_rate():
    heard = receive(lambda at: max(0, at - 1.6) / 2, counted=True, seconds=3)
    assert heard.timing.wrong_rate() is None
