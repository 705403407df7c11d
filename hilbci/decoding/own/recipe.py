"""The recipe that hands filtered windows to a researcher's classifier."""

import hashlib
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, cast

import numpy as np
from scipy.special import softmax

from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats, Ints
from hilbci.decoding.own.maker import Maker, reseed, seeded
from hilbci.decoding.parts.tangent import inverse_root, regularised, tangent
from hilbci.decoding.recipe import Classifier, Extractor, Recipe, Stateless
from hilbci.decoding.stream.filters import Band
from hilbci.decoding.task import Arrays, Task, TrainingSet
from hilbci.system.capacity import check_loadable

_LARGEST = np.iinfo(np.int16).max
OWN_ARRAYS = frozenset({"signal", "step", "starts", "labels", "check"})

_IMAGERY_BAND = (7.0, 30.0)
_FLICKER_BAND = (6.0, 45.0)
_SUB_BANDS = 4  # for the release test
# A forest gives a probability of 0, whose logarithm would outweigh every other window.
_LEAST_PROBABILITY = 1e-3
_PROBES = 16
_SAME_PROBABILITY = 0.02
_KEPT_FITS = 3
_MADE_UP_WINDOWS = 24  # of each class
_TIMED_CALLS = 5
_HOPELESS_SECONDS = 1.0


def pack(windows: Floats, labels: Ints, stride: int) -> dict[str, Floats]:
    """`windows` is windows x channels x samples. Neighbours are mostly `stride` samples apart."""
    step = max(float(np.abs(windows).max()) / _LARGEST, np.finfo(float).tiny)
    length = windows.shape[2]
    pieces = []
    starts = []
    end = 0
    previous = np.empty((0, 0), np.int16)
    for window in windows:
        counts = np.rint(window / step).astype(np.int16)
        new = counts
        if length > stride and np.array_equal(counts[:, :-stride], previous[:, stride:]):
            new = counts[:, -stride:]
        pieces.append(new)
        end += new.shape[1]
        starts.append(end - length)
        previous = counts
    return {
        "signal": cast("Floats", np.hstack(pieces)),
        "step": np.array([step]),
        "starts": np.array(starts, float),
        "labels": labels.astype(float),
    }


def unpack(arrays: Arrays, task: Task) -> tuple[Floats, Ints]:
    """The windows and their labels. Raises ValueError or LookupError if the arrays are damaged."""
    starts = arrays["starts"].astype(np.int64)
    labels = arrays["labels"].astype(np.int64)
    signal = arrays["signal"]
    length = task.grid.length
    has_every_class = set(labels.tolist()) == set(range(len(task.classes)))
    if len(signal) != len(task.ch_names) or len(starts) != len(labels) or not has_every_class:
        raise ValueError("the windows do not fit the model")
    check_loadable("The model", 2 * len(starts) * len(signal) * length)
    windows = signal[:, starts[:, None] + np.arange(length)].swapaxes(0, 1)
    return np.ascontiguousarray(windows * arrays["step"][0]), labels


@dataclass(frozen=True)
class _Fitted:
    """A fitted classifier, and the log of each class's share of its training windows."""

    maker: Maker
    estimator: Any
    log_shares: Floats

    def scores(self, features: Floats) -> Floats:
        windows = features.reshape(-1, *features.shape[-2:]).copy()
        with self.maker.blamed("was asked to predict"):
            scores = self._log_odds(windows)
        expected = (len(windows), len(self.log_shares))
        if scores.shape != expected or not np.isfinite(scores).all():
            raise HilbciError(
                f"The decoder {self.maker.name} gave scores of shape {scores.shape} for "
                f"{expected[0]} window(s) of {expected[1]} classes, or values that are no numbers. "
                "Mend it."
            )
        return scores.reshape(*features.shape[:-2], -1)

    def _log_odds(self, windows: Floats) -> Floats:
        estimator = self.estimator
        if hasattr(estimator, "predict_proba"):
            chances = np.asarray(estimator.predict_proba(windows), float)
            if chances.shape[1:] != self.log_shares.shape:
                return chances
            # There are more rests than cues, and every class must count the same.
            return np.asarray(np.log(np.maximum(chances, _LEAST_PROBABILITY)) - self.log_shares)
        if hasattr(estimator, "decision_function"):
            distances = np.asarray(estimator.decision_function(windows), float)
            if distances.ndim == 1:
                return np.column_stack([-distances / 2, distances / 2])
            return distances
        return np.asarray(np.eye(len(self.log_shares))[np.asarray(estimator.predict(windows), int)])


