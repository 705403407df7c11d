"""Samples that come late, and wait until it is known whether any were lost before them."""

from dataclasses import replace

import numpy as np

from hilbci.core.signal import Chunk
from hilbci.devices.timing import LAG_SECONDS


class Backlog:
    """Chunks that are timed as if nothing was lost, each with the seconds by which it lagged."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._chunks: list[Chunk] = []
        self._lags: list[float] = []

    @property
    def last_lag(self) -> float:
        return self._lags[-1] if self._lags else 0.0

    def add(self, chunk: Chunk, lag: float) -> None:
        self._chunks.append(chunk)
        self._lags.append(lag)

    def release(self, lost: float = 0.0) -> list[Chunk]:
        """Return every chunk. The `lost` seconds become gaps, where the lag rose to stay."""
        chunks, lags = self._chunks, self._lags
        self._chunks, self._lags = [], []
        if not lost:
            return chunks
        staying = np.minimum.accumulate(lags[::-1])[::-1]
        staying[staying > lost - LAG_SECONDS] = lost
        released = []
        shift = 0.0
        for chunk, lag in zip(chunks, staying.tolist(), strict=True):
            gap = chunk.gap
            if lag - shift >= LAG_SECONDS:
                gap = (gap or 0) + round((lag - shift) * self._sfreq)
                shift = lag
            markers = tuple(replace(marker, time=marker.time + shift) for marker in chunk.markers)
            released.append(
                replace(chunk, timestamps=chunk.timestamps + shift, gap=gap, markers=markers)
            )
        return released
