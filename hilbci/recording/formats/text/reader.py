"""Text recordings: OpenBCI GUI, BrainFlow, Muse, Unicorn, Emotiv, Enobio and plain CSV."""

import csv
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from hilbci.core.channel_roles import Role
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Floats
from hilbci.recording.formats.content import Content, FileChannel, Hints
from hilbci.recording.formats.text.columns import (
    Layout,
    named_layout,
    with_choices,
    with_stated_rate,
)
from hilbci.recording.formats.text.counters import counted_gaps
from hilbci.recording.formats.text.dialect import UnreadableError
from hilbci.recording.formats.text.rows import Rows
from hilbci.recording.formats.text.table import TextTable, find_table
from hilbci.recording.formats.text.unnamed_columns import unnamed_layout
from hilbci.recording.formats.timeline import SampleTimes, rough_rate
from hilbci.system.textfile import open_text

_SAMPLE_LINES = 1200
_SAMPLE_CHARACTERS = 2**21
_PER_SECOND = {"s": 1, "sec": 1, "ms": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
_PLAUSIBLE_RATES = (20, 20_000)
_SNAP = 0.005


def read(path: Path, hints: Hints) -> Content:
    """Read a table of text with one row for each sample. Its first lines decide the layout."""
    try:
        with open_text(path) as file:
            opening = file.read(_SAMPLE_CHARACTERS)
            lines = opening.replace("\x1a", "").split("\n")
            if len(opening) == _SAMPLE_CHARACTERS and len(lines) > 2:
                del lines[-1]  # it may have been cut in the middle
            table = find_table([f"{line}\n" for line in islice(lines, _SAMPLE_LINES)])
        layout = with_stated_rate(_layout(table, path), table)
        layout = with_choices(layout, table, str(path), hints.channel_choices)
        if not any(column.role == Role.ELECTRODE for column in layout.columns):
            raise UnreadableError("has no column of EEG. Name its columns in the first line.")
        rows = Rows(table, layout)
        with open_text(path) as file:
            rows.read(file)
        return _content(table, layout, rows, hints)
    except UnreadableError as error:
        raise HilbciError(f"{path} {error}") from None
    except csv.Error as error:
        raise HilbciError(f"{path} cannot be read as a table: {error}. Check the path.") from None


def _layout(table: TextTable, path: Path) -> Layout:
    return named_layout(table) if table.names else unnamed_layout(table, path)


def _content(table: TextTable, layout: Layout, rows: Rows, hints: Hints) -> Content:
    warnings = [*layout.notes, *rows.warnings]
    stamps = _seconds(table, layout, rows, hints.sfreq or layout.sfreq)
    sfreq = layout.sfreq or hints.sfreq
    if not sfreq:
        sfreq = _rate_from(stamps)
        warnings.append(
            f"The file states no rate; its times give {sfreq:g} Hz. --sfreq sets another."
        )
    timed_gaps = None
    if stamps is not None:
        timeline = SampleTimes(stamps, hints.sfreq or sfreq)
        warnings += timeline.rate_warnings()
        timed_gaps = timeline.gaps
    gaps = _gaps(layout, rows, timed_gaps, sfreq)
    channels = []
    for index in rows.signals:
        column = layout.columns[index]
        kind = "EEG" if column.role == Role.ELECTRODE else "Aux"
        channels.append(FileChannel(column.name, column.unit, sfreq, rows.spool.length, kind))

    def read_rows(start: int, stop: int, indices: Sequence[int]) -> Floats:
        return rows.spool.read(start, stop)[:, indices].astype(np.float64)

    lines = {}
    for index, events in rows.events.items():
        heading = layout.columns[index].name if index < len(layout.columns) else ""
        line = heading or f"column {index + 1}"
        if line in lines:
            line = f"{line}#{index + 1}"
        lines[line] = [(name, row / sfreq) for name, row in events]
    chosen_eeg = [rows.signals.index(index) for index in layout.chosen_eeg]
    gap_seconds = {row / sfreq: lost / sfreq for row, lost in gaps.items()}
    return Content(channels, read_rows, (), gap_seconds, warnings, lines, chosen_eeg=chosen_eeg)


def _seconds(table: TextTable, layout: Layout, rows: Rows, sfreq: float | None) -> Floats | None:
    """Return each row's time, from the first time column whose unit is stated or evident."""
    for index, column in enumerate(layout.columns):
        if column.role != Role.TIME:
            continue
        stamps = rows.clock(index)
        if np.isfinite(stamps).mean() < 0.95:
            continue
        known = np.flatnonzero(np.isfinite(stamps))
        stamps = np.interp(np.arange(len(stamps)), known, stamps[known])
        rate = rough_rate(stamps)
        stated = _PER_SECOND.get(column.unit.lower())
        if ":" in table.sample[0][index]:
            stated = 1
        low: float = _PLAUSIBLE_RATES[0]
        high: float = _PLAUSIBLE_RATES[1]
        if sfreq:
            low = sfreq / 30
            high = sfreq * 30
        fitting = [scale for scale in (1, 1e3, 1e6, 1e9) if low <= rate * scale < high]
        # Whole steps of one may be a mere row number.
        counts_rows = not stated and rate == 1 and stamps[0] < 1e9
        if rate and not counts_rows and (stated or fitting):
            return stamps / (stated or fitting[0])
    return None


def _rate_from(stamps: Floats | None) -> float:
    rate = 0.0
    if stamps is not None:
        rough = rough_rate(stamps)
        if rough:
            rate = SampleTimes(stamps, rough, is_rate_known=False).true_rate()
    if not rate:
        raise UnreadableError(
            "states no sampling rate, and has no usable times. Give it with --sfreq."
        )
    nearest = min(_USUAL_RATES, key=lambda usual: abs(usual - rate))
    return float(nearest) if abs(rate / nearest - 1) < _SNAP else float(f"{rate:.5g}")


def _gaps(layout: Layout, rows: Rows, timed: dict[int, int] | None, sfreq: float) -> dict[int, int]:
    """Map rows to the samples lost before them, by the first column that counts, or the times."""
    for index, column in enumerate(layout.columns):
        if column.role == Role.COUNTER:
            counted = counted_gaps(rows.clock(index), timed, sfreq)
            if counted is not None:
                return counted
    return timed or {}
