"""How active a muscle is, live."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.core.signal import Channel, Chunk, SignalInfo
from hilbci.session.quality.muscles import Envelope, Muscles, activity_in_words, muscle_columns

SFREQ = 250
SECONDS = np.arange(10 * SFREQ) / SFREQ
EXTRAS = (Channel("Counter", "Counter"), Channel("EMG left", "Misc"), Channel("ECR", "emg"))


def quiet():
    """Noise of 3 µV, on an offset and under much hum."""
    noise = np.random.default_rng(0).normal(0, 3, (len(SECONDS), 3))
    return noise + 40_000 + 200 * np.sin(2 * np.pi * 50 * SECONDS)[:, None]


def words_after(extras):
    muscles = Muscles(SignalInfo("", SFREQ, ("C3",), EXTRAS))
    said = []
    for rows in np.array_split(extras.astype(np.float32), 300):
        muscles.add(Chunk(rows[:, :1], SECONDS[: len(rows)], 0.0, rows))
        said.append(activity_in_words(muscles.activity))
    return said


def test_a_muscle_is_known_by_its_name_or_its_type():
    assert muscle_columns(EXTRAS) == {"EMG left": 1, "ECR": 2}
    names = ["Forearm EMG", "FDS_sEMG2", "Problemgrid", "C3"]
    assert list(muscle_columns([Channel(name) for name in names])) == names[:2]


def test_a_burst_is_named_while_it_lasts():
    extras = quiet()
    extras[1500:2000, 1] += np.random.default_rng(1).normal(0, 60, 500)
    said = words_after(extras)
    assert said[170] == said[-1] == "EMG left is quiet, ECR is quiet"
    assert said[220].startswith("EMG left is active (")
    assert said[220].endswith("ECR is quiet")


def test_heartbeats_are_no_activity():
    extras = quiet()
    for beat in range(600, 2400, 207):
        extras[beat : beat + 15, 1] += 150 * np.bartlett(15)
    assert not any("active" in words for words in words_after(extras))


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_dead_channel_is_not_called_quiet_and_costs_no_other(value):
    extras = quiet()
    extras[:, 1] = value
    assert words_after(extras)[-1] == "ECR is quiet"


@given(st.lists(st.integers(0, 2500), max_size=30))
def test_the_envelope_is_the_same_for_any_chunking(cuts):
    envelope = Envelope(SFREQ, 3)
    pieces = [envelope.add(piece) for piece in np.split(quiet(), sorted(cuts))]
    np.testing.assert_array_equal(np.vstack(pieces), Envelope(SFREQ, 3).add(quiet()))
