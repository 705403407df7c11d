"""Room for the features of every training window: in memory, or in a file once they are many."""

import math
import mmap
import sys
import tempfile
from collections.abc import Iterator, Sequence

import numpy as np

from hilbci.core.signal import Floats, Ints

_LARGE_STORE_BYTES = 100 * 2**20
_BATCH_BYTES = 8 * 2**20


class FeatureStore:
    """One array with a row for each window.

    With `may_round`, a large one has single precision, which is plenty for a mean, and is mapped
    to a temporary file. It is an ordinary array to its users, and `take_rows` reads it in little
    memory.
    """

    def __init__(self, capacity: int, may_round: bool) -> None:
        self._may_round = may_round
        self._capacity = capacity
        self._count = 0
        self._rows = np.empty(0)

    def add(self, features: Floats) -> int:
        """Keep one window's features, and return their row."""
        if not self._count:
            self._rows = self._room_for(features)
        self._put(self._count, features)
        self._count += 1
        return self._count - 1

    def copy_of(self, rows: Sequence[int]) -> Floats:
        return self._rows[list(rows)]

    def reduced_to(self, rows: Sequence[int]) -> Floats:
        """Move these rows, in rising order, to the front, and return them. The rest are lost."""
        for place, row in enumerate(rows):
            if place != row:
                self._put(place, self._rows[row])
        return self._rows[: len(rows)]

    def _room_for(self, features: Floats) -> Floats:
        shape = (self._capacity, *features.shape)
        if self._may_round and self._capacity * features.nbytes > _LARGE_STORE_BYTES:
            return _mapped(shape)
        return np.empty(shape, features.dtype)

    def _put(self, row: int, features: Floats) -> None:
        self._rows[row] = features
        if row % _batch_rows(self._rows) == 0:
            _page_out(self._rows)


def take_rows(features: Floats, rows: Ints) -> Floats:
    """A copy of these rows. If the features are in a file, none of it stays in memory."""
    taken = features[rows]
    _page_out(features)
    return taken


def batches(features: Floats, rows: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Yield these rows a few megabytes at a time, as their numbers and their features."""
    size = _batch_rows(features)
    for first in range(0, len(rows), size):
        batch = rows[first : first + size]
        yield batch, take_rows(features, batch)


def _batch_rows(features: Floats) -> int:
    return max(1, _BATCH_BYTES // max(1, features[:1].nbytes))


def _mapped(shape: tuple[int, ...]) -> Floats:
    """An array of single precision in a temporary file, or in memory if the disk has no room."""
    size = np.dtype(np.float32).itemsize * math.prod(shape)
    try:
        with tempfile.TemporaryFile() as file:
            # A full disk must show here. Through the mapping, it would kill the process.
            for written in range(0, size, _BATCH_BYTES):
                file.write(bytes(min(_BATCH_BYTES, size - written)))
            file.flush()
            mapping = mmap.mmap(file.fileno(), size)
    except OSError:
        return np.empty(shape, np.float32)
    return np.ndarray(shape, np.float32, mapping)


def _page_out(features: Floats) -> None:
    """Hand a mapped array's memory back. Windows has no such call, and takes it when needed."""
    owner: object = features
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if sys.platform != "win32" and isinstance(owner, mmap.mmap):
        owner.madvise(mmap.MADV_DONTNEED)
