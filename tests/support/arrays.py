"""Seeded arrays for the tests of the decoders' parts."""

import numpy as np


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def two_classes(n=200, features=6, shifts=(2.0, 1.0, 0.5)):
    X, y = noise(n, features), np.arange(n) % 2
    X[:, : len(shifts)] += np.outer(y, shifts)
    return X, y
