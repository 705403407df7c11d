"""The simulated person, measured with SciPy alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from hilbci.devices.person import Person, PersonSettings

CHANNELS = ["C3", "C4", "Fp1", "T7"]


def record(cue, skill=1.0, trials=40):
    """Trials x samples x channels: 3 s of rest, then 3 s with the cue."""
    person, result = Person(PersonSettings(skill=skill), CHANNELS, 250, 0), []
    for trial in range(trials):
        person.see(None, 1500 * trial)
        person.see(cue, 1500 * trial + 750)
        result.append(person.read(1500))
    return np.array(result, float)


def power(eeg, low, high):
    frequencies, density = signal.welch(eeg, 250, nperseg=min(eeg.shape[1], 500), axis=1)
    return density[:, (frequencies >= low) & (frequencies <= high)].mean(axis=(0, 1))


@pytest.mark.parametrize("band", [(8, 13), (18, 25)])
@pytest.mark.parametrize(("cue", "opposite"), [("left", 1), ("right", 0)])
def test_imagery_weakens_mu_and_beta_on_the_opposite_side(cue, opposite, band):
    eeg = record(cue)
    change = power(eeg[:, 1000:], *band) / power(eeg[:, 375:750], *band) - 1
    assert change[opposite] < -0.5
    assert change[1 - opposite] > -0.3


def test_the_response_waits_for_the_reaction_time():
    cued, idle = record("left", trials=1), record(None, trials=1)
    assert np.array_equal(cued[:, : 750 + 62], idle[:, : 750 + 62])
    assert not np.array_equal(cued[:, : 750 + 160], idle[:, : 750 + 160])


def test_without_skill_the_cue_leaves_no_trace():
    assert np.array_equal(record("left", skill=0), record(None, skill=0))


def test_a_middling_person_sometimes_lapses():
    difference = np.abs(record("left", skill=0.3) - record(None, skill=0.3))[:, 1000:].max(
        axis=(1, 2)
    )
    assert 0 < np.mean(difference < 0.01) < 0.4


def test_the_background_has_pink_noise_hum_blinks_and_drift():
    eeg = record(None, trials=100).reshape(1, -1, 4)
    assert 3 < power(eeg, 1, 1.5)[3] / power(eeg, 5, 6)[3] < 7
    assert (power(eeg, 50, 50) > 5 * power(eeg, 44, 46)).all()
    slow = signal.sosfiltfilt(
        signal.butter(2, (0.5, 5), "bandpass", fs=250, output="sos"), eeg[0], axis=0
    )
    assert slow[:, 2].max() > 60 > slow[:, 0].max()
    assert np.ptp(eeg.reshape(20, -1, 4).mean(axis=1), axis=0).min() > 20


@settings(max_examples=25)
@given(st.lists(st.integers(1, 400), min_size=1, max_size=20))
def test_the_signal_does_not_depend_on_how_it_is_read(sizes):
    people = [Person(PersonSettings(), CHANNELS, 250, 5) for _ in range(2)]
    for person in people:
        person.see("left", 100)
    pieces = np.vstack([people[0].read(size) for size in sizes])
    np.testing.assert_allclose(pieces, people[1].read(sum(sizes)), atol=1e-4)