class OwnRecipe(Recipe):
    """Without a `maker` it only describes a stored model, and refuses to decode.

    Unlike other recipes it keeps its latest fits, so that the session loop never waits for one.
    """

    takes_frequencies = True
    is_own = True

    def __init__(self, name: str, maker: Maker | None, hindrance: str = "") -> None:
        self.name = name
        self.hindrance = hindrance  # why a session could not give it a process of its own
        self._maker = maker
        self._fits: dict[bytes, _Fitted] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["OwnRecipe"], tuple[str, Maker | None]]:
        return OwnRecipe, (self.name, self._maker)

    def bands(self, task: Task) -> tuple[Band, ...]:
        return (_FLICKER_BAND,) if task.frequencies else (_IMAGERY_BAND,)

    def extractor(self, task: Task) -> Extractor:
        return Stateless(lambda window: window[0].T.copy())

    def fit(self, task: Task, data: TrainingSet) -> Arrays:
        arrays = pack(data.features, data.labels, task.grid.stride)
        return {**arrays, "check": self._probe(task, arrays)}

    def classifier(self, task: Task, arrays: Arrays) -> Classifier:
        return Classifier(self._fitted(task, arrays).scores)

    def period_mean(self, task: Task, features: Floats) -> Floats:
        """The release test needs powers, since the mean of a signal itself says nothing."""
        spectra = np.fft.rfft(features * np.hanning(features.shape[-1]))
        hz = np.fft.rfftfreq(features.shape[-1], 1 / task.grid.sfreq)
        covariances = []
        for low, high in pairwise(np.geomspace(*task.bands[0], _SUB_BANDS + 1)):
            inside = spectra[..., (low <= hz) & (hz < high)]
            if inside.size:
                covariances.append(np.einsum("wif,wjf->ij", inside, inside.conj()).real)
        return regularised(np.array(covariances) / len(features))

    def comparable(self, task: Task, features: Floats) -> Floats:
        whitening = inverse_root(features.mean(axis=0))
        return tangent(features, whitening).reshape(len(features), -1)

    def check_same(self, task: Task, arrays: Arrays) -> None:
        """Fit again, and raise HilbciError unless that gives the classifier that was stored."""
        found = self._probe(task, arrays)
        if not np.abs(found - arrays["check"]).max() <= _SAME_PROBABILITY:
            raise HilbciError(
                f"Fitted again, {self.name} does not decide as the stored model did. Use the code "
                "and the package versions that trained it, with every source of chance seeded. Or "
                "train anew."
            )

    def rehearse(self, task: Task) -> float:
        """Fit and predict made-up windows. Returns the seconds of the quickest prediction."""
        rng = np.random.default_rng(0)
        labels = np.tile(np.arange(len(task.classes)), _MADE_UP_WINDOWS)
        windows = rng.normal(0, 10, (len(labels), len(task.ch_names), task.grid.length))
        windows[np.arange(len(labels)), labels % len(task.ch_names)] *= 2
        fitted = self._fit(task, windows, labels)
        times = []
        for window in windows[:_TIMED_CALLS]:
            began = time.perf_counter()
            fitted.scores(window)
            times.append(time.perf_counter() - began)
            if len(times) > 1 and min(times) > _HOPELESS_SECONDS:
                break
        return min(times)

    def give_up(self) -> None:
        """The session no longer waits for the decoding. Here, a stalled call cannot be ended."""

    def _probe(self, task: Task, arrays: Arrays) -> Floats:
        """Probabilities for mixtures of training windows, which no classifier has seen."""
        windows, _ = unpack(arrays, task)
        picked = windows[np.linspace(0, len(windows) - 1, _PROBES + 1).astype(int)]
        mixtures = (picked[:-1] + picked[1:]) / np.sqrt(2)
        return np.asarray(softmax(self.classifier(task, arrays).scores(mixtures), axis=1))

    def _fitted(self, task: Task, arrays: Arrays) -> _Fitted:
        key = fit_key(arrays)
        with self._lock:
            fitted = self._fits.pop(key, None)
        fitted = fitted or self._fit(task, *unpack(arrays, task))
        with self._lock:
            self._fits[key] = fitted
            while len(self._fits) > _KEPT_FITS:
                del self._fits[next(iter(self._fits))]
        return fitted

    def _fit(self, task: Task, windows: Floats, labels: Ints) -> _Fitted:
        if self._maker is None:
            raise unnamed(self.name)
        offered = {
            "sfreq": task.grid.sfreq,
            "ch_names": list(task.ch_names),
            "n_samples": task.grid.length,
            "classes": list(task.classes),
        }
        with seeded():
            self._maker.make(offered)  # whatever it imports can only then be seeded
            reseed()
            estimator = self._maker.make(offered)
            with self._maker.blamed("was fitted"), _without_mne_s_chatter():
                estimator.fit(windows, labels)
        return _Fitted(self._maker, estimator, np.log(np.bincount(labels) / len(labels)))


def fit_key(arrays: Arrays) -> bytes:
    """The same for arrays that give the same fit."""
    parts = [arrays[name].tobytes() for name in ("signal", "step", "starts", "labels")]
    return hashlib.sha256(b"".join(parts)).digest()


def unnamed(name: str) -> HilbciError:
    """The refusal for a file that names a researcher's decoder, where the user has not."""
    return HilbciError(
        f"This needs the decoder {name}, which is Python code. hilbci runs such code only when you "
        f"name it. If you trust it, add --decoder {name}."
    )


@contextmanager
def _without_mne_s_chatter() -> Iterator[None]:
    mne = sys.modules.get("mne")
    if mne is None:
        yield
        return
    with mne.use_log_level("error"):
        yield
