"""Text recordings: OpenBCI GUI, BrainFlow, Muse, Unicorn and plain CSV."""

import csv
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from hilbci.core.errors import HilbciError
from hilbci.core.gaps import Counter
from hilbci.core.signal import Floats
from hilbci.recording.formats.columns import Layout, Role, lay_out
from hilbci.recording.formats.content import Content, FileChannel, Hints
from hilbci.recording.formats.dialect import UnreadableError
from hilbci.recording.formats.table import TextTable, find_table
from hilbci.recording.formats.text_rows import Rows
from hilbci.recording.formats.timeline import SampleTimes, rough_rate
from hilbci.system.textfile import open_text

_SAMPLE_LINES = 1200
_SAMPLE_CHARACTERS = 2**21
_PER_SECOND = {"s": 1, "sec": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
_PLAUSIBLE_RATES = (20, 20_000)
_SNAP = 0.005


def read(path: Path, hints: Hints) -> Content:
    try:
        with open_text(path) as file:
            opening = file.read(_SAMPLE_CHARACTERS)
            lines = opening.replace("\x1a", "").split("\n")
            whole = lines[:-1] if len(opening) == _SAMPLE_CHARACTERS and len(lines) > 2 else lines
            table = find_table([f"{line}\n" for line in islice(whole, _SAMPLE_LINES)])
        layout = lay_out(table)
        if not any(column.role == Role.EEG for column in layout.columns):
            raise UnreadableError("has no column of EEG. Name its columns in the first line.")
        rows = Rows(table, layout)
        with open_text(path) as file:
            rows.read(file)
        return _content(table, layout, rows, hints)
    except UnreadableError as error:
        raise HilbciError(f"{path} {error}") from None
    except csv.Error as error:
        raise HilbciError(f"{path} cannot be read as a table: {error}. Check the path.") from None


def _content(table: TextTable, layout: Layout, rows: Rows, hints: Hints) -> Content:
    warnings = [*layout.notes, *rows.warnings]
    stamps = _seconds(table, layout, rows, hints.sfreq or layout.sfreq)
    if not (sfreq := layout.sfreq or hints.sfreq):
        sfreq = _rate_from(stamps)
        warnings.append(
            f"The file states no rate; its times give {sfreq:g} Hz. --sfreq sets another."
        )
    timeline = None if stamps is None else SampleTimes(stamps, hints.sfreq or sfreq)
    warnings += timeline.rate_warnings() if timeline else []
    timed = timeline.gaps if timeline else {}
    gaps = _counted_gaps(layout, rows)
    # A counter can hide whole turns of itself, but it is exact where the times only jitter.
    gaps = timed if gaps is None else {**gaps, **{r: n for r, n in timed.items() if n > sfreq / 2}}
    columns = [layout.columns[index] for index in rows.signals]
    channels = [
        FileChannel(c.name, c.unit, sfreq, rows.spool.length, "EEG" if c.role == Role.EEG else "")
        for c in columns
    ]

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        return rows.spool.read(start, stop)[:, indices].astype(np.float64)

    events = [(name, row / sfreq) for name, row in rows.events]
    return Content(
        channels, read_rows, events, {r / sfreq: n / sfreq for r, n in gaps.items()}, warnings
    )


def _seconds(table: TextTable, layout: Layout, rows: Rows, sfreq: float | None) -> Floats | None:
    """The first time column whose unit is stated, or leaves only one plausible rate."""
    for index, column in enumerate(layout.columns):
        if column.role != Role.TIME or np.isfinite(stamps := rows.clock(index)).mean() < 0.95:
            continue
        known = np.flatnonzero(np.isfinite(stamps))
        stamps = np.interp(np.arange(len(stamps)), known, stamps[known])
        rate, stated = rough_rate(stamps), _PER_SECOND.get(column.unit.lower())
        if ":" in table.sample[0][index]:
            stated = 1
        low, high = (sfreq / 30, sfreq * 30) if sfreq else _PLAUSIBLE_RATES
        fitting = [scale for scale in (1, 1e3, 1e6, 1e9) if low <= rate * scale < high]
        # Whole steps of one may be a mere row number.
        counts_rows = not stated and rate == 1 and stamps[0] < 1e9
        if rate and not counts_rows and (stated or fitting):
            return stamps / (stated or fitting[0])
    return None


def _rate_from(stamps: Floats | None) -> float:
    if (
        stamps is None
        or not (rough := rough_rate(stamps))
        or not (rate := SampleTimes(stamps, rough).true_rate())
    ):
        raise UnreadableError(
            "states no sampling rate, and has no usable times. Give it with --sfreq."
        )
    nearest = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
    return float(nearest) if abs(rate / nearest - 1) < _SNAP else float(f"{rate:.5g}")


def _counted_gaps(layout: Layout, rows: Rows) -> dict[int, int] | None:
    """None unless a column counts the samples."""
    for index, column in enumerate(layout.columns):
        if column.role != Role.COUNTER or len(counts := rows.clock(index)) < 2:
            continue
        steps = np.diff(counts)
        for step in (1, 2):
            if (steps == step).mean() > 0.8:
                wraps = counts.max() < 256 < len(counts) * step and counts.max() >= 250
                return Counter(256 if wraps else 0, step).gaps(counts)
    return None
