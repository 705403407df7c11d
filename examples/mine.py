"""Two decoders of your own. Use one with `--decoder mine:make`, from this folder."""

from mne.decoding import CSP
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


def make():
    """MNE's common spatial patterns, and a random forest."""
    return make_pipeline(CSP(n_components=4, reg=0.01), RandomForestClassifier(n_estimators=30))


def tangent_space():
    """This one needs pyRiemann."""
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=500))
