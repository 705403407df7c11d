"""Decoders as a researcher might write them, the bad ones too."""

import ctypes
import os
import time
from pathlib import Path

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import ExtraTreeClassifier

SETTING = "as imported"


def log_power(windows):
    return np.log(windows.var(axis=2))


def make():
    return make_pipeline(FunctionTransformer(log_power), LinearDiscriminantAnalysis())


def by_chance(classes):
    print(f"Making a tree for {classes}")
    Path("ran").touch()
    return make_pipeline(FunctionTransformer(log_power), ExtraTreeClassifier())


def blind():
    return DummyClassifier()


class Unreliable:
    """It works for so many single windows, and then has its mishap."""

    def __init__(self, n_good, mishap):
        self.n_good = n_good
        self.mishap = mishap

    def fit(self, X, y):
        self.inner = make().fit(X, y)

    def predict(self, X):
        return self.inner.predict(X)

    def predict_proba(self, X):
        self.n_good -= len(X) == 1
        if self.n_good < 0:
            self.mishap()
        return self.inner.predict_proba(X)


def raises_later():
    return Unreliable(500, lambda: 1 / 0)


def hangs_later():
    return Unreliable(500, lambda: time.sleep(30))


def raises():
    return Unreliable(0, lambda: 1 / 0)


def slow():
    return Unreliable(0, lambda: time.sleep(0.15))


def stall():
    """As code in C can, it keeps the interpreter's lock. It outlasts any test's patience."""
    Path("stalled").touch()
    ctypes.PyDLL(None).sleep(90)


def obedient():
    """It notes each process that it is made in, and stalls or crashes when a file says so."""
    with Path("processes").open("a") as file:
        print(os.getpid(), file=file)
    return Unreliable(0, _obey)


def _obey():
    if Path("stall").exists():
        stall()
    if Path("crash").exists():
        Path("crash").unlink()
        os._exit(7)


def tells_its_setting():
    return SETTING


def needs_two_axes():
    return LinearDiscriminantAnalysis()


def forgets_to_call():
    return LinearDiscriminantAnalysis
