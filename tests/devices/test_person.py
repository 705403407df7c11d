"""The simulated person, measured with SciPy alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from hilbci.devices.simulation.person import Person, PersonSettings

CHANNELS = ["C3", "C4", "Fp1", "T7", "Cz", "Oz"]


def record(cue, skill=1.0, trials=40):
    """Trials x samples x channels: 3 s of rest, then 3 s with the cue."""
    person, result = Person(PersonSettings(skill=skill), CHANNELS, 250, 0), []
    for trial in range(trials):
        person.see("", 1500 * trial)
        person.see(cue, 1500 * trial + 750)
        result.append(person.read(1500))
    return np.array(result, float)


def power(eeg, low, high):
    frequencies, density = signal.welch(eeg, 250, nperseg=min(eeg.shape[1], 500), axis=1)
    return density[:, (frequencies >= low) & (frequencies <= high)].mean(axis=(0, 1))


@pytest.mark.parametrize("band", [(8, 13), (18, 25)])
@pytest.mark.parametrize(("cue", "opposite"), [("left_hand", 1), ("right_hand", 0)])
def test_imagery_weakens_mu_and_beta_on_the_opposite_side(cue, opposite, band):
    eeg = record(cue)
    change = power(eeg[:, 1000:], *band) / power(eeg[:, 375:750], *band) - 1
    assert change[opposite] < -0.5
    assert change[1 - opposite] > change[opposite] / 2


def test_the_response_waits_for_the_reaction_time():
    cued, idle = record("left_hand", trials=1), record("", trials=1)
    assert np.array_equal(cued[:, : 750 + 62], idle[:, : 750 + 62])
    assert not np.array_equal(cued[:, : 750 + 160], idle[:, : 750 + 160])


def test_without_skill_the_cue_leaves_no_trace():
    assert np.array_equal(record("left_hand", skill=0), record("", skill=0))


def test_a_middling_person_sometimes_lapses():
    difference = np.abs(record("left_hand", skill=0.3) - record("", skill=0.3))[:, 1000:].max(
        axis=(1, 2)
    )
    assert 0 < np.mean(difference < 0.01) < 0.4


def test_the_background_has_pink_noise_hum_blinks_and_drift():
    eeg = record("", trials=100).reshape(1, -1, 6)
    assert 3 < power(eeg, 1, 1.5)[3] / power(eeg, 5, 6)[3] < 7
    assert (power(eeg, 50, 50) > 5 * power(eeg, 44, 46)).all()
    slow = signal.sosfiltfilt(
        signal.butter(2, (0.5, 5), "bandpass", fs=250, output="sos"), eeg[0], axis=0
    )
    assert slow[:, 2].max() > 60 > slow[:, 0].max()
    assert np.ptp(eeg.reshape(20, -1, 6).mean(axis=1), axis=0).min() > 20


@settings(max_examples=25)
@given(st.lists(st.integers(1, 400), min_size=1, max_size=20))
def test_the_signal_does_not_depend_on_how_it_is_read(sizes):
    people = [Person(PersonSettings(), CHANNELS, 250, 5) for _ in range(2)]
    for person in people:
        person.see("left_hand", 100)
    pieces = np.vstack([people[0].read(size) for size in sizes])
    np.testing.assert_allclose(pieces, people[1].read(sum(sizes)), atol=1e-4)


@pytest.mark.parametrize(
    ("attempt", "channel", "band", "low", "high"),
    [
        ("feet", "Cz", (23, 27), 0, 0.6),
        ("tongue", "C3", (9, 12), 1.5, 9),
        ("right_wrist", "C3", (9, 12), 0, 0.5),
        ("right_wrist", "C3", (19, 23), 0.6, 1),
        ("right_forearm", "C3", (19, 23), 0, 0.5),
        ("eyes_closed", "Oz", (8, 12), 4, 99),
        ("none@17", "Oz", (17, 17), 4, 99),
        ("none@17", "Oz", (34, 34), 3, 99),
        ("none@17", "Oz", (21, 21), 0.5, 2),
    ],
)
def test_each_attempt_has_its_own_trace(attempt, channel, band, low, high):
    eeg = record(attempt)
    ratio = power(eeg[:, 1000:], *band) / power(eeg[:, 250:750], *band)
    assert low < ratio[CHANNELS.index(channel)] < high


def wearing(cue="", **mishaps):
    """Samples x channels: 4 s of rest, then 4 s with the cue."""
    person = Person(PersonSettings(skill=0, **mishaps), CHANNELS, 250, 0)
    person.see(cue, 1000)
    return person.read(2000).astype(float)


def test_electrodes_change_only_while_the_mishap_lasts():
    intact, span = wearing(), {"mishap_from": 2, "mishap_until": 6}
    weakened = wearing(weakened="C4", weakened_to=0.25, **span)
    assert np.array_equal(weakened[500:1500, 1], intact[500:1500, 1] / 4)
    weakened[500:1500, 1] *= 4
    assert np.array_equal(weakened, intact)
    assert np.array_equal(wearing(swapped="C3,C4")[:, :2], intact[:, 1::-1])
    bridged = wearing(bridged="C3,Cz")
    assert np.array_equal(bridged[:, 0], bridged[:, 4])


@pytest.mark.parametrize(("cue", "near"), [("left_hand", 0), ("right_hand", 1)])
def test_muscle_follows_the_cue_on_its_side(cue, near):
    added = wearing(cue, muscle=20) - wearing(cue)
    assert not added[:1000].any()
    assert added[1200:, near].std() == pytest.approx(20, rel=0.1)
    assert added[1200:, 1 - near].std() < 5
    assert power(added[None, 1200:], 30, 100)[near] > 20 * power(added[None, 1200:], 2, 10)[near]


def test_the_eyes_turn_to_the_cued_side():
    left, right = (wearing(cue, gaze=100) - wearing(cue) for cue in ("left_hand", "right_hand"))
    assert left[1200:, 2].mean() > 10
    np.testing.assert_allclose(left, -right, atol=1e-3)


def test_mishaps_do_not_depend_on_how_the_signal_is_read():
    mishaps = {"muscle": 20, "gaze": 50, "weakened": "all", "mishap_from": 1}
    person = Person(PersonSettings(skill=0, **mishaps), CHANNELS, 250, 0)
    person.see("left_hand", 1000)
    in_parts = np.vstack([person.read(size) for size in (7, 993, 111, 889)])
    np.testing.assert_allclose(in_parts, wearing("left_hand", **mishaps), atol=1e-3)
