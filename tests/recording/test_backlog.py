"""A sender that falls behind and catches up has lost nothing, and moves no cue."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.core.signal import Channel
from hilbci.recording.formats.timeline import SampleTimes
from support.foreign_files import NAMES, pairs, write_xdf

SFREQ = 125
ROWS = np.arange(60 * SFREQ)
CUES = np.arange(300, len(ROWS) - 300, 250)


def hump(start, rise, fall, height):
    """The lag of each row. All four are in seconds."""
    return np.interp(ROWS / SFREQ, np.cumsum([start, rise, fall]), [0, height, 0])


def stamped(sampled, lag, seed=0, burst=1):
    arrived = sampled + lag + np.random.default_rng(seed).exponential(0.002, len(sampled))
    return np.maximum.accumulate(arrived)[np.minimum(ROWS // burst * burst + burst - 1, ROWS[-1])]


def worst_error(timeline, sampled):
    return np.abs(timeline.rows(sampled[CUES]) - CUES).max()


@given(
    st.integers(3, 20),
    st.sampled_from([0.001, 1, 5, 15]),
    st.sampled_from([1, 4, 7]),
    st.sampled_from([0.2, 1, 3]),
    st.sampled_from([-0.002, 0, 0.002]),
    st.sampled_from([1, 4, 30]),
    st.integers(0, 99),
)
def test_any_backlog_leaves_cues_on_their_samples(
    start, rise, slowness, height, drift, burst, seed
):
    sampled = 500 + ROWS * (1 + drift) / SFREQ
    lag = hump(start, rise, slowness * height, height)
    timeline = SampleTimes(stamped(sampled, lag, seed, burst), SFREQ)
    assert timeline.gaps == {}
    assert worst_error(timeline, sampled) <= 6


@pytest.mark.parametrize(
    "lag",
    [
        hump(-5, 5, 8, 1.5),
        sum(hump(start, 5, 5, 1) for start in range(0, 60, 10)),
        sum(hump(start, 9, 1, 1) for start in range(0, 60, 10)),
        sum(hump(start, 0.001, 9, 1) for start in range(0, 60, 10)),
    ],
)
def test_a_backlog_from_the_start_or_all_the_time(lag):
    timeline = SampleTimes(stamped(ROWS / SFREQ, lag), SFREQ)
    assert timeline.gaps == {}
    assert worst_error(timeline, ROWS / SFREQ) <= 6


@pytest.mark.parametrize("row", [600, 1900, 2900, 6100])
@pytest.mark.parametrize("lost", [25, 60, 400])
def test_a_loss_is_still_found_before_within_and_after_a_backlog(row, lost):
    sampled = (ROWS + lost * (row <= ROWS)) / SFREQ
    timeline = SampleTimes(stamped(sampled, hump(10, 10, 10, 1)), SFREQ)
    assert timeline.gaps == {row: pytest.approx(lost, abs=6)}
    assert worst_error(timeline, sampled) <= 6


@pytest.mark.parametrize("true_rate", [SFREQ, 128, 122])
def test_frequent_losses_are_no_backlog_even_at_a_wrong_rate(true_rate):
    sampled = (ROWS + 25 * (ROWS // 700)) / true_rate
    assert list(SampleTimes(stamped(sampled, 0), SFREQ).gaps) == list(ROWS[700::700])


def test_stray_early_timestamps_do_not_make_the_rest_late():
    stamps = stamped(ROWS / SFREQ, 0)
    stamps[[1000, 6000]] -= 1
    assert worst_error(SampleTimes(stamps, SFREQ), ROWS / SFREQ) <= 2


@pytest.mark.parametrize(
    ("fall", "words"), [(5, "fell behind by up to 1.0 s"), (1e6, "do not catch up")]
)
def test_an_xdf_file_says_so(fall, words):
    eeg = np.random.default_rng(0).normal(0, 10, (len(ROWS), 3))
    stamps = stamped(100 + ROWS / SFREQ, hump(10, 5, fall, 1))
    amplifier = ("amp", "EEG", SFREQ, [Channel(name) for name in NAMES], stamps, eeg)
    markers = ("cues", "Markers", 0, [Channel("")], np.array([104.0]), [[1]])
    recording = hilbci.read_recording(write_xdf(amplifier, markers))
    assert pairs(recording) == [("1", 500)]
    assert words in " ".join(recording.warnings)
