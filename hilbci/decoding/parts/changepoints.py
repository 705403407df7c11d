"""Cutting a series of trials into stretches that are each about stationary."""

from itertools import pairwise

import numpy as np

from hilbci.core.signal import Floats

_SHORTEST = 2
_PENALTY = 3.0  # per change point, times the noise variance and log(n)


def change_points(series: Floats) -> list[int]:
    """The edges of the optimal partition, from 0 to the length.

    ruptures does the same, but does not install on Python 3.14.
    """
    n = len(series)
    if n < 2 * _SHORTEST:
        return [0, n]
    # Successive differences measure the noise without the changes.
    scaled = (series - series.mean()) / (np.median(np.abs(np.diff(series))) / 0.954 + 1e-12)
    sums = np.r_[0, scaled.cumsum()]
    squares = np.r_[0, (scaled**2).cumsum()]
    best = np.r_[0, np.full(n, np.inf)]
    previous = np.zeros(n + 1, int)
    for stop in range(_SHORTEST, n + 1):
        starts = np.arange(stop - _SHORTEST + 1)
        spread = (
            squares[stop] - squares[starts] - (sums[stop] - sums[starts]) ** 2 / (stop - starts)
        )
        costs = best[starts] + spread + _PENALTY * np.log(n)
        previous[stop] = costs.argmin()
        best[stop] = costs.min()
    edges = [n]
    while edges[-1]:
        edges.append(int(previous[edges[-1]]))
    return edges[::-1]


def merge_and_split(series: Floats, edges: list[int], min_size: int) -> list[int]:
    """Parts below `min_size` join the more similar neighbour; those above twice that are split."""
    edges = list(edges)
    while len(edges) > 2:
        sizes = np.diff(edges)
        if sizes.min() >= min_size:
            break
        small = int(sizes.argmin())
        parts = np.split(series, edges[1:-1])
        neighbours = [i for i in (small - 1, small + 1) if 0 <= i < len(parts)]
        distances = [_divergence(parts[small], parts[i]) for i in neighbours]
        nearest = neighbours[int(np.argmin(distances))]
        del edges[max(small, nearest)]
    result = [0]
    for start, stop in pairwise(edges):
        count = (stop - start) // min_size if stop - start > 2 * min_size else 1
        result += [start + (stop - start) * i // count for i in range(1, count + 1)]
    return result


def _divergence(a: Floats, b: Floats) -> float:
    """Symmetric Kullback-Leibler divergence of two Gaussians, up to constants."""
    var_a = a.var() + 1e-9
    var_b = b.var() + 1e-9
    shift = (a.mean() - b.mean()) ** 2
    return float((var_a + shift) / var_b + (var_b + shift) / var_a)
