"""SSVEP decoders: CCA and filter-bank CCA, which need no training, and a trained one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from hilbci.core.signal import Floats
from hilbci.decoding.parts.linear import TowardsDiagonal
from hilbci.decoding.recipe import Classifier, Extractor, Recipe, Stateless
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Grid, Task, TrainingSet

HARMONICS = (1, 2)

_RANK_TOLERANCE = 1e-9
_NEIGHBOURHOOD_HZ = 5.0
_TOP_HZ = 88.0
_PROBE_HZ = 1.5
_REST_MARGIN = 0.5
_GAIN = 8.0
_FILTERS = 2
_NOISE_RIDGE = 0.1
_TINY = 1e-12


class CanonicalCorrelation:
    """The largest squared canonical correlation with sines and cosines of each frequency."""

    def __init__(self, frequencies: Sequence[float], grid: Grid) -> None:
        seconds = np.arange(grid.length) / grid.sfreq
        self._references = np.zeros((len(frequencies), 2 * len(HARMONICS), grid.length))
        for index, hz in enumerate(frequencies):
            rows = []
            for harmonic in HARMONICS:
                if harmonic * hz < grid.sfreq / 2:
                    angle = 2 * np.pi * harmonic * hz * seconds
                    rows += [np.sin(angle), np.cos(angle)]
            waves = np.array(rows)
            centred = waves - waves.mean(axis=1, keepdims=True)
            basis = np.linalg.qr(centred.T)[0].T
            self._references[index, : len(basis)] = basis

    def __call__(self, window: Floats) -> Floats:
        """Bands x samples x channels in, bands x frequencies out."""
        n_bands, length, n_channels = window.shape
        centred = window - np.full((1, length), 1 / length) @ window
        values, vectors = np.linalg.eigh(centred.swapaxes(1, 2) @ centred)
        values = np.where(values > _RANK_TOLERANCE * values[:, -1:], values, np.inf)
        whitened = (
            self._references.reshape(-1, length) @ centred @ (vectors / np.sqrt(values)[:, None])
        )
        overlap = whitened.reshape(n_bands, len(self._references), -1, n_channels)
        return np.asarray(np.linalg.eigvalsh(overlap @ overlap.swapaxes(2, 3))[..., -1])


class PeakAndNeighbours:
    """Cross-spectra at each harmonic of each frequency, and their mean at the bins around it."""

    def __init__(self, frequencies: Sequence[float], grid: Grid) -> None:
        resolution = grid.sfreq / grid.length
        # The bins next to the peak still hold some of it.
        steps = np.arange(2, max(4, int(_NEIGHBOURHOOD_HZ / resolution)) + 1) * resolution
        hz = np.outer(frequencies, HARMONICS)[..., None] + np.r_[0, steps, -steps]
        waves = np.exp(-2j * np.pi * hz[..., None] * np.arange(grid.length) / grid.sfreq)
        self._waves = np.stack([waves.real, waves.imag], axis=3).reshape(
            *hz.shape[:2], -1, grid.length
        )

    def __call__(self, signals: Floats) -> Floats:
        """Samples x channels in; frequencies x harmonics x (peak, around) x channels² out."""
        parts = (self._waves.reshape(-1, len(signals)) @ signals).reshape(
            *self._waves.shape[:3], -1
        )
        peak = parts[:, :, :2]
        around = parts[:, :, 2:]
        return np.stack([p.swapaxes(2, 3) @ p / p.shape[2] for p in (peak, around)], axis=2)


def _sub_bands(task: Task, count: int) -> tuple[Band, ...]:
    """Each starts higher than the last, which lets harmonics count without the strong alpha."""
    base = min(8.0, 0.8 * min(task.frequencies.values()))
    return tuple((base * k, _TOP_HZ) for k in range(1, count + 1))


def _weighted(correlations: Floats) -> Floats:
    """The log of the sub-bands' weighted sum, with Chen et al.'s (2015) weights."""
    weights = np.arange(1, len(correlations) + 1) ** -1.25 + 0.25
    return np.asarray(np.log(weights @ correlations + _TINY))


def _targets(task: Task) -> list[int]:
    return [task.classes.index(label) for label in task.frequencies]


@dataclass(frozen=True)
class CcaRecipe(Recipe):
    """Correlates the window with each target's flicker, in `n_bands` sub-bands.

    It also probes the frequencies just beside the targets. Rest wins unless a target's correlation
    stands well above those.
    """

    n_bands: int

    min_trials = 0
    needs_frequencies = True
    reads_band_power = False
    guard_tolerance = 1.5

    def bands(self, task: Task) -> tuple[Band, ...]:
        return _sub_bands(task, self.n_bands)

    def extractor(self, task: Task) -> Extractor:
        hz = np.array(list(task.frequencies.values()))
        probes = np.clip([hz - _PROBE_HZ, hz + _PROBE_HZ], 0.5, 0.49 * task.grid.sfreq).ravel()
        correlate = CanonicalCorrelation([*hz, *probes], task.grid)
        return Stateless(lambda window: _weighted(correlate(window)))

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        return {}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        targets = _targets(task)

        def scores(features: Floats) -> Floats:
            rest = np.median(features[..., len(targets) :], axis=-1, keepdims=True) + _REST_MARGIN
            result = np.repeat(rest, len(task.classes), axis=-1)
            result[..., targets] = features[..., : len(targets)]
            return np.asarray(_GAIN * result)

        return Classifier(scores)


class TrainedSsvepRecipe(Recipe):
    """Each target has a detector: is it looked at or not? Rest is that none of them fires.

    A detector weighs the filter-bank correlation and the peak's height over its neighbours,
    seen through spatial filters learnt for that target.
    """

    needs_frequencies = True
    reads_band_power = False
    guard_tolerance = 1.5

    def bands(self, task: Task) -> tuple[Band, ...]:
        return FBCCA.bands(task)

    def extractor(self, task: Task) -> Extractor:
        hz = list(task.frequencies.values())
        correlate = CanonicalCorrelation(hz, task.grid)
        spectra = PeakAndNeighbours(hz, task.grid)

        def features(window: Floats) -> Floats:
            return np.hstack([_weighted(correlate(window)), spectra(window[0]).ravel()])

        return Stateless(features)

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        looked = data.labels[:, None] == _targets(task)
        spectra = _split(task, data.features)[1]
        evidence = np.empty((*looked.shape, 2))
        # Filters fit their own trials too well, so the detectors learn from held-out ones.
        folds = data.folds(4)
        for fold in np.unique(folds):
            test = folds == fold
            known = ~test
            if not looked[known].any(axis=0).all():
                # Some target was looked at only in this fold, so nothing can be held out.
                known = np.ones_like(test)
            filters = _spatial_filters(spectra[known], looked[known])
            evidence[test] = _evidence(task, filters, data.features[test])
        return {"filters": _spatial_filters(spectra, looked), **_detectors(evidence, looked)}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        targets = _targets(task)

        def scores(features: Floats) -> Floats:
            evidence = _evidence(task, arrays["filters"], features)
            result = np.zeros((*features.shape[:-1], len(task.classes)))
            result[..., targets] = (evidence * arrays["weights"]).sum(axis=-1) + arrays["bias"]
            return result

        return Classifier(scores)


def _split(task: Task, features: Floats) -> tuple[Floats, Floats]:
    """Take the features apart again into the correlations and the cross-spectra."""
    n = len(task.frequencies)
    channels = len(task.ch_names)
    shape = (*features.shape[:-1], n, len(HARMONICS), 2, channels, channels)
    return features[..., :n], features[..., n:].reshape(shape)


def _spatial_filters(spectra: Floats, looked: NDArray[np.bool_]) -> Floats:
    """Targets x harmonics x filters x channels, that raise each peak over its neighbours."""
    spectra = spectra / np.einsum("nthii->nth", spectra[:, :, :, 1])[..., None, None, None]
    channels = spectra.shape[-1]
    filters = np.empty((*spectra.shape[1:3], min(_FILTERS, channels), channels))
    for target, harmonic in np.ndindex(*filters.shape[:2]):
        peak = spectra[looked[:, target], target, harmonic, 0].mean(axis=0)
        noise = (
            spectra[:, target, harmonic, 1].mean(axis=0)
            + _NOISE_RIDGE * np.eye(channels) / channels
        )
        filters[target, harmonic] = linalg.eigh(peak, noise)[1].T[-_FILTERS:]
    return filters


def _evidence(task: Task, filters: Floats, features: Floats) -> Floats:
    """(...) x targets x 2: each target's correlation, and the height of its peaks."""
    correlation, spectra = _split(task, features)
    power = ((filters[:, :, None] @ spectra) * filters[:, :, None]).sum(axis=-1)
    height = np.log1p(power[..., 0, :] / (power[..., 1, :] + np.finfo(float).tiny))
    return np.stack([correlation, height.sum(axis=(-2, -1))], axis=-1)


def _detectors(evidence: Floats, looked: NDArray[np.bool_]) -> Arrays:
    """One LDA per target. With few trials they share their covariance and half their shift."""
    on = _mean_where(looked, evidence)
    off = _mean_where(~looked, evidence)
    residuals = evidence - np.where(looked[..., None], on, off)
    covariance = TowardsDiagonal(0.5).fit(residuals.reshape(-1, evidence.shape[-1])).covariance_
    shift = (on - off + (on - off).mean(axis=0)) / 2
    weights = np.linalg.solve(covariance, shift.T).T
    return {"weights": weights, "bias": -(weights * (off + shift / 2)).sum(axis=1)}


def _mean_where(mask: NDArray[np.bool_], evidence: Floats) -> Floats:
    """Each target's mean evidence over the windows that `mask` (windows x targets) marks."""
    return np.asarray(np.einsum("nt,nte->te", mask, evidence) / mask.sum(axis=0)[:, None])


CCA = CcaRecipe(1)
FBCCA = CcaRecipe(5)
SSVEP = TrainedSsvepRecipe()
