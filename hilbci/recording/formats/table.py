"""Finds the title lines, the column names and the first row of values in a text file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hilbci.core.channels import is_electrode, microvolts_per
from hilbci.recording.formats.dialect import (
    Dialect,
    UnreadableError,
    filled_width,
    is_comment,
    is_missing,
    is_number,
    sniff,
)
from hilbci.system.capacity import MAX_CHANNELS

_OTHER_UNITS = ("s", "sec", "ms", "counts")
_NOT_A_RECORDING = (
    "is not a recording that hilbci reads: GDF, EDF, BDF, BrainVision, FIF, XDF, or text with "
    "one row of numbers for each sample. Check the path, or export it as one of these."
)


@dataclass(frozen=True)
class TextTable:
    dialect: Dialect
    titles: str  # the lines above the column names
    names: Sequence[str]  # none, or one for each column
    units: Sequence[str]
    skipped: int  # lines above the values
    sample: Sequence[Sequence[str]]  # the first rows, all as wide as the table
    shortest: int  # the width below which a row has lost values

    @property
    def width(self) -> int:
        return len(self.sample[0])


def find_table(lines: Sequence[str]) -> TextTable:
    """From a file's first lines."""
    if any("\0" in line for line in lines[:20]):
        raise UnreadableError(_NOT_A_RECORDING)
    dialect = sniff(lines)
    rows = [[" ".join(cell.split()) for cell in row] for row in dialect.rows(lines)]
    counts = [n for n in map(_numbers, rows) if n]
    usual = Counter(counts[len(counts) // 2 :]).most_common(1)[0][0] if counts else 0
    found = [i for i, row in enumerate(rows) if _holds_values(row, usual)]
    if found and _numbers_its_columns(rows[found[0]]):
        del found[0]
    if len(found) < 2 or 2 * len(found) < sum(map(any, rows[found[0] :])):
        raise UnreadableError(_NOT_A_RECORDING)
    above = [
        i for i in range(found[0]) if any(map(_is_word, rows[i])) or _numbers_its_columns(rows[i])
    ]
    # One version of the OpenBCI GUI wrote zeros in place of the column names.
    if "openbci" in "".join(lines[: found[0]]).lower() and {*rows[found[0]]} <= {"0.0", "0,0", ""}:
        del found[0]
    values = [rows[i] for i in found]
    width = Counter(map(filled_width, values)).most_common(1)[0][0]
    if width > MAX_CHANNELS:
        raise UnreadableError(f"has {width} columns. Save it with one row for each sample.")
    units = rows[above.pop()] if len(above) > 1 and _holds_units(rows[above[-1]]) else []
    names = _names(rows[above[-1]], width, dialect) if above else []
    width = max(width, len(names)) if names else max(map(filled_width, values))
    always = [i for i in range(width) if all(i < len(row) and row[i] for row in values[:-1])]
    return TextTable(
        dialect,
        "".join(lines[: above[-1] if names else found[0]]),
        _fitted(names, width) if names else [],
        _fitted(units, width),
        found[0],
        [_fitted(row, width) for row in values],
        min(max(always, default=0) + 1, Counter(map(len, values)).most_common(1)[0][0]),
    )


def _is_word(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not is_number(cell) and not is_missing(cell)


def _numbers(row: Sequence[str]) -> int:
    return 0 if is_comment(row) else sum(map(is_number, row))


def _holds_values(row: Sequence[str], usual: int) -> bool:
    spelled_missing = sum(bool(cell) and is_missing(cell) for cell in row)
    numbers = _numbers(row) + spelled_missing
    return numbers > usual / 2 and (numbers > 1 or not _is_word(row[0]))


def _numbers_its_columns(row: Sequence[str]) -> bool:
    """As in `time,1,2,3`, or pandas' `,0,1,2`."""
    cells = [cell for cell in row if is_number(cell)]
    return len(cells) > 1 and any(
        cells == [str(n + first) for n in range(len(cells))] for first in (0, 1)
    )


def _holds_units(row: Sequence[str]) -> bool:
    units = [cell.strip("()[] ").replace("\udcb5", "µ").lower() for cell in row]
    return any(_is_word(unit) and (microvolts_per(unit) or unit in _OTHER_UNITS) for unit in units)


def _names(row: Sequence[str], width: int, dialect: Dialect) -> list[str]:
    names = [row[0].lstrip("#% "), *row[1 : filled_width(row)]]
    names = names[1:] if row[0] in ("#", "%") and dialect.separator == " " else names
    commented = row[0].startswith(("#", "%"))
    if len(names) == width or (len(names) > width and not commented and dialect.separator != " "):
        return [] if commented and ("=" in names[0] or width == 1) else names
    if not commented and any(map(is_electrode, names)) and 2 * len(names) >= width:
        raise UnreadableError(
            f"names {len(names)} columns, but its rows have {width} values. If it has decimal "
            "commas between commas, save it with semicolons or with decimal points."
        )
    return []


def _fitted(row: Sequence[str], width: int) -> list[str]:
    return [*row, *[""] * width][:width]
