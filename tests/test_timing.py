"""Counters, gaps and sample times, from blocks whose true times are known."""

from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.core.clock import VirtualClock
from hilbci.core.gaps import UNKNOWN, Counter
from hilbci.core.signal import SignalInfo
from hilbci.devices.intake import Block, Intake
from hilbci.devices.timing import SilenceLimit
from hilbci.recording.recorder import Recorder
from hilbci.session.log.session_log import SessionLog
from support import Therapist

HOP = 10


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


def listen(seconds, rate_error=0.0, stamp=None, size=32, burst=1, lose=range(0)):
    """The worst distance, in samples, between a cue and its sample, and the log."""
    rng, clock, rate = np.random.default_rng(0), VirtualClock(), 250 * (1 + rate_error)
    info = SignalInfo("test", 250, ("C3",), block_interval=size / 250)
    log = SessionLog(
        Recorder(Path("a.xdf"), info, datetime.now()),
        SimpleNamespace(info=info, live=True),
        clock,
        Therapist(),
    )
    intake, worst = Intake(250, SilenceLimit(info.block_interval), Counter(), None, keep=False), 0
    for number in range(round(seconds * 250 / size)):
        if number in lose:
            continue
        rows = number * size + np.arange(size)
        arrived = max(
            clock.now(), (number // burst + 1) * burst * size / rate + rng.exponential(0.004)
        )
        if number * size > 1250 and not lose:
            worst = max(worst, abs(log.sample_at(arrived) - arrived * rate))
        clock.wait_until(arrived)
        stamps = stamp and stamp(rows, rows / rate, arrived)
        for chunk in intake.take(Block(np.zeros((size, 1), np.float32), stamps=stamps), arrived):
            log.add_chunk(chunk)
    log.conclude()
    log.recorder.close()
    return worst, log


STAMPS = {
    "none": None,
    "true": lambda rows, taken, arrived: taken,
    "at the push": lambda rows, taken, arrived: arrived - (rows[-1] - rows) / 250,
    "by the stated rate": lambda rows, taken, arrived: rows / 250,
}


@pytest.mark.parametrize("rate_error", [-0.005, 0.005])
@pytest.mark.parametrize("stamps", STAMPS)
def test_cues_keep_to_their_samples_for_an_hour_at_a_wrong_rate(stamps, rate_error):
    worst, log = listen(3600, rate_error, STAMPS[stamps], size=64)
    assert (worst < HOP, log.timing.gaps) == (True, [])
    assert log.timing.true_rate() == pytest.approx(250 * (1 + rate_error), abs=0.01)
    assert "true rate" in log.warnings[0]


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
