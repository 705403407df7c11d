"""Rows of a file that cannot be read from the middle: in memory, or on disk once they are many."""

import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hilbci.core.signal import Samples

_MEMORY_BYTES = 2**24


class Spool:
    """A store of float32 rows with `width` columns. Append every row before reading any."""

    def __init__(self, width: int) -> None:
        self.length = 0
        self._width = width
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115 - closed below
        weakref.finalize(self, self._file.close)

    def append(self, rows: NDArray[Any]) -> None:
        """Add samples x channels at the end."""
        with np.errstate(over="ignore", invalid="ignore"):
            self._file.write(rows.astype(np.float32).tobytes())
        self.length += len(rows)

    def read(self, start: int, stop: int) -> Samples:
        """Return the rows from `start` up to `stop`, as a read-only array."""
        self._file.seek(4 * self._width * start)
        raw = self._file.read(4 * self._width * (stop - start))
        return np.frombuffer(raw, np.float32).reshape(-1, self._width)
