"""The usual Python stack, on the same folds and the same causally filtered trials."""

import mne
import numpy as np
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import BlockCovariances, Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.cross_decomposition import CCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from hilbci.decoding.recipes.evoked import BAND

RHYTHMS = [(8, 30)]


def trials(parts, classes, bands):
    """Trials x channels (band after band) x samples, and their labels."""
    signals, labels = [], []
    for part in parts:
        eeg, sfreq = part.recording.eeg.astype(float), part.recording.sfreq
        filters = [signal.butter(4, band, "bandpass", fs=sfreq, output="sos") for band in bands]
        filtered = np.hstack([signal.sosfilt(sos, eeg - eeg[0], axis=0) for sos in filters])
        epochs = [epoch for epoch in part.epochs if epoch.label in classes]
        signals += [filtered[epoch.start : epoch.stop].T for epoch in epochs]
        labels += [epoch.label for epoch in epochs]
    return np.array(signals), np.array(labels)


def hits_of(pipeline, job, bands):
    with mne.use_log_level("error"):
        pipeline.fit(*trials(job.fold.train, job.classes, bands))
        signals, labels = trials(job.fold.test, job.classes, bands)
        return list(pipeline.predict(signals) == labels)


def mne_csp(job):
    csp = mne.decoding.CSP(n_components=4, log=True)
    return hits_of(make_pipeline(csp, LinearDiscriminantAnalysis()), job, RHYTHMS)


def tangent_space(job):
    steps = (Covariances("oas"), TangentSpace(), LogisticRegression())
    return hits_of(make_pipeline(*steps), job, RHYTHMS)


def fgmdm(job):
    return hits_of(make_pipeline(Covariances("oas"), FgMDM()), job, RHYTHMS)


def ssvep_mdm(job):
    bands = [(hz - 0.5, hz + 0.5) for hz in job.method.frequencies.values()]
    n_channels = len(job.fold.test[0].recording.ch_names)
    return hits_of(make_pipeline(BlockCovariances(n_channels, "lwf"), MDM()), job, bands)


def plain_cca(job):
    signals, labels = trials(job.fold.test, job.classes, [(5, 45)])
    seconds = np.arange(signals.shape[2]) / job.fold.test[0].recording.sfreq

    def correlation(trial, hz):
        waves = [wave(2 * np.pi * k * hz * seconds) for k in (1, 2) for wave in (np.sin, np.cos)]
        ours, theirs = CCA(1, max_iter=5000).fit_transform(trial.T, np.column_stack(waves))
        return abs(np.corrcoef(ours.ravel(), theirs.ravel())[0, 1])

    rates = job.method.frequencies
    guesses = [max(rates, key=lambda label: correlation(trial, rates[label])) for trial in signals]
    return list(np.array(guesses) == labels)


def _response_scores(pipeline, job, prepared):
    """The AUC for single responses, filtered as hilbci filters them."""
    signals, labels = trials(job.fold.train, job.classes, [BAND])
    pipeline.fit(prepared(signals), labels)
    signals, labels = trials(job.fold.test, job.classes, [BAND])
    return roc_auc_score(labels, pipeline.decision_function(prepared(signals)))


def shrinkage_lda(job):
    def binned(signals):
        bins = np.array_split(signals, 20, axis=2)
        return np.hstack([each.mean(axis=2) for each in bins])

    return _response_scores(LinearDiscriminantAnalysis("lsqr", "auto"), job, binned)


def xdawn(job):
    steps = (XdawnCovariances(2, estimator="oas"), TangentSpace(), LogisticRegression(max_iter=500))
    return _response_scores(make_pipeline(*steps), job, lambda signals: signals[:, :, ::4])
