"""EOG regression, ICA and the repair of channels."""

import mne
import numpy as np

from hilbci.decoding.fit.training import train
from hilbci.decoding.method import Method
from hilbci.decoding.parts.artifacts import ArtifactICA, EogRegression, spline_matrix
from support.synthetic import HANDS, record, with_eeg

NINE = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4")


def blinks(length):
    onsets = np.random.default_rng(1).random(length) < 0.002
    return 150 * np.convolve(onsets, np.hanning(40), "same")


def test_eog_regression_is_mne_s():
    rng = np.random.default_rng(0)
    eog = rng.normal(size=(2000, 2))
    eeg = rng.normal(size=(2000, 3)) + eog @ rng.normal(size=(2, 3))
    info = mne.create_info(5, 250, ["eeg"] * 3 + ["eog"] * 2)
    raw = mne.io.RawArray(np.hstack([eeg, eog]).T, info, verbose="error")
    with mne.use_log_level("error"):
        theirs = mne.preprocessing.EOGRegression().fit(raw.set_eeg_reference([])).coef_
    np.testing.assert_allclose(EogRegression().fit(eeg, eog).weights_, theirs)


def test_ica_removes_blinks_and_keeps_the_rhythms():
    rng = np.random.default_rng(0)
    seconds = np.arange(20_000) / 128
    rhythms = 10 * np.sin(2 * np.pi * np.outer(seconds, [8, 9, 10.3, 11.7, 12.4]))
    brain = (rhythms + rng.normal(size=rhythms.shape)) @ rng.normal(size=(5, 6))
    eeg = brain + np.outer(blinks(len(seconds)), [1, 0.6, 0.3, 0.1, 0, 0])
    ica = ArtifactICA(128).fit(eeg)
    assert len(ica.rejected_) == 1
    assert (ica.transform(eeg) - brain).std() < 0.05 * (eeg - brain).std()


def test_splines_recover_a_smooth_field():
    places = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    field = np.array([places[name] @ [1, 0.5, 2] for name in NINE])
    good = [name for name in NINE if name != "Cz"]
    repaired = spline_matrix(NINE, good) @ np.delete(field, 4)
    np.testing.assert_allclose(repaired, field, atol=0.05 * np.ptp(field))
    assert np.array_equal(np.delete(repaired, 4), np.delete(field, 4))


def test_a_repaired_channel_is_not_needed_from_the_device():
    part = record(12, channels=NINE)
    trained = train(
        [with_eeg(part, part.recording.eeg * (np.array(NINE) != "Cz"))],
        Method(clean=["repair", "car"]),
        HANDS,
    )
    assert trained.warnings[0] == "Interpolated Cz (flat)."
    assert (trained.model.cleaned_channels, len(trained.model.channels)) == (NINE, 8)
    np.testing.assert_allclose(trained.model.cleaning.mixing.sum(axis=0), 0, atol=1e-12)
