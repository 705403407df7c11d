"""The data records that EDF, BDF and GDF share: so many samples of each channel in turn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hilbci.core.signal import Floats

_MAX_RECORD_BYTES = 2**31


@dataclass(frozen=True)
class Field:
    """One channel's part of a record. `dtype` is NumPy's, or i3 or u3 for 24 bits."""

    samples: int
    dtype: str
    physical: tuple[float, float]
    digital: tuple[float, float]

    @property
    def size(self) -> int:
        """The number of bytes that this channel takes in each record."""
        return self.samples * int(self.dtype[-1])

    @property
    def calibrated(self) -> bool:
        """Whether the header gives usable ranges for scaling stored values to physical ones."""
        return self.physical[0] != self.physical[1] and self.digital[0] != self.digital[1]


class Records:
    """Reads the records that start at the byte `offset` of a file.

    `stated` is the header's number of records, or negative if it has none. `count` is how many can
    be read, and `whole` is false if the file was cut short or never closed. `surplus` is how many
    more would fit into the bytes that follow.
    """

    def __init__(self, path: Path, offset: int, fields: Sequence[Field], stated: int) -> None:
        self._path = path
        self._offset = offset
        self.fields = fields
        self._starts = [0, *accumulate(field.size for field in fields)]
        self.size = self._starts[-1]
        if not 0 < self.size < _MAX_RECORD_BYTES or min(field.samples for field in fields) < 0:
            raise ValueError("its header gives no usable record size")
        present = (path.stat().st_size - offset) // self.size
        self.whole = 0 <= stated <= present
        self.count = stated if self.whole else present
        self.surplus = present - self.count

    def raw(self, first: int, count: int, indices: Sequence[int]) -> list[NDArray[np.uint8]]:
        """Return `count` records from `first` on, as records x bytes for each of these channels."""
        shape = (count, self.size)
        # Mapped for this call alone, so that memory does not grow with what has been read.
        data = np.memmap(self._path, np.uint8, "r", self._offset + first * self.size, shape)
        return [np.array(data[:, self._starts[i] : self._starts[i + 1]]) for i in indices]

    def digital(self, start: int, stop: int, indices: Sequence[int]) -> Floats:
        """Return samples x channels as they are stored. The channels must share one rate."""
        per_record = self.fields[indices[0]].samples
        first, skip = divmod(start, per_record)
        n_records = math.ceil(stop / per_record) - first
        try:
            parts = self.raw(first, n_records, indices)
        except ValueError:
            raise OSError("it has become shorter") from None
        values = np.empty((stop - start, len(indices)))
        for column, (index, part) in enumerate(zip(indices, parts, strict=True)):
            decoded = _decode(part.ravel(), self.fields[index].dtype)
            values[:, column] = decoded[skip : skip + stop - start]
        return values

    def physical(self, digital: Floats, indices: Sequence[int]) -> Floats:
        """Scale stored samples x channels to each channel's own unit."""
        ranges = []
        for index in indices:
            field = self.fields[index]
            ranges.append((*field.physical, *field.digital) if field.calibrated else (0, 1, 0, 1))
        low, high, lowest, highest = np.array(ranges, np.float64).T
        with np.errstate(all="ignore"):
            gain = (high - low) / (highest - lowest)
            return np.asarray(digital * gain + (low - lowest * gain))

    def read(self, start: int, stop: int, indices: Sequence[int]) -> Floats:
        """Return the rows `start` up to `stop` of these channels, in their own units."""
        with np.errstate(invalid="ignore"):
            return self.physical(self.digital(start, stop, indices), indices)


def _decode(raw: NDArray[np.uint8], dtype: str) -> NDArray[Any]:
    if dtype[-1] != "3":
        return raw.view(f"<{dtype}")
    padded = np.zeros((len(raw) // 3, 4), np.uint8)
    padded[:, 1:] = raw.reshape(-1, 3)
    return np.asarray(padded.view(f"<{dtype[0]}4")[:, 0] >> 8)


def channel_headers(raw: bytes, count: int, layout: dict[str, str]) -> list[dict[str, Any]]:
    """Return each channel's header fields. `layout` maps a field's name to its NumPy type.

    The file stores one field for all `count` channels before the next field.
    """
    channels: list[dict[str, Any]] = [{} for _ in range(count)]
    offset = 0
    for name, dtype in layout.items():
        column = np.frombuffer(raw, dtype, count, offset)
        offset += column.nbytes
        for channel, value in zip(channels, column.tolist(), strict=True):
            channel[name] = value
    return channels
