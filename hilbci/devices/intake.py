"""From what a wire delivers to chunks: repeats dropped, gaps found, and every sample timed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hilbci.core.gaps import UNKNOWN, Counter
from hilbci.core.signal import Chunk, Floats, OutsideMarker, Samples
from hilbci.devices.backlog import Backlog
from hilbci.devices.timing import (
    LAG_SECONDS,
    LONGEST_BACKLOG_SECONDS,
    LONGEST_STANDSTILL_SECONDS,
    SampleClock,
    SenderClock,
    SilenceLimit,
)

# So many values in a row do not recur in EEG by chance, even from a coarse converter.
_VALUES_TO_MATCH = 32
_VALUES_TO_SUSPECT = 8
_MEMORY_SECONDS = 2.0
_OWN_MARKERS = "amplifier"  # the stream's name for events that come with the samples


class RepeatDetector:
    """Remembers up to two seconds of samples, and finds runs of them that come again exactly."""

    def __init__(self, sfreq: float, n_channels: int, counter_period: int = 0) -> None:
        """`counter_period` is the number of samples after which the device's counter wraps.

        If it is given, a sample is a repeat only if its count repeats too, so a flat signal is new.
        """
        self._run_length = math.ceil(_VALUES_TO_MATCH / n_channels)
        self._capacity = round(_MEMORY_SECONDS * sfreq)
        self._counted = bool(counter_period)
        n_columns = n_channels
        if self._counted:
            self._run_length = 1
            self._capacity = min(self._capacity, counter_period // 2)
            n_columns += 1
        self._tail = np.empty((0, n_columns), np.float32)  # the rows that a run may start in
        self._seen: dict[bytes, None] = {}  # used as a set that keeps its order

    def is_too_short_to_tell(self, eeg: Samples) -> bool:
        """Whether these few samples are just how a run that it remembers began."""
        if len(eeg) >= self._run_length or eeg.size < _VALUES_TO_SUSPECT:
            return False
        start = eeg.astype(np.float32).tobytes()
        return any(run.startswith(start) for run in self._seen)

    def fresh(self, eeg: Samples, counts: Floats | None = None) -> NDArray[np.bool_]:
        """Take the next samples x channels, and return for each sample whether it is new."""
        if self._counted and counts is not None:
            eeg = np.column_stack([eeg, counts])
        rows = np.vstack([self._tail, eeg])
        fresh = np.ones(len(rows), bool)
        # NaN is how a working sender marks missing samples, so it is no repeat.
        for end in range(max(self._run_length, len(self._tail) + 1), len(rows) + 1):
            run = rows[end - self._run_length : end]
            key = run.tobytes()
            if key in self._seen and np.isfinite(run).any():
                fresh[end - self._run_length : end] = False
            self._seen[key] = None
            if len(self._seen) > self._capacity:
                del self._seen[next(iter(self._seen))]
        self._tail = rows[max(0, len(rows) - self._run_length + 1) :]
        return fresh[len(rows) - len(eeg) :]


@dataclass(frozen=True)
class Block:
    """Samples as a driver received them, before they are checked and timed.

    `eeg` is float32 samples x channels in microvolts. The other arrays have one row for each
    sample.
    """

    eeg: Samples
    extras: Samples | None = None  # the channels that are not EEG, in their own units
    stamps: Floats | None = None  # the sender's timestamps, in seconds of `time.perf_counter`
    counts: Floats | None = None  # the values of the device's sample counter
    # Losses that the wire format itself shows. Row: how many samples are missing before it.
    gaps: Mapping[int, int] = field(default_factory=dict)
    markers: Mapping[int, str] = field(default_factory=dict)  # row: the device's own event

    def followed_by(self, later: "Block") -> "Block":
        def joined(first: Any, second: Any) -> Any:
            return None if first is None or second is None else np.concatenate([first, second])

        return Block(
            joined(self.eeg, later.eeg),
            joined(self.extras, later.extras),
            joined(self.stamps, later.stamps),
            joined(self.counts, later.counts),
            {**self.gaps, **{row + len(self.eeg): n for row, n in later.gaps.items()}},
            {**self.markers, **{row + len(self.eeg): name for row, name in later.markers.items()}},
        )


class Intake:
    """Turns one device's blocks into chunks. It runs on the device's receiving thread."""

    def __init__(
        self,
        sfreq: float,
        pace: SilenceLimit,
        counter: Counter,
        repeats: RepeatDetector | None,
        keep: bool,
    ) -> None:
        """With `keep`, repeated samples cause one warning and are not dropped."""
        self.repeating = False  # whether the latest samples were repeats
        self.fresh_at = -math.inf  # when the newest sample would have arrived, had it been on time
        self.heard_at = -math.inf  # when the latest block arrived
        self.origin = 0.0  # what `time.perf_counter` read when the session's clock read 0
        self._sfreq = sfreq
        self._silence_limit = pace
        self._counter = counter
        self._repeats = repeats
        self._keep_repeats = keep
        self._sender = SenderClock(sfreq)
        self._clock = SampleClock(sfreq, counted=False)
        self._backlog = Backlog(sfreq)
        self._behind_since: float | None = None
        self._broken = False
        self._doubted: Block | None = None  # it waits for the next, which shows if it is a repeat
        self._warnings: list[str] = []

    @property
    def is_behind(self) -> bool:
        """Whether samples have been overdue, and those that come now are still late."""
        return self._behind_since is not None

    def may_catch_up(self, now: float) -> bool:
        """Whether it is behind, and has not been so for too long."""
        since = self._behind_since
        return since is not None and now - since < LONGEST_BACKLOG_SECONDS + 1

    def warn(self, text: str) -> None:
        """The next chunk carries this warning."""
        if text not in self._warnings:
            self._warnings.append(text)

    def overdue(self, now: float) -> list[Chunk]:
        """Return the chunks that have been waiting for a sender that has fallen silent."""
        if not self.is_behind or now - self.heard_at < LONGEST_STANDSTILL_SECONDS:
            return []
        return self._give_up()

    def note_break(self) -> list[Chunk]:
        """Note that the next samples do not follow on from the last, as after a reconnection.

        It returns any chunks that were still waiting.
        """
        self._broken = True
        self._doubted = None
        self._sender = SenderClock(self._sfreq)
        return self._give_up()

    def take(self, block: Block, arrived: float) -> list[Chunk]:
        """Return the block's fresh samples as chunks, with a new chunk after each gap.

        `arrived` is in seconds of `time.perf_counter`. The samples' times are on the session's
        clock. Late samples that no counter vouches for are returned later, with any gap before
        them.
        """
        self.heard_at = arrived
        block = self._doubted.followed_by(block) if self._doubted else block
        self._doubted = None
        if (
            self._repeats
            and not self._keep_repeats
            and self._repeats.is_too_short_to_tell(block.eeg)
        ):
            self._doubted = block
            return []
        fresh = self._fresh_rows(block)
        gaps = self._known_gaps(block, fresh)
        freshness_changes = (np.flatnonzero(np.diff(fresh)) + 1).tolist()
        cuts = {0, len(block.eeg), *gaps, *freshness_changes}
        if block.stamps is not None:
            cuts.update(self._sender.cuts(block.stamps))
        patience = self._silence_limit.patience(arrived)
        chunks = []
        for start, stop in pairwise(sorted(cuts)):
            self.repeating = not fresh[start]
            if self.repeating:
                chunks += self.note_break()
            else:
                self._warnings += self._silence_limit.note(arrived)
                rows = slice(start, stop)
                if gaps.get(start) == UNKNOWN:
                    chunks += self._give_up()
                chunk = self._chunk(block, rows, gaps.get(start), arrived, patience)
                chunks += self._pass_on(chunk, patience)
        return chunks

    def _pass_on(self, chunk: Chunk, patience: float) -> list[Chunk]:
        self._backlog.add(chunk, self._clock.lag)
        lost = self._clock.loss(chunk.arrived, patience)
        if lost:
            self._clock.skip(lost)
        self._judge_lateness(chunk.arrived, patience)
        may_follow_a_loss = not self._clock.counted and self._clock.lateness > LAG_SECONDS
        if self.is_behind and may_follow_a_loss and not lost:
            return []
        return self._backlog.release(lost)

    def _judge_lateness(self, arrived: float, patience: float) -> None:
        lateness = max(self._clock.lateness, 0.0) + self._sender.lateness
        if lateness <= LAG_SECONDS:
            self._behind_since = None
            self.fresh_at = arrived
        elif self._behind_since is None and arrived - self.fresh_at > patience:
            self._behind_since = arrived
        elif self._behind_since is None:
            self.fresh_at = max(self.fresh_at, arrived - lateness)
        elif arrived - self._behind_since > LONGEST_BACKLOG_SECONDS:
            self._sender.accept_lateness()

    def _give_up(self) -> list[Chunk]:
        """Nobody will learn whether the waiting samples were only late, so they follow a gap."""
        lost = self._backlog.last_lag
        if lost:
            self._clock.skip(lost)
        self._behind_since = None
        return self._backlog.release(lost)

    def _fresh_rows(self, block: Block) -> np.typing.NDArray[np.bool_]:
        everything = np.ones(len(block.eeg), bool)
        if self._repeats is None:
            return everything
        fresh = self._repeats.fresh(block.eeg, block.counts)
        if not self._keep_repeats:
            return fresh
        if not fresh.all():
            self._warnings.append(
                "The signal repeats itself exactly: a test signal, or a stuck device."
            )
            self._repeats = None
        return everything

    def _known_gaps(self, block: Block, fresh: np.typing.NDArray[np.bool_]) -> dict[int, int]:
        """Map rows to the samples lost before them, by the counter or else by the wire format."""
        if block.counts is None or not fresh.any():
            return dict(block.gaps)
        fresh_rows = np.flatnonzero(fresh).tolist()
        gaps = self._counter.gaps(block.counts[fresh])
        self._clock.counted = self._counter.shows_every_loss
        return {fresh_rows[index]: gap for index, gap in gaps.items()}

    def _chunk(
        self, block: Block, rows: slice, gap: int | None, arrived: float, patience: float
    ) -> Chunk:
        # The last of these rows cannot have been taken later than this.
        latest = arrived - (len(block.eeg) - rows.stop) / self._sfreq
        if block.stamps is not None:
            stamped, missing = self._sender.take(block.stamps[rows], arrived)
            latest = min(latest, stamped)
            if gap is None and not self._clock.counted:
                gap = missing
        # After a break, only a counter that shows every loss can say how much is missing.
        if self._broken and not (gap and self._clock.counted):
            gap = UNKNOWN
        times, gap = self._clock.place(rows.stop - rows.start, latest, gap, patience)
        times = times - self.origin
        warnings = (*self._warnings, *self._sender.warnings)
        self._broken = False
        self._warnings = []
        self._sender.warnings = []
        extras = block.extras[rows] if block.extras is not None else None
        markers = tuple(
            OutsideMarker(_OWN_MARKERS, name, float(times[row - rows.start]))
            for row, name in block.markers.items()
            if rows.start <= row < rows.stop
        )
        return Chunk(block.eeg[rows], times, arrived, extras, gap, markers, warnings)
