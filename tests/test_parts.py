"""Each part against an independent reference."""

from itertools import pairwise

import mne
import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.tangentspace import tangent_space
from scipy import linalg, signal, stats
from sklearn.base import clone
from sklearn.cross_decomposition import CCA
from sklearn.feature_selection import mutual_info_classif
from sklearn.linear_model import Ridge
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from hilbci.decoding.filters import FilterBank, band_pass
from hilbci.decoding.parts.changepoints import change_points, merge_and_split
from hilbci.decoding.parts.classifiers import classifier_scores, fit_classifier
from hilbci.decoding.parts.csp import FilterBankCSP, csp_filters, mutual_information
from hilbci.decoding.parts.descriptors import describe, packet_energies
from hilbci.decoding.parts.evolution import DEFS
from hilbci.decoding.parts.flicker import CanonicalCorrelation
from hilbci.decoding.parts.perceptron import PocketPerceptron, fisher_score
from hilbci.decoding.parts.ridge import InformedRidge
from hilbci.decoding.parts.sliding_dft import SlidingDft
from hilbci.decoding.parts.tangent import inverse_root, tangent
from hilbci.decoding.recipe import covariances
from hilbci.decoding.task import Grid


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def two_classes(n=200, features=6, shifts=(2.0, 1.0, 0.5)):
    X, y = noise(n, features), np.arange(n) % 2
    X[:, : len(shifts)] += np.outer(y, shifts)
    return X, y


def test_the_filter_bank_equals_scipy_started_from_the_offset():
    eeg = 20 * noise(2000, 3) - 160_000
    filters = [band_pass((8, 12), 250), band_pass((0.5, 60), 250, [50])]
    bank = FilterBank(filters, 10, 3)
    ours = np.concatenate([bank(block) for block in np.split(eeg, 200)], axis=1)
    for sos, filtered in zip(filters, ours, strict=True):
        expected = signal.sosfilt(sos, eeg - eeg[0], axis=0)
        np.testing.assert_allclose(filtered, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("mains", [50, 60])
def test_the_notch_removes_mains_and_keeps_the_rhythms(mains):
    _, gain = signal.sosfreqz(band_pass((0.5, 90), 250, [mains]), [10, 30, mains], fs=250)
    np.testing.assert_allclose(np.abs(gain), [1, 1, 0], atol=0.01)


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


def test_ridge_without_beliefs_is_scikit_learn_s_and_with_them_keeps_to_them():
    X, y = two_classes(20, 30)
    expected = Ridge(alpha=2 * X.var(axis=0).sum()).fit(X, y)
    np.testing.assert_allclose(InformedRidge().fit(X, y).predict(X), expected.predict(X))
    mirror = np.arange(30)[::-1]
    opposite = InformedRidge(mirror=mirror, symmetry=-1).fit(X, y).coef_
    np.testing.assert_allclose(opposite, -opposite[mirror])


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


@pytest.mark.parametrize(
    ("kind", "reference"),
    [
        ("knn", KNeighborsClassifier(5)),
        ("bayes", GaussianNB(var_smoothing=1e-3)),
        ("tree", DecisionTreeClassifier(max_depth=6, random_state=0)),
    ],
)
def test_stored_classifiers_answer_as_scikit_learn_does(kind, reference):
    (X, y), unseen = two_classes(), noise(100, 6, seed=1) + 0.5
    ours = classifier_scores(kind, fit_classifier(kind, X, y), unseen).argmax(axis=1)
    assert np.array_equal(ours, reference.fit(X, y).predict(unseen))


def test_the_pocket_never_gets_worse_with_more_updates():
    X, y = two_classes(shifts=(1.5,))
    scores = [PocketPerceptron(updates).fit(X, y).score(X, y) for updates in (2, 5, 20, 100, 400)]
    assert scores == sorted(scores)
    assert scores[-1] > 0.75


def test_evolution_finds_planted_features_without_duplicates():
    X, y = two_classes(400, 60, shifts=(1.2, 1.2, 1.2))
    selector = DEFS(n_features=4, population=60).fit(X, y)
    assert {0, 1, 2} < set(selector.selected_)
    assert selector.transform(X).shape == (400, 4)


@pytest.mark.parametrize("seed", range(10))
def test_change_points_are_those_of_ruptures(seed):
    ruptures = pytest.importorskip("ruptures")
    series = noise(120, seed=seed) + np.repeat([0, 3, 1, 2], [25, 40, 25, 30])
    scaled = series / (np.median(np.abs(np.diff(series))) / 0.954)
    expected = ruptures.KernelCPD("linear", min_size=2).fit(scaled).predict(pen=3 * np.log(120))
    assert change_points(series) == [0, *expected]
    assert len(expected) > 1


def test_a_small_part_joins_the_neighbour_that_it_resembles():
    series = noise(130) + np.repeat([0, 5, 6], [60, 10, 60])
    assert merge_and_split(series, [0, 60, 70, 130], 50) == [0, 60, 130]


@given(st.lists(st.integers(1, 300), min_size=1, max_size=8), st.integers(40, 100))
def test_parts_end_up_between_the_smallest_size_and_twice_that(sizes, min_size):
    total = sum(sizes)
    edges = merge_and_split(noise(total), [0, *np.cumsum(sizes).tolist()], min_size)
    assert (edges[0], edges[-1]) == (0, total)
    assert all(min(min_size, total) <= b - a <= 2 * min_size for a, b in pairwise(edges))
