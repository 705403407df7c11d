"""Cutting a series of trials into stretches that are each about stationary."""

from itertools import pairwise

import numpy as np

from hilbci.core.signal import Floats

_PENALTY = 3.0  # per change point, times the noise variance and log(n)


def change_points(series: Floats) -> list[int]:
    """The edges of the optimal partition, from 0 to the length."""
    import ruptures

    if len(series) < 4:
        return [0, len(series)]
    # Successive differences measure the noise without the changes.
    noise = np.median(np.abs(np.diff(series))) / 0.954 + 1e-12
    search = ruptures.KernelCPD("linear", min_size=2).fit(series / noise)
    return [0, *map(int, search.predict(pen=_PENALTY * np.log(len(series))))]


def merge_and_split(series: Floats, edges: list[int], min_size: int) -> list[int]:
    """Parts below `min_size` join the more similar neighbour; those above twice that are split."""
    edges = list(edges)
    while len(edges) > 2 and (sizes := np.diff(edges)).min() < min_size:
        small = int(sizes.argmin())
        parts = np.split(series, edges[1:-1])
        neighbours = [i for i in (small - 1, small + 1) if 0 <= i < len(parts)]
        distances = [_divergence(parts[small], parts[i]) for i in neighbours]
        del edges[max(small, neighbours[int(np.argmin(distances))])]
    result = [0]
    for start, stop in pairwise(edges):
        count = (stop - start) // min_size if stop - start > 2 * min_size else 1
        result += [start + (stop - start) * i // count for i in range(1, count + 1)]
    return result


def _divergence(a: Floats, b: Floats) -> float:
    """Symmetric Kullback-Leibler divergence of two Gaussians, up to constants."""
    var_a, var_b, shift = a.var() + 1e-9, b.var() + 1e-9, (a.mean() - b.mean()) ** 2
    return float((var_a + shift) / var_b + (var_b + shift) / var_a)
