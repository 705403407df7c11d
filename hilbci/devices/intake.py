"""From what a wire delivers to chunks: repeats dropped, gaps found, and every sample timed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from hilbci.core.gaps import UNKNOWN, Counter
from hilbci.core.signal import Chunk, Floats, Samples
from hilbci.devices.repeats import RepeatDetector
from hilbci.devices.timing import SampleClock, SenderClock, SilenceLimit


@dataclass(frozen=True)
class Block:
    eeg: Samples
    extras: Samples | None = None
    stamps: Floats | None = None  # the sender's, as `time.perf_counter` tells them
    counts: Floats | None = None
    gaps: Mapping[int, int] = field(default_factory=dict)  # that the wire format itself shows


class Intake:
    def __init__(
        self,
        sfreq: float,
        pace: SilenceLimit,
        counter: Counter,
        repeats: RepeatDetector | None,
        keep: bool,
    ) -> None:
        """With `keep`, repeated samples are reported and not dropped."""
        self.repeating = False
        self.origin = 0.0  # of the session's clock
        self._sfreq, self._pace, self._counter = sfreq, pace, counter
        self._repeats, self._keep = repeats, keep
        self._sender, self._clock = SenderClock(sfreq), SampleClock(sfreq, counted=False)
        self._broken = False
        self._warnings: list[str] = []

    def note_break(self) -> None:
        self._broken = True
        self._sender = SenderClock(self._sfreq)

    def take(self, block: Block, arrived: float) -> list[Chunk]:
        fresh, size = self._fresh(block), len(block.eeg)
        gaps = dict(block.gaps)
        if block.counts is not None and fresh.any():
            rows = np.flatnonzero(fresh).tolist()
            gaps = {rows[row]: gap for row, gap in self._counter.gaps(block.counts[fresh]).items()}
            self._clock.counted = self._counter.shows_every_loss
        cuts = {0, size, *gaps, *(np.flatnonzero(np.diff(fresh)) + 1).tolist()}
        cuts.update(() if block.stamps is None else self._sender.cuts(block.stamps))
        patience, chunks = self._pace.patience(arrived), []
        for start, stop in pairwise(sorted(cuts)):
            self.repeating = not fresh[start]
            if self.repeating:
                self.note_break()
            else:
                self._warnings += self._pace.note(arrived)
                chunks.append(
                    self._chunk(block, slice(start, stop), gaps.get(start), arrived, patience)
                )
        return chunks

    def _fresh(self, block: Block) -> np.typing.NDArray[np.bool_]:
        everything = np.ones(len(block.eeg), bool)
        if self._repeats is None:
            return everything
        fresh = self._repeats.fresh(block.eeg, block.counts)
        if self._keep and not fresh.all():
            self._warnings.append(
                "The signal repeats itself exactly: a test signal, or a stuck device."
            )
            self._repeats = None
        return everything if self._keep else fresh

    def _chunk(
        self, block: Block, rows: slice, gap: int | None, arrived: float, patience: float
    ) -> Chunk:
        latest = arrived - (len(block.eeg) - rows.stop) / self._sfreq
        if block.stamps is not None:
            stamped, missing = self._sender.take(block.stamps[rows], arrived)
            latest = min(latest, stamped)
            gap = missing if gap is None and not self._clock.counted else gap
        if self._broken and not (gap and self._clock.counted):
            gap = UNKNOWN
        times, gap = self._clock.place(rows.stop - rows.start, latest, gap, patience)
        times = times - self.origin
        warnings = (*self._warnings, *self._sender.warnings)
        self._broken, self._warnings, self._sender.warnings = False, [], []
        extras = None if block.extras is None else block.extras[rows]
        return Chunk(block.eeg[rows], times, arrived, extras, gap, warnings=warnings)
