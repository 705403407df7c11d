"""Each way of making features, against an independent reference."""

import mne
import numpy as np
import pytest
import pywt
from pyriemann.tangentspace import tangent_space
from scipy import linalg, stats
from sklearn.base import clone
from sklearn.cross_decomposition import CCA
from sklearn.feature_selection import mutual_info_classif
from sklearn.pipeline import make_pipeline

from hilbci.decoding.parts.csp import FilterBankCSP, csp_filters, mutual_information
from hilbci.decoding.parts.tangent import inverse_root, tangent
from hilbci.decoding.recipe import covariances
from hilbci.decoding.recipes.defs import describe, packet_energies
from hilbci.decoding.recipes.eye_state import SlidingDft
from hilbci.decoding.recipes.parallel import PocketPerceptron, fisher_score
from hilbci.decoding.recipes.ssvep import CanonicalCorrelation
from hilbci.decoding.task import Grid
from support.arrays import noise, two_classes


def test_csp_solves_the_generalised_eigenproblem():
    a, b = (np.cov(x) for x in noise(2, 6, 30))
    expected = linalg.eigh(a, a + b)[1].T[[0, 1, -2, -1]]
    np.testing.assert_allclose(np.abs(csp_filters(a, b, 2, 0.0)), np.abs(expected), atol=1e-9)


def test_csp_features_are_mne_s_and_fit_a_pipeline():
    y = np.arange(40) % 2
    trials = noise(5, 5) @ (
        noise(40, 5, 500, seed=1) * (1 + np.outer(y, [1, -0.5, 0, 0, 0]))[..., None]
    )
    with mne.use_log_level("error"):
        theirs = mne.decoding.CSP(2, log=True, component_order="alternate").fit_transform(trials, y)
    windows = covariances(trials.swapaxes(1, 2))[:, None]
    csp = FilterBankCSP(pairs=1, shrinkage=0)
    np.testing.assert_allclose(csp.fit_transform(windows, y)[:, ::-1], theirs, atol=0.01)
    assert clone(make_pipeline(csp, PocketPerceptron())).fit(windows, y).score(windows, y) == 1


def test_feature_scores_agree_with_scikit_learn_and_scipy():
    X, y = two_classes(4000)
    np.testing.assert_allclose(
        mutual_information(X, y), mutual_info_classif(X, y, random_state=0), atol=0.025
    )
    f = stats.f_oneway(X[y == 0], X[y == 1]).statistic
    np.testing.assert_allclose(fisher_score(X, y), f / (len(y) - 2), rtol=1e-6)


def test_the_tangent_map_is_pyriemann_s():
    *points, reference = covariances(noise(4, 50, 5))
    ours = tangent(np.array(points), inverse_root(reference)).reshape(3, -1)
    theirs = tangent_space(np.array(points), reference)
    np.testing.assert_allclose(ours @ ours.T, theirs @ theirs.T, atol=1e-9)


def test_packet_energies_are_pywavelets_s():
    samples = noise(750)
    tree = pywt.WaveletPacket(samples, "db4", "periodization", maxlevel=7)
    nodes = [samples, *(node.data for level in range(1, 8) for node in tree.get_level(level))]
    np.testing.assert_allclose(packet_energies(samples[None])[0], [np.sum(n**2) for n in nodes])


def test_the_270_descriptors():
    x = 3 * np.sin(2 * np.pi * 10 * np.arange(750) / 250) + noise(750)
    (features,) = describe(x[None], 250)
    expected = [
        x.mean(),
        np.median(x),
        x.std(),
        np.abs(x - x.mean()).mean(),
        stats.skew(x),
        stats.kurtosis(x, fisher=False),
    ]
    assert (len(features), features[:5].argmax(), features[12]) == (270, 2, 10)
    np.testing.assert_allclose(features[5:11], expected)


def test_the_sliding_dft_equals_a_direct_one_after_hours():
    length, hop, bins = 400, 200, np.arange(16, 35)
    samples = noise(3 * 3600 * 200, 1)
    samples[5000] = 1e12
    dft, errors = SlidingDft(bins, length, hop), []
    for end in range(length, len(samples), hop):
        window = samples[end - length : end]
        dft.advance(window, samples[end - length - hop : end - length] if end > length else None)
        if end > len(samples) - 2000:
            errors.append(np.abs(dft.spectrum - np.fft.rfft(window, axis=0)[bins]).max())
    assert max(errors) < 1e-9


def test_canonical_correlation_is_scikit_learn_s_even_with_a_duplicated_channel():
    seconds = np.arange(500) / 250
    eeg = noise(500, 4) + np.outer(np.sin(2 * np.pi * 13 * seconds + 1), [1, 0.5, 0, 0])
    waves = np.column_stack(
        [w(2 * np.pi * 13 * k * seconds) for k in (1, 2) for w in (np.sin, np.cos)]
    )
    a, b = CCA(1, tol=1e-12).fit_transform(eeg, waves)
    correlate = CanonicalCorrelation([13], Grid(250, 10, 500))
    for channels in ([0, 1, 2, 3], [0, 1, 2, 3, 3]):
        assert correlate(eeg[None][..., channels]).item() == pytest.approx(
            np.corrcoef(a.ravel(), b.ravel())[0, 1] ** 2
        )
