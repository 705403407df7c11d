"""Reads a text recording's rows, a batch at a time."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from hilbci.core.signal import Floats
from hilbci.recording.formats.columns import Layout, Role
from hilbci.recording.formats.dialect import (
    UnreadableError,
    filled_width,
    is_comment,
    is_missing,
    is_number,
)
from hilbci.recording.formats.table import TextTable
from hilbci.recording.spool import Spool
from hilbci.system.textfile import is_legacy

_BATCH_ROWS = 4096
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")

Row = tuple[int, list[str]]  # with its line number


class Rows:
    def __init__(self, table: TextTable, layout: Layout) -> None:
        def having(*roles: Role) -> list[int]:
            return [i for i, column in enumerate(layout.columns) if column.role in roles]

        self.signals = having(Role.EEG, Role.OTHER)
        self.spool = Spool(len(self.signals))
        self.events: list[tuple[str, int]] = []
        self.warnings: list[str] = []
        self._table, self._markers = table, dict.fromkeys(having(Role.MARKER), "")
        self._clocks: dict[int, list[Floats]] = {i: [] for i in having(Role.TIME, Role.COUNTER)}
        self._cut: int | None = None

    def clock(self, index: int) -> Floats:
        """A time or counter column."""
        return np.concatenate(self._clocks[index])

    def read(self, lines: Iterable[str]) -> None:
        table = self._table
        rows = enumerate(table.dialect.rows(self._whole(lines)), table.skipped + 1)
        while batch := list(islice(rows, _BATCH_ROWS)):
            samples: list[Row] = []
            for number, cells in batch:
                self._sort(number, cells, samples)
            if samples:
                self.spool.append(self._numbers(samples))
                for index, parts in self._clocks.items():
                    parts.append(self._times([cells[index] for _, cells in samples]))
        if self._cut:
            self.warnings.append(f"The last row (line {self._cut}) is cut short, and is left out.")

    def _whole(self, lines: Iterable[str]) -> Iterable[str]:
        for line in islice(lines, self._table.skipped, None):
            yield line.replace("\x1a", "")

    def _sort(self, number: int, cells: list[str], samples: list[Row]) -> None:
        table, filled = self._table, filled_width(cells)
        if not filled or is_comment(cells):
            return
        if self._cut or filled > table.width:
            raise UnreadableError(
                f"has {'too few' if self._cut else 'too many'} values in line "
                f"{self._cut or number}. Mend or remove that line."
            )
        if len(cells) < table.shortest:
            self._cut = number
            return
        cells += [""] * (table.width - len(cells))
        noted = self._note_markers(number, cells, self.spool.length + len(samples))
        # Some programs give an event a row of its own.
        if not noted or any(cells[index].strip() for index in self.signals):
            samples.append((number, cells))

    def _note_markers(self, number: int, cells: Sequence[str], row: int) -> bool:
        """A marker that is held over several rows is one event."""
        noted = False
        for index, previous in self._markers.items():
            if (cell := cells[index].strip()) == previous:
                continue
            self._markers[index] = cell
            if is_legacy(cell):
                raise UnreadableError(f"is not UTF-8 text (line {number}). Save it as UTF-8.")
            name = self._marker(cell)
            if name and name != self._marker(previous):
                several = re.fullmatch(r"\d{3,}(:\d{3,})+", name)  # as OpenViBE writes them
                self.events += [(part, row) for part in (name.split(":") if several else [name])]
                noted = True
        return noted

    def _marker(self, cell: str) -> str:
        try:
            code = self._table.dialect.number(cell)
        except ValueError:
            return cell
        return f"{code:.15g}" if code and not is_missing(cell) else ""

    def _numbers(self, samples: Sequence[Row]) -> Floats:
        cells = [[row[index] for index in self.signals] for _, row in samples]
        if self._table.dialect.decimal == ".":
            try:
                return np.array(cells, np.float64)
            except ValueError:
                pass
        return np.array(
            [
                [self._number(n, cell) for cell in row]
                for (n, _), row in zip(samples, cells, strict=True)
            ]
        )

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
            if clock := _CLOCK.fullmatch(cell):
                return (
                    3600 * int(clock[1] or 0)
                    + 60 * int(clock[2])
                    + float(clock[3].replace(",", "."))
                )
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            return np.nan
