"""Reads a text recording's rows, a batch at a time."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from hilbci.core.channel_roles import Role
from hilbci.core.signal import Floats
from hilbci.recording.formats.text.columns import Layout
from hilbci.recording.formats.text.dialect import (
    UnreadableError,
    filled_width,
    is_comment,
    is_missing,
    is_number,
)
from hilbci.recording.formats.text.table import TextTable
from hilbci.recording.spool import Spool
from hilbci.system.textfile import is_legacy

_BATCH_ROWS = 4096
_SEVERAL_CODES = re.compile(r"\d{3,}(:\d{3,})+")  # in one cell, as OpenViBE writes them
_SUMMARY = re.compile(r"(grand |sub)?(total|sum|summe|mean|average):?", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")

Row = tuple[int, list[str]]  # with its line number


class Rows:
    """Collects a table's signals in `spool`, and each marker column's events as names and rows."""

    def __init__(self, table: TextTable, layout: Layout) -> None:
        def having(*roles: Role) -> list[int]:
            return [i for i, column in enumerate(layout.columns) if column.role in roles]

        self.signals = having(Role.ELECTRODE, Role.BODY)
        self.spool = Spool(len(self.signals))
        self.events: dict[int, list[tuple[str, int]]] = {i: [] for i in having(Role.TRIGGER)}
        self.warnings: list[str] = []
        self._table = table
        self._markers = dict.fromkeys(self.events, "")  # column: its latest cell
        self._clocks: dict[int, list[Floats]] = {i: [] for i in having(Role.TIME, Role.COUNTER)}
        self._short_line: int | None = None
        self._may_gain_markers = not self.events
        self._splits_at_commas = table.dialect.separator == "," and any(
            "." in row[index] for row in table.sample for index in self.signals
        )

    def clock(self, index: int) -> Floats:
        """Return the values of the time or counter column `index`, with NaN where unreadable."""
        return np.concatenate(self._clocks[index])

    def read(self, lines: Iterable[str]) -> None:
        """Take all the file's lines, from its first. A bad row raises UnreadableError."""
        table = self._table
        rows = enumerate(table.dialect.rows(self._value_lines(lines)), table.skipped + 1)
        while batch := list(islice(rows, _BATCH_ROWS)):
            samples: list[Row] = []
            for number, cells in batch:
                self._take_row(number, cells, samples)
            if samples:
                self.spool.append(self._numbers(samples))
                for index, parts in self._clocks.items():
                    parts.append(self._times([cells[index] for _, cells in samples]))
        if self._short_line:
            self.warnings.append(
                f"The last row (line {self._short_line}) is cut short, and is left out."
            )

    def _value_lines(self, lines: Iterable[str]) -> Iterable[str]:
        for line in islice(lines, self._table.skipped, None):
            yield line.replace("\x1a", "")

    def _take_row(self, number: int, cells: list[str], samples: list[Row]) -> None:
        table = self._table
        filled = filled_width(cells)
        if not filled or is_comment(cells):
            return
        # Only the last row may be cut short.
        if self._short_line:
            raise UnreadableError(
                f"has too few values in line {self._short_line}. Mend or remove that line."
            )
        if filled > table.width:
            self._take_unnamed_markers(number, cells[:filled])
        if len(cells) < table.shortest:
            self._short_line = number
            return
        cells += [""] * (max([table.width - 1, *self._markers]) + 1 - len(cells))
        if any(_SUMMARY.fullmatch(cells[index].strip()) for index in self._clocks):
            self.warnings.append(f"Line {number} sums the others up, and is left out.")
            return
        has_signal = any(cells[index].strip() for index in self.signals)
        # Some programs give an event a row of its own.
        is_event_row = not has_signal and any(self._marker(cells[i].strip()) for i in self._markers)
        self._note_markers(number, cells, self.spool.length + len(samples))
        if is_event_row:
            self._markers = dict.fromkeys(self._markers, "")
        else:
            samples.append((number, cells))

    def _take_unnamed_markers(self, number: int, cells: Sequence[str]) -> None:
        """Cells beyond the table are markers, unless decimal commas may have pushed them there."""
        beyond = {i: cells[i].strip() for i in range(self._table.width, len(cells))}
        may_be_split = self._splits_at_commas and any("." not in cells[i] for i in self.signals)
        for index, cell in beyond.items():
            name = self._marker(cell)
            is_code = name.lstrip("-").isdigit()
            is_fraction = bool(name) and is_number(cell) and not is_code
            is_doubtful = is_code and may_be_split and index not in self.events
            if is_fraction or is_doubtful or not self._may_gain_markers:
                raise UnreadableError(
                    f"has too many values in line {number}. Mend or remove that line."
                )
            if index not in self.events:
                self.events[index] = []
                self._markers[index] = ""
                self.warnings.append(
                    f"Column {index + 1} has no heading, and is taken as markers from line "
                    f"{number} on."
                )

    def _note_markers(self, number: int, cells: Sequence[str], row: int) -> None:
        """Note this row's events. A held marker is one event."""
        for index, previous in self._markers.items():
            cell = cells[index].strip()
            if cell == previous:
                continue
            self._markers[index] = cell
            if is_legacy(cell):
                raise UnreadableError(f"is not UTF-8 text (line {number}). Save it as UTF-8.")
            name = self._marker(cell)
            if name and name != self._marker(previous):
                names = name.split(":") if _SEVERAL_CODES.fullmatch(name) else [name]
                self.events[index] += [(part, row) for part in names]

    def _marker(self, cell: str) -> str:
        try:
            code = self._table.dialect.number(cell)
        except ValueError:
            return cell
        return "" if not code or is_missing(cell) else f"{code:.15g}"

    def _numbers(self, samples: Sequence[Row]) -> Floats:
        cells = [[row[index] for index in self.signals] for _, row in samples]
        if self._table.dialect.decimal == ".":
            try:
                return np.array(cells, np.float64)
            except ValueError:
                pass  # a cell is missing, grouped or bad, so each is read on its own below

        values = []
        for (line, _), row in zip(samples, cells, strict=True):
            values.append([self._number(line, cell) for cell in row])
        return np.array(values)

    def _number(self, line: int, cell: str) -> float:
        try:
            return self._table.dialect.number(cell)
        except ValueError:
            problem = "another decimal mark" if is_number(cell) else "no number"
            raise UnreadableError(
                f"has {cell.strip()[:40]!r} in line {line}, which is {problem}. Mend or "
                "remove that line."
            ) from None

    def _times(self, cells: Sequence[str]) -> Floats:
        return np.array([self._time(cell.strip()) for cell in cells])

    def _time(self, cell: str) -> float:
        try:
            if ":" not in cell:
                return self._table.dialect.number(cell)
            clock = _CLOCK.fullmatch(cell)
            if clock:
                hours = int(clock[1] or 0)
                minutes = int(clock[2])
                seconds = float(clock[3].replace(",", "."))
                return 3600 * hours + 60 * minutes + seconds
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            return np.nan
